import { isEqual } from '../value/equal.js'
import { align } from './align.js'
import type { Placement, RowsOutline } from './outline.js'

/** How far a new row is compared with the removed ones in its place. The limit keeps a bulk change linear. */
const LOOKAHEAD = 16

/** Which rows were removed, and which have to be placed. @param origins For each row of `after`, its old index. */
export function arrange(
  before: readonly unknown[],
  after: readonly unknown[],
  origins: readonly (number | undefined)[],
  isKept: Uint8Array,
): Pick<RowsOutline, 'removed' | 'placed'> {
  const keptNow = origins.filter((origin) => origin !== undefined)
  const keptBefore = [...before.keys()].filter((index) => isKept[index])
  const moved = new Set(align(keptBefore, keptNow).flatMap(({ at, added }) => keptNow.slice(at, at + added)))
  const removed = new Set([...before.keys()].filter((index) => !isKept[index]))
  const placed: Placement[] = []
  let unplaced: number[] = []
  let passed = 0

  function placeAhead(ahead: number, indices: readonly number[]): void {
    for (const index of indices) {
      const from = origins[index]
      placed.push(from === undefined ? { ahead, value: after[index] } : { ahead, from })
    }
  }

  /** A value that was removed, and an equal one inserted in its place, are no change. */
  function fillGap(end: number): void {
    let first = 0
    unplaced.forEach((index, position) => {
      const limit = origins[index] === undefined ? Math.min(end, passed + LOOKAHEAD) : 0
      let twin = passed
      while (twin < limit && !(removed.has(twin) && isEqual(before[twin], after[index]))) twin++
      if (twin >= limit) return
      removed.delete(twin)
      placeAhead(twin, unplaced.slice(first, position))
      first = position + 1
      passed = twin + 1
    })
    placeAhead(end, unplaced.slice(first))
    unplaced = []
  }

  origins.forEach((origin, index) => {
    if (origin === undefined || moved.has(origin)) return void unplaced.push(index)
    if (unplaced.length) fillGap(origin)
    passed = origin + 1
  })
  fillGap(before.length)
  return { removed, placed }
}
