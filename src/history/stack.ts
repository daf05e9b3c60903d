// A stack of steps. Each keeps the commits that have gone by, and is merged with them when it is needed.
import { replayed } from '../draft/diff.js'
import { mergeOutlines } from '../patch/merge-outlines.js'
import { patchesFor } from '../patch/outline-patches.js'
import type { Outline } from '../patch/outline.js'
import { type Reversible, reversed } from '../patch/patch.js'
import { Trace } from '../patch/trace.js'
import type { Patch, Path } from '../types.js'
import { isEqual } from '../value/equal.js'

/** Past this many, the commits that a step has seen go by are summed up in one, so that they take no more room. */
const MOST_CHANGES = 64

export class Step implements Reversible {
  readonly label: string | undefined
  /** What takes the step. */
  patches: readonly Patch[]
  inversePatches: readonly Patch[]
  /** From the state that `patches` apply to, to the present one, or to the one that the step above leads back to. */
  since: Reversible[] = []

  constructor(label: string | undefined, { patches, inversePatches }: Reversible) {
    this.label = label
    this.patches = patches
    this.inversePatches = inversePatches
  }

  /** Makes it take back a later commit too. */
  extend({ patches, inversePatches }: Reversible): void {
    this.patches = [...patches, ...this.patches]
    this.inversePatches = [...this.inversePatches, ...inversePatches]
  }

  /** The same, for a commit that replaced just the values which this step replaces. */
  repeat({ inversePatches }: Reversible): void {
    this.inversePatches = inversePatches
  }
}

/** The state before the changes, and their net effect. @param state The state after them. */
function lookBack(changes: readonly Reversible[], state: unknown): { before: unknown; theirs: Outline | undefined } {
  const before = replayed(
    state,
    [...changes].reverse().flatMap((change) => change.inversePatches),
  ).next
  return { before, theirs: new Trace(before, changes).outline(state) }
}

export class Stack {
  private steps: Step[] = []
  private readonly limit: number

  constructor(limit: number) {
    this.limit = limit
  }

  get top(): Step | undefined {
    return this.steps.at(-1)
  }

  push(step: Step): void {
    if (this.steps.push(step) > this.limit) this.steps.shift()
  }

  clear(): void {
    this.steps = []
  }

  /** Notes a change that is here to stay. @param state The state after it. */
  carryOver(change: Reversible, state: unknown): void {
    if (this.top && change.patches.length) pass(this.top, [change], state)
  }

  /** Makes the top step apply to the present state. If others have overwritten a part of it, gives those paths instead. */
  update(state: unknown): Path[] {
    const [step, below] = [this.top, this.steps.at(-2)]
    if (!step?.since.length) return []
    const { before, theirs } = lookBack(step.since, state)
    const mine = new Trace(before, [step]).outline(replayed(before, step.patches).next)
    const { clashes, keeping } = mergeOutlines(mine, theirs, before, state)
    if (clashes.length) return clashes.map(({ path }) => path)
    const { next, ...merged } = replayed(state, patchesFor(keeping('mine'), state))
    if (below) pass(below, [reversed(step), ...step.since, merged], next)
    step.since = []
    step.patches = merged.patches
    step.inversePatches = merged.inversePatches
    return []
  }

  /** Takes out a step. @param done What was committed for it, which `repair` may have added to. Nothing if it is dropped. */
  remove(step: Step, done?: Reversible): void {
    const index = this.steps.lastIndexOf(step)
    if (index < 0) return
    this.steps.splice(index, 1)
    if (done && !step.since.length && isEqual(done.patches, step.patches)) return
    this.steps[index - 1]?.since.push(reversed(step), ...step.since, ...(done ? [done] : []))
  }
}

/** Adds changes to those that a step has seen go by. @param state The state after them. */
function pass(step: Step, changes: readonly Reversible[], state: unknown): void {
  step.since = [...step.since, ...changes]
  if (step.since.length <= MOST_CHANGES) return
  const { before, theirs } = lookBack(step.since, state)
  const { patches, inversePatches } = replayed(before, patchesFor(theirs, before))
  step.since = [{ patches, inversePatches }]
}
