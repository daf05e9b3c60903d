// Reads a save from a storage that can't list its keys. Its entries are numbered in a row.
import { SOLE_WRITER, suffixFor } from '../format/suffixes.js'
import type { Task } from '../task.js'
import { type Label, type Lineage, followsFrom, labelOf } from './stamps.js'

/** How many missing entries in a row end the search. Fewer are a gap, which is damage. */
const MAX_MISSES = 4
/** How often to read again while another tab's writes make the save look damaged. */
const ATTEMPTS = 4

export const slot = (number: number) => suffixFor({ writer: SOLE_WRITER, number })

export interface Probed {
  /** The checkpoint, and the entries that belong to it. */
  readonly items: Map<string, string>
  /** Entries that were written on another checkpoint, or on an entry that has been overwritten. */
  readonly strays: Map<string, string>
  /** Whether a stray is of the second kind, or an entry was written by a running tab of format 1, which checks nothing. */
  hasOverwrite: boolean
  hasGap: boolean
  lastNumber: number
  lineage: Lineage
}

export const nothingProbed = (): Probed => ({
  items: new Map(),
  strays: new Map(),
  hasOverwrite: false,
  hasGap: false,
  lastNumber: 0,
  lineage: [],
})

/** Whether a read has found an overwrite that no watched write will tell of. */
export function showsOverwrite(before: Probed | undefined, after: Probed): boolean {
  if (!before) return after.hasOverwrite
  return before.lineage.length > 0 && !after.lineage.length && after.items.size > 0
}

type Get = (suffix: string) => Task<string | undefined>

function* readFrom(get: Get, first: number, direction: number): Task<[number, string][]> {
  const found: [number, string][] = []
  for (let number = first, misses = 0; number > 0 && misses < MAX_MISSES; number += direction) {
    const text = yield* get(slot(number))
    misses = text === undefined ? misses + 1 : 0
    if (text?.startsWith('{"mutguard"'))
      throw new TypeError('getItem gives the save for other keys too. It must keep each key apart')
    if (text !== undefined) found.push([number, text])
  }
  return found
}

function* probeOnce(get: Get, checkpoint: string): Task<Probed> {
  const { epoch, covered, lineage } = labelOf(checkpoint)
  const probed = { ...nothingProbed(), lastNumber: covered, lineage }
  const isOfOldTab = (entry: Label) =>
    lineage.length > 0 && !entry.lineage.length && !!entry.epoch && entry.epoch !== epoch
  probed.items.set('', checkpoint)
  // An interrupted compaction leaves entries behind that the checkpoint includes.
  for (const [number, text] of yield* readFrom(get, covered, -1)) {
    probed.items.set(slot(number), text)
    probed.hasOverwrite ||= isOfOldTab(labelOf(text))
  }
  for (const [number, text] of yield* readFrom(get, covered + 1, 1)) {
    // Damaged text has no label, and is kept so that it gets reported.
    const label = labelOf(text)
    const isOtherEpoch = !!epoch && !!label.epoch && label.epoch !== epoch
    probed.hasGap ||= !isOtherEpoch && !probed.strays.size && number > probed.lastNumber + 1
    const isAstray = !probed.hasGap && probed.lineage.length > 0 && !followsFrom(label.lineage, probed.lineage)
    if (isOtherEpoch || isAstray || probed.strays.size) {
      probed.hasOverwrite ||= isOtherEpoch ? isOfOldTab(label) : isAstray
      probed.strays.set(slot(number), text)
    } else {
      probed.items.set(slot(number), text)
      probed.lastNumber = number
      probed.lineage = label.lineage
    }
  }
  return probed
}

/** @param isWhole Whether a checkpoint is one that has no entries. */
export function* probe(get: Get, isWhole: (checkpoint: string) => boolean): Task<Probed> {
  let checkpoint = yield* get('')
  for (let attempt = 1; checkpoint !== undefined; attempt++) {
    const probed = yield* probeOnce(get, checkpoint)
    const after: string | undefined = isWhole(checkpoint) ? checkpoint : yield* get('')
    if ((after === checkpoint && !probed.hasGap) || attempt === ATTEMPTS) return probed
    checkpoint = after
  }
  return nothingProbed()
}
