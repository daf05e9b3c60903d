import { ABSENT, type Fields, dataKeys, hasKey, readKey } from './container.js'
import { type Kind, isCollection, kindOf } from './kind.js'
import { tables } from './tables.js'

/** Whether values of the kind hold rows: elements, values or members. */
export const holdsRows = (kind: Kind | undefined): kind is Kind =>
  kind === 'array' || kind === 'object' || isCollection(kind)

/**
 * Visits the keys under which two snapshots of a collection don't have the same row. A missing row is `ABSENT`, and so
 * are those of what is no collection. Between two Tables the cost follows the change.
 */
export function visitDifferences(
  before: unknown,
  after: unknown,
  visit: (key: unknown, old: unknown, row: unknown) => void,
): void {
  const [oldKind, kind] = [kindOf(before), kindOf(after)]
  if (oldKind !== kind) {
    visitRows(before, (key, old) => visit(key, old, ABSENT))
    visitRows(after, (key, row) => visit(key, ABSENT, row))
  } else if (kind === 'table') {
    tables!.visitDifferences(before as object, after as object, (key, old, row) => void visit(key, old, row))
  } else if (kind === 'array') {
    // Reading a frozen array element by element costs more than copying it first.
    const [olds, rows] = [[...(before as unknown[])], [...(after as unknown[])]]
    for (let index = 0; index < Math.max(olds.length, rows.length); index++) {
      const old = index < olds.length ? olds[index] : ABSENT
      const row = index < rows.length ? rows[index] : ABSENT
      if (!Object.is(old, row)) visit(index, old, row)
    }
  } else if (holdsRows(kind)) {
    visitRows(before, (key, old) => hasKey(kind, after as object, key) || visit(key, old, ABSENT))
    visitRows(after, (key, row) => {
      const old = hasKey(kind, before as object, key) ? readKey(kind, before as object, key) : ABSENT
      if (!Object.is(old, row)) visit(key, old, row)
    })
  }
}

export function visitRows(rows: unknown, visit: (key: unknown, row: unknown) => void): void {
  const kind = kindOf(rows)
  if (kind === 'object') for (const key of dataKeys(rows)) visit(key, (rows as Fields)[key])
  else if (holdsRows(kind)) (rows as Map<unknown, unknown>).forEach((row, key) => visit(key, row))
}
