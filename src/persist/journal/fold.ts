// From a checkpoint and its journal to a state. The result depends on them alone, so every tab comes to the same one.
import { applyPatches } from '../../draft/apply.js'
import type { Patch } from '../../types.js'
import {
  type Entry,
  type EntryId,
  type JournalHead,
  type Ranges,
  type StoredPatch,
  type Vector,
  addToRanges,
  inRanges,
  includes,
} from '../format/records.js'
import { isReference, resolveReferences } from '../format/references.js'
import { replayJournal } from './replay.js'
import { lastIn, unpackTrail } from './trail.js'
import { type View, Weave } from './weave.js'

/** An entry, and whether it won. */
export interface Decision {
  readonly entry: Entry
  /** Its patches as they applied to the merged state, or `undefined` if it lost. */
  readonly patches: readonly Patch[] | undefined
  /** It had to be merged, whatever came of that. */
  readonly hasRaced?: boolean
}

export interface FoldRules {
  /** Whether an entry that has raced may take the merged state from `before` to `next`, which no tab has checked. */
  accepts(next: unknown, before: unknown, entry?: Entry): boolean
  textOf(key: object): string
}

/** The patches of the winners. It avoids `flatMap`, which is slow before the engine has optimized it. */
export function patchesOf(decisions: readonly Decision[]): Patch[] {
  const all: Patch[] = []
  const add = (patch: Patch) => all.push(patch)
  decisions.forEach((decision) => decision.patches?.forEach(add))
  return all
}

const decisionsInTrail = ({ trail }: JournalHead): Decision[] =>
  unpackTrail(trail).map((entry) => ({ entry, patches: entry.withdrawn ? undefined : entry.patches }))

/** Whether `vector` includes every entry that `other` does. */
export function covers(vector: Vector, other: Vector): boolean {
  for (const writer in other) if ((vector[writer] ?? 0) < other[writer]!) return false
  return true
}

function viewOf({ seen, lost }: Entry): View {
  return (other) => includes(seen, other) && !inRanges(lost, other)
}

const isVoid = ({ withdrawn, bare }: Entry) => withdrawn || bare

/** The `seen` and `lost` of an entry that is written after these decisions. */
export function describeView(
  head: JournalHead,
  decisions: readonly Decision[],
): { seen: Vector; lost: Ranges | undefined } {
  const seen = { ...head.floor }
  let lost: Ranges | undefined
  function note(id: EntryId, hasLost: boolean | undefined): void {
    seen[id.writer] = Math.max(seen[id.writer] ?? 0, id.number)
    if (hasLost) addToRanges((lost ??= {}), id)
  }
  for (const run of head.trail) note(lastIn(run), run.withdrawn)
  for (const { entry, patches } of decisions) note(entry, !patches)
  return { seen, lost }
}

/**
 * The state that an entry's own writer had after it, unless the checkpoint holds more or other entries than that saw.
 * @param entries The journal, in the agreed order.
 */
export function stateAtWriter(
  head: JournalHead,
  state: unknown,
  entries: readonly Entry[],
  entry: Entry,
  textOf: FoldRules['textOf'],
): { state: unknown } | undefined {
  const view = viewOf(entry)
  if (
    !covers(entry.seen, describeView(head, []).seen) ||
    decisionsInTrail(head).some((known) => view(known.entry) !== !!known.patches)
  )
    return undefined
  const seen = entries
    .filter((other) => includes(entry.seen, other))
    .map((other) => ({ ...other, withdrawn: !view(other) }))
  const result = fold(head, [], state, [...seen, entry], { accepts: () => true, textOf })
  return result.decisions.at(-1)!.patches && result
}

/** Whether each entry saw all before it, and none lost. Then there is nothing to merge, and the trail is not needed. */
function areInLine(head: JournalHead, decided: readonly Decision[], entries: readonly Entry[]): boolean {
  const { seen: latest, lost } = describeView(head, decided)
  return entries.every((entry) => {
    const sawAll = covers(entry.seen, latest)
    latest[entry.writer] = entry.number
    return sawAll && !lost && !entry.lost && !isVoid(entry)
  })
}

/**
 * Decides `entries`, which follow `decided` in the agreed order. Throws if an entry that raced with none doesn't fit
 * the state, which only damage explains.
 * @param state The state after `decided`.
 */
export function fold(
  head: JournalHead,
  decided: readonly Decision[],
  state: unknown,
  entries: readonly Entry[],
  rules: FoldRules,
): { decisions: Decision[]; state: unknown } {
  const isInLine = areInLine(head, decided, entries)
  const window = isInLine ? [] : [...decisionsInTrail(head), ...decided]
  const start = window.length
  const winners = new Set(window.filter((decision) => decision.patches).map((decision) => decision.entry))
  const latest = describeView(head, decided).seen
  const weave = new Weave(rules.textOf)
  /**
   * Entries that can't be woven in: they are bare, were written on a state older than the trail, or on such an entry.
   */
  const strays: Entry[] = []
  let woven = 0
  // Patches are applied in batches, so that a long journal copies each container once.
  let applied = start

  function weaveIn(entry: Entry): StoredPatch[] | undefined {
    const view = viewOf(entry)
    if (!entry.bare && covers(entry.seen, head.floor) && !strays.some(view)) {
      return weave.add(entry, view, (other) => winners.has(other))
    }
    strays.push(entry)
    return undefined
  }

  function merge(entry: Entry): readonly Patch[] | undefined {
    while (woven < window.length) weaveIn(window[woven++]!.entry)
    woven++
    const moved = weaveIn(entry)
    if (!moved || isVoid(entry)) return undefined
    const before = catchUp()
    try {
      const patches = resolveReferences(moved, before)
      const next = applyPatches(before, patches)
      if (!rules.accepts(next, before, entry)) return undefined
      state = next
      applied++
      return patches
    } catch {
      return undefined
    }
  }

  function catchUp(): unknown {
    const patches = patchesOf(window.slice(applied))
    applied = window.length
    return (state = replayJournal(state, patches))
  }

  function sawAllAsItIs(entry: Entry): boolean {
    const agrees =
      (!entry.lost && winners.size === window.length) ||
      window.every((decision) => viewOf(entry)(decision.entry) === winners.has(decision.entry))
    return covers(entry.seen, latest) && agrees && !isVoid(entry)
  }

  const asWritten = ({ patches }: Entry) =>
    patches.some(isReference) ? resolveReferences(patches, catchUp()) : patches

  entries.forEach((entry) => {
    const hasRaced = !isInLine && !sawAllAsItIs(entry)
    const patches = hasRaced ? merge(entry) : asWritten(entry)
    if (patches) winners.add(entry)
    window.push({ entry, patches, hasRaced })
    latest[entry.writer] = entry.number
  })
  return { state: catchUp(), decisions: window.slice(start) }
}
