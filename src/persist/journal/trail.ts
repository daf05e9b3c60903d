// A trail is mostly one tab's burst of commits. It is kept as runs, which neither a load nor a compaction unpacks.
import type { Patch } from '../../types.js'
import { isEqual } from '../../value/equal.js'
import type { Entry, EntryId, Run, Sequel, Vector } from '../format/records.js'

/** The patches that a trail keeps after a pause, and in a burst, when other tabs may not have seen any of it. */
export const SHORT_TRAIL = 50
export const LONG_TRAIL = 2000

const lengthOf = ({ next }: Run) => 1 + (next?.length ?? 0)

export const lastIn = (run: Run): EntryId => ({ writer: run.writer, number: run.number + lengthOf(run) - 1 })

export const countEntries = (trail: readonly Run[]) => trail.reduce((sum, run) => sum + lengthOf(run), 0)

/**
 * Adds a run to the frontier, which is the entries that no other entry has seen. A writer that has seen the frontier
 * has seen every earlier entry too.
 */
export function advance(frontier: Vector, run: Run): void {
  for (const other of Object.keys(frontier)) if (run.seen[other]! >= frontier[other]!) delete frontier[other]
  frontier[run.writer] = lastIn(run).number
}

const isNumber = (value: unknown) => typeof value === 'number'

function patchesFrom(sequel: Sequel, model: readonly Patch[]): readonly Patch[] {
  if (!isNumber(sequel)) return sequel
  return model.map((patch) => {
    const at = patch.path.findLastIndex(isNumber)
    return at < 0 ? patch : { ...patch, path: patch.path.map((key, depth) => (depth === at ? sequel : key)) }
  })
}

const isSamePlace = (a: Patch, b: Patch) => a.op === b.op && a.index === b.index && isEqual(a.path, b.path)

/** Typing, dragging and going down a list repeat the patches before them, with at most another index. */
function sequelFor(patches: readonly Patch[], model: readonly Patch[]): Sequel {
  const index = patches[0]?.path.findLast(isNumber) ?? 0
  if (patches.length !== model.length || !Number.isSafeInteger(index) || Object.is(index, -0)) return patches
  return patchesFrom(index, model).every((patch, at) => isSamePlace(patch, patches[at]!)) ? index : patches
}

/** The entry at a position in a run. */
function entryAt({ next = [], ...first }: Run, position: number): Entry {
  if (!position) return first
  const model = next.findLast((sequel, at) => at < position && !isNumber(sequel)) as readonly Patch[] | undefined
  return later(first, position, patchesFrom(next[position - 1]!, model ?? first.patches))
}

/** The entry that a writer makes so many after `entry`, if nothing else happens in between. */
function later({ writer, number, epoch, clock, seen, lost }: Entry, count: number, patches: readonly Patch[]): Entry {
  const last = number + count - 1
  return { writer, number: last + 1, epoch, clock: clock + count, seen: { ...seen, [writer]: last }, lost, patches }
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

/** Appends entries, whose patches have no values, and joins each to the last run if it follows that directly. */
export function extendTrail(trail: readonly Run[], entries: readonly Entry[]): Run[] {
  const last = trail.at(-1)
  const tail: (Entry & { next?: Sequel[] | undefined })[] = last ? [{ ...last, next: last.next?.slice() }] : []
  let before = last && entryAt(last, lengthOf(last) - 1)
  for (const entry of entries) {
    if (before && isSuccessor(entry, before)) (tail.at(-1)!.next ??= []).push(sequelFor(entry.patches, before.patches))
    else tail.push({ ...entry })
    before = entry
  }
  return [...trail.slice(0, -1), ...tail]
}

/** How many patches each entry of a run has. */
export function patchCounts({ patches, next = [] }: Run): number[] {
  let { length } = patches
  return [length, ...next.map((sequel) => (isNumber(sequel) ? length : (length = sequel.length)))]
}

/** A run's entries before a position, and those from there on. Each part has at least one. */
export function splitRun(run: Run, position: number): [Run, Run] {
  const next = run.next!
  return [
    { ...run, next: next.slice(0, position - 1) },
    { ...entryAt(run, position), next: position < next.length ? next.slice(position) : undefined },
  ]
}

/** Each merge needs the trail as single entries, so it is unpacked once. */
const unpacked = new WeakMap<readonly Run[], readonly Entry[]>()

export function unpackTrail(trail: readonly Run[]): readonly Entry[] {
  if (unpacked.has(trail)) return unpacked.get(trail)!
  const entries: Entry[] = []
  for (const { next = [], ...first } of trail) {
    entries.push(first)
    for (const sequel of next) entries.push(later(entries.at(-1)!, 1, patchesFrom(sequel, entries.at(-1)!.patches)))
  }
  unpacked.set(trail, entries)
  return entries
}
