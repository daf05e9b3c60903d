// The rule `each`. Every committed row has passed it, so a commit checks only those that are new or changed.
import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Issue, requireArgument } from '../errors.js'
import { changedKeys } from '../patch/changed-keys.js'
import type { Reversible } from '../patch/patch.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import { ABSENT, hasKey, isAccessor, keysOf, readKey, readPath } from '../value/container.js'
import { holdsRows, visitDifferences, visitRows } from '../value/differences.js'
import { describeValue, isObject, kindOf } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { tables } from '../value/tables.js'
import { type Objection, type Owner, askFinish, askSchema, isSchema } from './rules.js'

type RowRule = StandardSchemaV1 | ((row: unknown, key: unknown) => unknown)

/** The rule for the rows of one collection. */
export interface CollectionRule {
  /** From the slice's root. */
  readonly path: Path
  readonly rule: RowRule
}

/** What a slice was before a commit, and the commit's patches. */
export interface SliceChange extends Reversible {
  readonly previous: unknown
  /** The keys that lead to the slice in those patches. */
  readonly prefix: Path
}

/** @param initial The value that `each` is about, which shows a name that is misspelt. */
export function readEach(each: unknown, initial: unknown, path: Path = []): CollectionRule[] {
  if (each === undefined) return []
  if (isSchema(each) || typeof each === 'function') return [{ path, rule: each as RowRule }]
  requireArgument(
    kindOf(each) === 'object' && Object.getPrototypeOf(each)?.constructor?.name === 'Object',
    'The each rule is a Standard Schema, a function (row, key), or an object with those under the names of collections.',
  )
  return Object.entries(each as object).flatMap(([name, inner]) => {
    requireArgument(
      !isObject(initial) ||
        (kindOf(initial) === 'object' && Object.hasOwn(initial, name) && !isAccessor(initial, name)),
      `The each rule names ${formatPath([...path, name])}, but the initial value has no such field.`,
      advice('If it is optional, start it as undefined.'),
    )
    return readEach(inner, readPath(initial, [name]), [...path, name])
  })
}

function visitChangedRows(
  rows: object,
  path: Path,
  change: SliceChange | undefined,
  visit: (key: unknown, row: unknown) => void,
): void {
  const kind = kindOf(rows)!
  const before = change && readPath(change.previous, path)
  if (kindOf(before) !== kind) return visitRows(rows, visit)
  const visitIfThere = (key: unknown, _: unknown, row: unknown) => void (row === ABSENT || visit(key, row))
  if (kind === 'table') return void tables!.visitDifferences(before as object, rows, visitIfThere)
  const place = [...change!.prefix, ...path]
  const keys = changedKeys(change!.patches, place)
  if (kind === 'array') {
    const oldKeys = keys && changedKeys(change!.inversePatches, place)
    // A row that has only moved is the same object.
    const known = new Set(
      oldKeys ? Array.from(oldKeys, (index) => readKey(kind, before!, index)) : (before as unknown[]),
    )
    for (const index of keys ?? keysOf(kind, rows)) {
      const row = readKey(kind, rows, index)
      if (!known.has(row)) visit(index, row)
    }
  } else if (keys) {
    for (const key of keys) {
      const row = readKey(kind, rows, key)
      if (!hasKey(kind, before!, key) || !Object.is(row, readKey(kind, before!, key))) visit(key, row)
    }
  } else {
    visitDifferences(before, rows, visitIfThere)
  }
}

/** Gives the issues of all the rows that fail. @param change Without it, every row is checked. */
export function askEach(
  slice: Owner,
  rules: readonly CollectionRule[],
  value: unknown,
  change?: SliceChange,
): Objection | undefined {
  let first: Objection | undefined
  const issues: Issue[] = []
  for (const { path, rule } of rules) {
    const rows = readPath(value, path)
    if (rows === undefined || rows === null || (change && rows === readPath(change.previous, path))) continue
    if (!holdsRows(kindOf(rows))) {
      const message = `the each rule needs an array, a Table, a Map or a record here, not ${describeValue(rows)}`
      issues.push({ message, path, slice, rule: isSchema(rule) ? 'schema' : 'finish' })
      continue
    }
    visitChangedRows(rows, path, change, (key, row) => {
      const found = isSchema(rule) ? askSchema(slice, rule, row, 'each') : askFinish(slice, rule, row, key, 'each')
      if (!found) return
      first ??= found
      for (const issue of found.issues) issues.push({ ...issue, path: [...path, key, ...issue.path] })
    })
  }
  return issues.length ? { ...first, issues } : undefined
}
