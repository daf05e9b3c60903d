// When a journal is too long to wait for a pause.
import type { Journal } from '../journal/journal.js'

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
/** An entry this large might never fit beside the checkpoint that includes it, so any tab writes it as a checkpoint. */
export const HUGE_ENTRY = 1024 * 1024

export function isOverdue({ decisions, size, writerCount }: Journal, addedSize = 0): boolean {
  return decisions.length >= MAX_ENTRIES || size + addedSize > MAX_JOURNAL_SIZE || writerCount >= MAX_WRITERS
}
