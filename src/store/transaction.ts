import type { Delta } from '../draft/root.js'
import type { Frame } from '../draft/scope.js'
import { current } from '../draft/snapshot.js'
import { BorrowError, ClosedError, ConflictError, type Issue, ValidationError } from '../errors.js'
import { DISPOSE } from '../platform.js'
import type { Fields } from '../value/container.js'
import type { Commit, Savepoint, Transaction, TransactionStatus } from './api.js'
import { describe, merge, refuse, repair, runCommit } from './commit.js'
import type { Target } from './open.js'
import { writePath, writeSlices } from './paths.js'
import { prepare } from './prepare.js'
import { validate } from './validate.js'
import type { Work } from './work.js'

/** The transaction that the user holds. */
export class TransactionHandle implements Transaction<unknown> {
  readonly work: Work
  readonly target: Target

  constructor(work: Work, target: Target) {
    this.work = work
    this.target = target
  }

  get status(): TransactionStatus {
    return this.work.ticket.status as TransactionStatus
  }

  protected get isOutermost(): boolean {
    return true
  }

  assertOpen(): void {
    this.work.scope.assertOpen()
  }

  get draft(): unknown {
    this.assertOpen()
    const { names, paths } = this.target
    return this.work.root.read(names ? [] : paths[0]!)
  }

  set draft(value: unknown) {
    this.assertOpen()
    const { names, paths } = this.target
    if (names) writeSlices(this.work.root, names, value)
    else writePath(this.work.root, paths[0]!, value)
  }

  current(): unknown {
    const snapshot = current(this.draft)
    const { names } = this.target
    // The root's draft also shows the slices that others have joined.
    if (!names || names.length === Object.keys(snapshot as object).length) return snapshot
    return Object.freeze(Object.fromEntries(names.map((name) => [name, (snapshot as Fields)[name]])))
  }

  check(): Issue[] {
    this.assertOpen()
    const { work } = this
    work.engine.requireWritable()
    return checkWork(work).issues
  }

  savepoint(): Savepoint {
    this.assertOpen()
    const { scope } = this.work
    const frame = scope.savepoint()
    return {
      rollback: () => {
        this.assertOpen()
        rollBackTo(this.work, frame)
      },
    }
  }

  /** Ends the editing, and gives what was changed. */
  private seal(): Delta {
    this.assertOpen()
    const { work } = this
    work.engine.requireWritable()
    try {
      if (work.joined?.length) {
        throw new BorrowError(
          'BORROWED',
          `The ${work.ticket.describe()} can't commit while one that joined it is still open, since half of that would be published. Await it first.`,
        )
      }
      const edits = work.root.seal(true)
      work.ticket.status = 'committing'
      return edits
    } catch (error) {
      throw refuse(work, error)
    }
  }

  commit(): Commit {
    return runCommit(this.work, this.seal(), false) as Commit
  }

  async commitAsync(): Promise<Commit> {
    const { work } = this
    const edits = this.seal()
    if (!edits.patches.length) return runCommit(work, edits, true)
    return commitInTurn(work, () => runCommit(work, edits, true), edits)
  }

  rollback(): void {
    this.fail()
  }

  /** Rolls back. `error` is what the recipe threw, if it did. */
  fail(error?: unknown): void {
    const { engine, ticket } = this.work
    if (ticket.status !== 'open') return
    // An async recipe that rolls back by itself goes on to its end, and its promise is kept.
    ticket.reject = undefined
    engine.abandon(ticket, 'rolledBack', error, engine.hooks.length ? this.work.describeEdits() : undefined)
  }

  [DISPOSE](): void {
    if (this.status !== 'open') return
    const { work } = this
    if (work.engine.isDevelopment && this.isOutermost && work.describeEdits()?.patches.length) {
      console.warn(
        `mutguard: the ${work.ticket.describe()} left its block with changes and no commit(), so it was rolled back.`,
      )
    }
    this.rollback()
  }
}

/** Calls `commit` once the extensions are ready and the commits ahead of it are through. */
export async function commitInTurn(
  work: Pick<Work, 'engine' | 'ticket'>,
  commit: () => Commit | Promise<Commit>,
  edits?: Delta,
): Promise<Commit> {
  const { engine, ticket } = work
  const preparing = prepare(engine, ticket)
  if (preparing) await preparing.catch((error) => Promise.reject(refuse(work, error, edits)))
  const run = async () => {
    if (ticket.isClosed) throw ticket.reason === 'aborted' ? ticket.cause : ticket.closedError()
    return commit()
  }
  return engine.saving || engine.commitQueue.length
    ? new Promise((resolve) => engine.commitQueue.push(() => resolve(run())))
    : run()
}

/** Steps 1 to 3 on the edits so far, which stay as they are. */
export function checkWork(work: Work): { value: unknown; issues: Issue[] } {
  const { engine, ticket } = work
  let delta = work.root.seal(false)
  try {
    delta = repair(engine, merge(work, delta))
    if (delta.patches.length) validate(engine, describe(engine, ticket, delta, false))
    return { value: delta.patches.length ? delta.next : engine.state, issues: [] }
  } catch (error) {
    if (error instanceof ValidationError) return { value: delta.next, issues: [...error.issues] }
    if (!(error instanceof ConflictError)) throw error
    const issues = error.paths.map((path): Issue => {
      const slice = engine.names && (path[0] as string)
      return {
        message: 'Another commit changed this first.',
        path: path.slice(engine.names ? 1 : 0),
        slice,
        rule: 'merge',
      }
    })
    return { value: delta.next, issues }
  }
}

export function rollBackTo(work: Work, frame: Frame): void {
  const frames = work.scope.frames!
  const depth = frames.indexOf(frame)
  if (depth < 0) {
    throw new ClosedError(
      'This savepoint is gone: the transaction was rolled back to an earlier one. Take a new savepoint.',
      'rolledBack',
    )
  }
  for (const joined of work.joined?.slice() ?? []) if (frames.indexOf(joined.frame) > depth) joined.end('rolledBack')
  work.scope.rollbackTo(frame)
}
