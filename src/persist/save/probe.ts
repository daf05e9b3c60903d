import { suffixFor } from '../format/suffixes.js'
import { epochOf } from '../format/text.js'
import type { Journal } from '../journal/journal.js'
import type { Task } from '../task.js'
import type { Keys } from './keys.js'

/** The writer's name where there is only one at a time. */
export const SOLE_WRITER = '0'
/** How many missing entries in a row end the search. Fewer are a gap, which is damage. */
const MAX_MISSES = 4

/** Reads a storage that can't list its keys. Its one writer numbers its entries in a row. */
export function* probe(keys: Keys, journal: Journal): Task<Map<string, string>> {
  const items = new Map<string, string>()
  const text = yield* keys.get('')
  if (text === undefined) return items
  journal.update(new Map(items.set('', text)))
  const { head } = journal
  const last = head ? (head.covers[SOLE_WRITER] ?? 0) : Number(/"covers":\{"0":(\d+)/.exec(text)?.[1] ?? 0)
  // Below the checkpoint's last number are entries that an interrupted compaction left behind, and above it the
  // journal.
  for (const direction of [-1, 1]) {
    for (
      let number = last + Math.max(direction, 0), misses = 0;
      number > 0 && misses < MAX_MISSES;
      number += direction
    ) {
      const suffix = suffixFor({ writer: SOLE_WRITER, number })
      const entry = yield* keys.get(suffix)
      // An entry of another epoch ends the journal. Damaged text has no epoch, and is kept so that it gets reported.
      const epoch = epochOf(entry ?? '')
      if (direction > 0 && head && epoch && epoch !== head.epoch) break
      misses = entry === undefined ? misses + 1 : 0
      if (entry !== undefined) items.set(suffix, entry)
    }
  }
  return items
}
