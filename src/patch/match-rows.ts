import { idOf } from '../value/identity.js'
import type { Gap } from './align.js'

/**
 * Finds the rows that have come back as new objects, as from a refetch. Gives nothing if each of them stands opposite
 * its old self in a gap, where it is compared with that anyway.
 */
export function matchById(
  before: unknown[],
  after: unknown[],
  gaps: readonly Gap[],
  isNew: (index: number) => boolean,
): Map<number, object> | undefined {
  const fresh: number[] = []
  let isInPlace = true
  for (const { from, removed, at, added } of gaps) {
    for (let step = 0; step < added; step++) {
      const id = isNew(at + step) ? idOf(after[at + step]) : undefined
      if (id === undefined) continue
      fresh.push(at + step)
      isInPlace &&= step < removed && id === idOf(before[from + step])
    }
  }
  if (isInPlace) return undefined
  const freshRows = new Set(fresh.map((index) => after[index]))
  const gone = new Map<unknown, object>()
  for (const row of gaps.flatMap(({ from, removed }) => before.slice(from, from + removed)).reverse())
    if (!freshRows.has(row)) gone.set(idOf(row), row as object)
  const matches = new Map<number, object>()
  for (const index of fresh) {
    const id = idOf(after[index])
    if (gone.has(id)) matches.set(index, gone.get(id)!)
    gone.delete(id)
  }
  return matches.size ? matches : undefined
}

/** Whether each row has the `id` of the one that was in its place. Not looking for moves saves a fifth of a refetch's time. */
export function isRefetchInPlace(before: readonly unknown[], after: readonly unknown[]): boolean {
  function hasOldId(row: unknown, index: number): boolean {
    const id = idOf(row)
    return id !== undefined && id === idOf(before[index])
  }
  return before.length === after.length && after.every(hasOldId)
}
