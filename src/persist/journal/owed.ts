// The losses that a checkpoint lists as owed: commits that lost a race, and that nobody may have reported yet.
import type { CodecOptions } from '../../codec/codec.js'
import { type Entry, idsIn } from '../format/records.js'
import { parseSuffix, suffixFor } from '../format/suffixes.js'
import { readEntry } from '../format/text.js'
import type { Journal } from './journal.js'
import { unpackTrail } from './trail.js'

type Texts = ReadonlyMap<string, string>

/** An entry that the checkpoint includes. If it is damaged it does no harm, and counts as missing. */
export function readSpare(texts: Texts, suffix: string, codec: CodecOptions): Entry | undefined {
  try {
    return texts.has(suffix) ? readEntry(parseSuffix(suffix), texts.get(suffix)!, codec) : undefined
  } catch {
    return undefined
  }
}

/**
 * Each owed loss that is not marked as reported, with as much of its entry as is left.
 * @param remembered Texts that are no longer in the storage.
 */
export function owedEntries({ head, items }: Journal, codec: CodecOptions, remembered: Texts = items): Entry[] {
  return idsIn(head?.owed).flatMap((id) => {
    const suffix = suffixFor(id)
    const [stored, copy] = [items, remembered].map((texts) => readSpare(texts, suffix, codec))
    if (stored?.reported) return []
    const kept = [stored, copy].find((entry) => entry && !entry.bare) ?? stored ?? copy
    const places = () => unpackTrail(head!.trail).find((entry) => suffixFor(entry) === suffix)?.patches ?? []
    return kept ?? { ...id, epoch: head!.epoch, clock: 0, seen: {}, bare: true, patches: places() }
  })
}
