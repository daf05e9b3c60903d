// From a snapshot and its journal to a state. The result depends on them alone, so every tab comes to the same one.
import { applyPatches } from '../patch/apply.js'
import type { Patch } from '../patch/patch.js'
import { type Entry, type JournalHead, type Ranges, type Vector, addToRanges, inRanges, includes } from './format.js'
import { replayJournal } from './replay.js'
import { type View, Weave } from './weave.js'

/** An entry in its place in the order. */
export interface Step {
  readonly entry: Entry
  /** As they applied. There are none if it lost. */
  readonly patches: readonly Patch[] | undefined
}

export interface FoldRules {
  /** Whether a state that no tab has checked, because it is a merge, keeps the rules. */
  accepts(state: unknown): boolean
  textOf(key: object): string
}

export const patchesOf = (steps: readonly Step[]) => steps.flatMap((step) => step.patches ?? [])

export const trailSteps = ({ trail }: JournalHead): Step[] =>
  trail.map((entry) => ({ entry, patches: entry.withdrawn ? undefined : entry.patches }))

export function covers(vector: Vector, other: Vector): boolean {
  for (const writer in other) if ((vector[writer] ?? 0) < other[writer]!) return false
  return true
}

function viewOf({ seen, lost }: Entry): View {
  return (other) => includes(seen, other) && !inRanges(lost, other)
}

const isVoid = ({ withdrawn, bare }: Entry) => withdrawn || bare

/** What the next entry says of the steps before it. */
export function describeView(head: JournalHead, steps: readonly Step[]): { seen: Vector; lost: Ranges | undefined } {
  const seen = { ...head.floor }
  let lost: Ranges | undefined
  for (const { entry, patches } of [...trailSteps(head), ...steps]) {
    const { writer, number } = entry
    seen[writer] = Math.max(seen[writer] ?? 0, number)
    if (!patches) addToRanges((lost ??= {}), entry)
  }
  return { seen, lost }
}

/**
 * Decides `entries`, which follow `decided` in the agreed order. Throws if an entry that raced with none doesn't fit
 * the state, which only damage explains.
 * @param state The state after `decided`.
 */
export function fold(
  head: JournalHead,
  decided: readonly Step[],
  state: unknown,
  entries: readonly Entry[],
  rules: FoldRules,
): { steps: Step[]; state: unknown } {
  const window = [...trailSteps(head), ...decided]
  const start = window.length
  const winners = new Set(window.filter((step) => step.patches).map((step) => step.entry))
  const latest = describeView(head, decided).seen
  const weave = new Weave(rules.textOf)
  /** Entries whose state, before or after, can't be worked out any more. */
  const strays: Entry[] = []
  let woven = 0
  // Patches are applied in batches, so that a long journal copies each container once.
  let applied = start

  function weaveIn(entry: Entry): Patch[] | undefined {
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
    const patches = weaveIn(entry)
    if (!patches || isVoid(entry)) return undefined
    const before = catchUp()
    try {
      const next = applyPatches(before, patches)
      if (!rules.accepts(next)) return undefined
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
    return patches.length ? (state = replayJournal(state, patches)) : state
  }

  for (const entry of entries) {
    const sawAll = covers(entry.seen, latest)
    const agrees =
      (!entry.lost && winners.size === window.length) ||
      window.every((step) => viewOf(entry)(step.entry) === winners.has(step.entry))
    const patches = sawAll && agrees && !isVoid(entry) ? entry.patches : merge(entry)
    if (patches) winners.add(entry)
    window.push({ entry, patches })
    latest[entry.writer] = entry.number
  }
  return { state: catchUp(), steps: window.slice(start) }
}
