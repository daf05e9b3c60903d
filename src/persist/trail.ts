// A trail is mostly one tab's burst of commits. Kept as runs, it is a third of the text, and a load need not unpack it.
import { isEqual } from '../draft/equal.js'
import type { Patch } from '../patch/patch.js'
import type { Entry, EntryId, Run, Vector } from './format.js'

export const lastIn = ({ writer, number, next }: Run): EntryId => ({ writer, number: number + (next?.length ?? 0) })

export const countEntries = (trail: readonly Run[]) => trail.reduce((sum, run) => sum + 1 + (run.next?.length ?? 0), 0)

/** Adds a run to the entries that no other has seen. Whoever has all of those has everything. */
export function advance(frontier: Vector, run: Run): void {
  for (const other of Object.keys(frontier)) if (run.seen[other]! >= frontier[other]!) delete frontier[other]
  frontier[run.writer] = lastIn(run).number
}

/** The entry that a writer makes after `entry`, if nothing else happens in between. */
function successor({ writer, number, epoch, clock, seen, lost }: Entry, patches: readonly Patch[]): Entry {
  return { writer, number: number + 1, epoch, clock: clock + 1, seen: { ...seen, [writer]: number }, lost, patches }
}

const isUnmarked = ({ withdrawn, reported, bare }: Entry) => !withdrawn && !reported && !bare

function isSuccessor(entry: Entry, before: Entry): boolean {
  const { writer, seen } = entry
  const writers = Object.keys(seen)
  return (
    isUnmarked(before) &&
    isUnmarked(entry) &&
    writer === before.writer &&
    entry.number === before.number + 1 &&
    entry.clock === before.clock + 1 &&
    entry.epoch === before.epoch &&
    isEqual(entry.lost, before.lost) &&
    seen[writer] === before.number &&
    writers.length === Object.keys(before.seen).length + +!(writer in before.seen) &&
    writers.every((other) => other === writer || seen[other] === before.seen[other])
  )
}

/** Each merge and each compaction asks again. */
const unpacked = new WeakMap<readonly Run[], readonly Entry[]>()

export function packTrail(entries: readonly Entry[]): readonly Run[] {
  const trail: (Entry & { next?: (readonly Patch[])[] })[] = []
  entries.forEach((entry, at) => {
    if (at && isSuccessor(entry, entries[at - 1]!)) (trail.at(-1)!.next ??= []).push(entry.patches)
    else trail.push({ ...entry })
  })
  unpacked.set(trail, entries)
  return trail
}

export function unpackTrail(trail: readonly Run[]): readonly Entry[] {
  if (unpacked.has(trail)) return unpacked.get(trail)!
  const entries: Entry[] = []
  for (const { next = [], ...first } of trail) {
    entries.push(first)
    for (const patches of next) entries.push(successor(entries.at(-1)!, patches))
  }
  unpacked.set(trail, entries)
  return entries
}
