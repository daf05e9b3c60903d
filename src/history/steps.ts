// Decides what each commit means for the two stacks.
import type { Origin, TransactionRecord } from '../index.js'
import { type Reversible, reversed } from '../patch/patch.js'
import type { Path } from '../types.js'
import { startsWith } from '../value/path.js'
import { partOf, workOnSamePlaces } from './places.js'
import { Stack, Step } from './stack.js'
import type { Tracked } from './tracked.js'

/** What the user has asked for. A cancel is an undo of the latest step of a group, and leaves nothing to redo. */
export type Move = { readonly name: 'undo' | 'redo' } | { readonly name: 'cancel'; readonly group: unknown }

export const directionOf = ({ name }: Move) => (name === 'redo' ? 'redo' : 'undo')

/** The step that the next commit may join, and the last commit in it. */
interface Run {
  readonly step: Step
  readonly origin: Origin
  readonly time: number
  readonly part: Path | undefined
}

export class Steps {
  readonly undo: Stack
  readonly redo: Stack
  readonly tracked: Tracked
  /** The step whose commit has begun and is not yet recorded. */
  taking: { readonly move: Move; readonly step: Step } | undefined
  private readonly groupMs: number
  private run: Run | undefined

  constructor(limit: number, groupMs: number, tracked: Tracked) {
    this.undo = new Stack(limit)
    this.redo = new Stack(limit)
    this.tracked = tracked
    this.groupMs = groupMs
  }

  clear(): void {
    this.undo.clear()
    this.redo.clear()
    this.run = this.taking = undefined
  }

  find(move: Move): Step | undefined {
    return move.name === 'cancel' ? this.undo.latestOf(move.group) : this[move.name].top
  }

  plan(move: Move, step: Step): ReturnType<Stack['plan']> {
    return this[directionOf(move)].plan(step, this.tracked.state)
  }

  beginTaking(move: Move, step: Step): void {
    this.taking = { move, step }
  }

  /** For a step whose commit ended without a record: it was refused, or changed nothing. */
  stopTaking(): void {
    this.taking = undefined
  }

  /** @param isOwn Whether this history has made the commit. */
  record(record: TransactionRecord<unknown>, isOwn: boolean): void {
    const { origin, undoable, covers, next } = record
    const { tracked } = this
    // The steps belong to a state that is gone, and after a log-out to someone else.
    if (((origin === 'load' && record.patches.length) || origin === 'reset') && tracked.overlaps(covers)) {
      tracked.restart(next)
      return this.clear()
    }
    const before = tracked.state
    const change = tracked.follow(record)
    const isForeign = origin === 'remote' || origin === 'undo' || origin === 'redo'
    if (isOwn && this.taking) {
      this.settle(change)
    } else if (isForeign || undoable === false) {
      for (const stack of [this.undo, this.redo])
        stack.carryOver({ ...change, holdsCopies: origin === 'remote', isForeign }, tracked.state)
    } else if (change.patches.length) {
      this.redo.clear()
      this.add(record, reversed(change), before)
    }
  }

  private settle(done: Reversible): void {
    const { move, step } = this.taking!
    const { state } = this.tracked
    this.taking = undefined
    // A server may refuse an earlier change in the middle of a drag.
    if (move.name !== 'cancel' || step === this.run?.step) this.run = undefined
    this[directionOf(move)].settle(step, done, state)
    if (move.name === 'cancel') this.redo.carryOver(done, state)
    else if (done.patches.length) this[move.name === 'undo' ? 'redo' : 'undo'].push(new Step(step, reversed(done)))
  }

  private add(record: TransactionRecord<unknown>, back: Reversible, before: unknown): void {
    const { origin, time, paths } = record
    const { state } = this.tracked
    const part = this.groupMs ? partOf(paths, back.inversePatches, state) : undefined
    const joined = this.stepToJoin(record, back, part, before)
    const step = joined ?? new Step(record, back)
    this.run = { step, origin, time, part }
    if (!joined) this.undo.push(step)
    else if (!step.extend(back, state)) this.undo.settle(step, step, state)
  }

  private stepToJoin(
    { label, group, origin, time }: TransactionRecord<unknown>,
    { patches }: Reversible,
    part: Path | undefined,
    before: unknown,
  ): Step | undefined {
    const { run } = this
    if (run?.origin !== origin || run.step !== this.undo.top || run.step === this.taking?.step) return undefined
    const { step } = run
    if (!Object.is(group, step.group)) return undefined
    // A run of jumps is one step: dragging a devtool's slider would otherwise push the user's own steps out.
    const isGrouped = origin === 'jump' || group !== undefined
    const isSoon = time >= run.time && time - run.time < this.groupMs
    if (!(isGrouped || (isSoon && label === step.label)) || this.undo.update(before).length) return undefined
    const isSamePart = part && run.part?.length === part.length && startsWith(part, run.part)
    return isGrouped || isSamePart || workOnSamePlaces(step.patches, patches) ? step : undefined
  }
}
