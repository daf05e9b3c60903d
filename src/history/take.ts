// Commits a step.
import { AccessError, BorrowError, ConflictError, sentences } from '../errors.js'
import type { Commit, Extension } from '../index.js'
import { placeOf } from '../patch/patch.js'
import { advice, keepProcessAlive } from '../platform.js'
import type { Patch, Path } from '../types.js'
import { listPaths } from '../value/path.js'
import type { Step } from './stack.js'
import { type Move, type Steps, directionOf } from './steps.js'

function conflict({ name }: Move, { label }: Step, paths: readonly Path[]): ConflictError {
  const outcome =
    name === 'cancel'
      ? 'The step stays as it is.'
      : `The step is dropped, and the next ${name} takes the one behind it.`
  return new ConflictError(
    `Can't ${name} ${label ? `"${label}"` : 'this step'}: another commit has since changed ${listPaths(paths)}. ${outcome}`,
    paths,
  )
}

export class Taker<T> {
  private readonly extension: Extension<T>
  private readonly steps: Steps
  private readonly onChange: () => void
  private queue: Promise<unknown> = Promise.resolve()
  /** Set while an async move waits for a borrow. They go one at a time. */
  private onWake: (() => void) | undefined

  constructor(extension: Extension<T>, steps: Steps, onChange: () => void) {
    this.extension = extension
    this.steps = steps
    this.onChange = onChange
  }

  /** @param isUpToDate Whether the stacks have heard of every commit. Inside another extension's hook they may not. */
  take(move: Move, isUpToDate: boolean): boolean {
    if (this.steps.taking || !isUpToDate) {
      throw new BorrowError(
        'COMMIT_IN_PROGRESS',
        sentences(
          `Can't ${move.name} while another commit is still being saved or recorded.`,
          advice(`Use ${move.name}Async(), which waits for it.`),
        ),
      )
    }
    const step = this.steps.find(move)
    if (!step) return this.endWithoutStep(move)
    const begin = () => this.begin(move, step)
    // Read inside the commit, so that a conflict is logged like any other refusal.
    const edit = {
      get patches() {
        return begin()
      },
    }
    try {
      this.end(move, step, this.extension.commit(edit, { origin: directionOf(move), label: step.label }))
    } catch (error) {
      throw this.fail(move, step, error)
    }
    return true
  }

  takeAsync(move: Move): Promise<boolean> {
    const taken = this.queue.then(() => this.takeInTurn(move))
    this.queue = taken.catch(() => {})
    return taken
  }

  private async takeInTurn(move: Move): Promise<boolean> {
    const { steps } = this
    for (;;) {
      while (this.isBorrowed(move)) await this.nextWake()
      const step = steps.find(move)
      let hasBegun = false
      // The commits ahead of this one may put another step on top. It then starts again, under that step's label.
      const edit = () => {
        hasBegun = !!step && step === steps.find(move) && !this.isBorrowed(move)
        return { patches: hasBegun ? this.begin(move, step!) : [] }
      }
      try {
        const commit = await this.extension.commitAsync(edit, { origin: directionOf(move), label: step?.label })
        if (hasBegun) this.end(move, step!, commit)
      } catch (error) {
        throw hasBegun ? this.fail(move, step!, error) : error
      }
      if (hasBegun || !steps.find(move)) return hasBegun || this.endWithoutStep(move)
    }
  }

  /** Tells an async move to look again, since a transaction has ended or the steps have changed. */
  wake(): void {
    this.onWake?.()
  }

  private async nextWake(): Promise<void> {
    const letProcessExit = keepProcessAlive()
    await new Promise<void>((resolve) => (this.onWake = resolve))
    this.onWake = undefined
    letProcessExit()
  }

  /** Whether an open transaction is in the way of the move's step. */
  private isBorrowed(move: Move): boolean {
    const step = this.steps.find(move)
    const plan = step && this.steps.plan(move, step)
    return !!plan && !plan.overwritten.length && this.extension.isBorrowed(plan.patches.map(placeOf))
  }

  private begin(move: Move, step: Step): readonly Patch[] {
    const { overwritten, patches } = this.steps.plan(move, step)
    if (overwritten.length) throw conflict(move, step, overwritten)
    this.steps.beginTaking(move, step)
    return this.steps.tracked.forStore(patches)
  }

  /** A commit that changed something is settled when it is recorded. One that changed nothing never is. */
  private end(move: Move, step: Step, commit: Commit): void {
    if (commit.patches.length) return
    this.steps.stopTaking()
    this.steps[directionOf(move)].drop(step)
    this.onChange()
  }

  /** A step that is cancelled after it was undone must not come back by a redo. */
  private endWithoutStep(move: Move): false {
    const undone = move.name === 'cancel' && this.steps.redo.latestOf(move.group)
    if (undone) this.steps.redo.drop(undone)
    if (undone) this.onChange()
    return false
  }

  /**
   * A rule, a borrow or the storage may let the step through later, so it stays. One that lost its place can't, unless
   * that is to later steps, as it may be for a cancel.
   */
  private fail(move: Move, step: Step, error: unknown): unknown {
    this.steps.stopTaking()
    const hasNoPlace = error instanceof AccessError && error.code === 'NO_SUCH_PATH'
    if (move.name !== 'cancel' && (hasNoPlace || (step.since.length && error instanceof ConflictError))) {
      this.steps[move.name].drop(step)
      this.onChange()
    }
    return hasNoPlace ? conflict(move, step, step.patches.map(placeOf)) : error
  }
}
