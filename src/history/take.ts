// Commits the top step of a stack.
import { AccessError, BorrowError, ConflictError } from '../errors.js'
import type { Commit, Extensible, Extension } from '../index.js'
import { placeOf } from '../patch/patch.js'
import { keepProcessAlive } from '../platform.js'
import type { Patch, Path } from '../types.js'
import { PathSet } from '../value/path-set.js'
import { listPaths } from '../value/path.js'
import type { Step } from './stack.js'
import type { Direction, Steps } from './steps.js'

function conflict(direction: Direction, { label }: Step, paths: readonly Path[]): ConflictError {
  const places = listPaths(paths)
  return new ConflictError(
    `Can't ${direction} ${label ? `"${label}"` : 'this step'}: another commit has since changed ${places}. The step is dropped, and the next ${direction} takes the one behind it.`,
    paths,
  )
}

export class Taker<T> {
  private readonly store: Extensible<T>
  private readonly extension: Extension<T>
  private readonly steps: Steps
  private readonly onChange: () => void
  private queue: Promise<unknown> = Promise.resolve()
  /** Set while an async undo or redo waits for a borrow. They go one at a time. */
  private onWake: (() => void) | undefined

  constructor(store: Extensible<T>, extension: Extension<T>, steps: Steps, onChange: () => void) {
    this.store = store
    this.extension = extension
    this.steps = steps
    this.onChange = onChange
  }

  /** @param isUpToDate Whether the stacks have heard of every commit. Inside another extension's hook they may not. */
  take(direction: Direction, isUpToDate: boolean): boolean {
    if (this.steps.taking || !isUpToDate) {
      throw new BorrowError(
        'COMMIT_IN_PROGRESS',
        `Can't ${direction} while another commit is still being saved or recorded. Use ${direction}Async(), which waits for it.`,
      )
    }
    const step = this.steps[direction].top
    if (!step) return false
    const begin = () => this.begin(direction, step)
    // Read inside the commit, so that a conflict is logged like any other refusal.
    const edit = {
      get patches() {
        return begin()
      },
    }
    try {
      this.end(direction, step, this.extension.commit(edit, { origin: direction, label: step.label }))
    } catch (error) {
      throw this.fail(direction, step, error)
    }
    return true
  }

  takeAsync(direction: Direction): Promise<boolean> {
    const taken = this.queue.then(() => this.takeInTurn(direction))
    this.queue = taken.catch(() => {})
    return taken
  }

  private async takeInTurn(direction: Direction): Promise<boolean> {
    const stack = this.steps[direction]
    for (;;) {
      while (this.isBorrowed(direction)) await this.nextWake()
      const step = stack.top
      let hasBegun = false
      // The commits ahead of this one may put another step on top. It then starts again, under that step's label.
      const edit = () => {
        hasBegun = !!step && step === stack.top && !this.isBorrowed(direction)
        return { patches: hasBegun ? this.begin(direction, step!) : [] }
      }
      try {
        const commit = await this.extension.commitAsync(edit, { origin: direction, label: step?.label })
        if (hasBegun) this.end(direction, step!, commit)
      } catch (error) {
        throw hasBegun ? this.fail(direction, step!, error) : error
      }
      if (hasBegun || !stack.top) return hasBegun
    }
  }

  /** Tells an async undo or redo to look again, since a transaction has ended or the steps have changed. */
  wake(): void {
    this.onWake?.()
  }

  private async nextWake(): Promise<void> {
    const letProcessExit = keepProcessAlive()
    await new Promise<void>((resolve) => (this.onWake = resolve))
    this.onWake = undefined
    letProcessExit()
  }

  /** Whether an open transaction is in the way of the top step. */
  private isBorrowed(direction: Direction): boolean {
    const stack = this.steps[direction]
    const places = new PathSet(stack.update(this.steps.state).length ? [] : (stack.top?.patches.map(placeOf) ?? []))
    return this.store
      .openTransactions()
      .some(({ optimistic, paths }) => !optimistic && paths.some((held) => places.overlaps(held)))
  }

  private begin(direction: Direction, step: Step): readonly Patch[] {
    const overwritten = this.steps[direction].update(this.steps.state)
    if (overwritten.length) throw conflict(direction, step, overwritten)
    this.steps.beginTaking(direction, step)
    return step.patches
  }

  /** A commit that changed something is settled when it is recorded. One that changed nothing never is. */
  private end(direction: Direction, step: Step, commit: Commit): void {
    if (commit.patches.length) return
    this.steps.stopTaking()
    this.steps[direction].remove(step)
    this.onChange()
  }

  /** A rule, a borrow or the storage may let the step through later, so it stays. One that lost its place can't. */
  private fail(direction: Direction, step: Step, error: unknown): unknown {
    this.steps.stopTaking()
    const hasNoPlace = error instanceof AccessError && error.code === 'NO_SUCH_PATH'
    if (!hasNoPlace && !(step.since.length && error instanceof ConflictError)) return error
    this.steps[direction].remove(step)
    this.onChange()
    return hasNoPlace ? conflict(direction, step, step.patches.map(placeOf)) : error
  }
}
