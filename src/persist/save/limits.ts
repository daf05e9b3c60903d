// When a journal is too long to wait for a pause.
import type { Save } from './save.js'

/**
 * At this many entries a journal is compacted without waiting for a pause. A lower limit would speed up loading, but
 * slow commits and keep fewer spares.
 */
const MAX_ENTRIES = 500
/**
 * The same limit, in characters. Compacting needs room for the journal's data twice, so this is 5% of a usual quota.
 */
const MAX_JOURNAL_SIZE = 256 * 1024
/** The same limit, in the writers that each new entry has to name. */
const MAX_WRITERS = 48
/** An entry this large is not added to an overdue journal that can't be compacted for want of room. */
export const LARGE_ENTRY = 16 * 1024
/** An entry this large might never fit beside the checkpoint that includes it, so any tab writes it as a checkpoint. */
export const HUGE_ENTRY = 1024 * 1024

export function isOverdue({ journal, isMerged }: Save, addedSize = 0): boolean {
  const { decisions, size, writerCount, items } = journal
  // Where room is not that short, a large save is rewritten once for each half that it grows by.
  const maxSize = Math.max(MAX_JOURNAL_SIZE, isMerged ? 0 : (items.get('')?.length ?? 0) / 2)
  return decisions.length >= MAX_ENTRIES || size + addedSize > maxSize || writerCount >= MAX_WRITERS
}
