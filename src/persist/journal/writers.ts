// The names of writers, and the list of them in a checkpoint, which must not grow with each page load.
import { randomId } from '../../platform.js'
import type { EntryId, JournalHead, Vector } from '../format/records.js'

/** How many writers a checkpoint lists, beyond those whose entries are still in the storage. */
const REMEMBERED_WRITERS = 32

/**
 * The number that a writer's name begins with. Its digits are limited, so that a stray key can't push it past the safe
 * integers.
 */
const serialOf = (writer: string) => Number(/^\d{0,12}/.exec(writer)![0])

/**
 * A name for a new writer: a serial number above all others, `w`, and a random part. The digits keep it from being an
 * inherited key of an object, and the letter from being an index.
 */
export function newWriter({ covers, forgotten }: JournalHead, entries: readonly EntryId[]): string {
  const writers = [...Object.keys(covers), ...entries.map(({ writer }) => writer)]
  return `${writers.reduce((last, writer) => Math.max(last, serialOf(writer)), forgotten) + 1}w${randomId()}`
}

/**
 * Whether a writer has been dropped from the checkpoint's list for its long silence. A new writer is unlisted too, but
 * has a higher serial number.
 */
export const isForgotten = ({ covers, forgotten }: JournalHead, writer: string) =>
  !(writer in covers) && serialOf(writer) <= forgotten && forgotten > 0

/** Adds entries to a checkpoint's list. The writers that have been silent longest are dropped from it. */
export function cover(
  head: JournalHead | undefined,
  ids: readonly EntryId[],
): Pick<JournalHead, 'covers' | 'forgotten'> {
  const { covers = {}, forgotten = 0 } = head ?? {}
  const active: Vector = {}
  for (const { writer, number } of ids) active[writer] = Math.max(active[writer] ?? covers[writer] ?? 0, number)
  const silent = Object.entries(covers).filter(([writer]) => !(writer in active))
  const dropped = silent.slice(0, -REMEMBERED_WRITERS).map(([writer]) => serialOf(writer))
  return {
    covers: { ...Object.fromEntries(silent.slice(-REMEMBERED_WRITERS)), ...active },
    forgotten: Math.max(forgotten, ...dropped),
  }
}
