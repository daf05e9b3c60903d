import type { Delta } from '../draft/root.js'
import type { Frame } from '../draft/scope.js'
import { current } from '../draft/snapshot.js'
import { BorrowError, ClosedError, ConflictError, type Issue, sentences } from '../errors.js'
import { DISPOSE, advice } from '../platform.js'
import type { Path } from '../types.js'
import type { Fields } from '../value/container.js'
import { formatPath } from '../value/path.js'
import type { Commit, Savepoint, Transaction, TransactionStatus } from './api.js'
import type { SealedEdits } from './baseline.js'
import { checkWork } from './check.js'
import { refuse, runCommit } from './commit.js'
import type { Engine } from './engine.js'
import type { Target } from './open.js'
import { writePath, writeSlices } from './paths.js'
import { prepare } from './prepare.js'
import type { Work } from './work.js'

/** How an add-on makes a transaction its own, as a `Prison` does for its cells. */
export interface Adapter {
  /** What the transaction shows in the place of its target's draft. */
  readonly draft?: { get(): unknown; set(value: unknown): void; current(): unknown } | undefined
  /** A joined transaction's commit runs no rules, so this is the last chance to edit. A throw rolls it back. */
  beforeJoinedCommit?(): void
  /** Makes edits for the rules of `check()` to see. They are taken back afterwards. */
  beforeCheck?(): void
  /** For drafts that the adapter keeps: what a savepoint's rollback has to do besides. */
  savepoint?(): () => void
}

export function isTransactionOf(engine: Engine, value: unknown): value is TransactionHandle {
  return value instanceof TransactionHandle && value.work.engine === engine
}

/** The transaction that the user holds. */
export class TransactionHandle implements Transaction<unknown> {
  readonly work: Work
  readonly target: Target
  /** Its path is one of the drafts as they were after so many intakes of others' changes. */
  private readonly intakes: number
  protected adapter: Adapter | undefined = undefined

  constructor(work: Work, target: Target) {
    this.work = work
    this.target = target
    this.intakes = work.intakes
  }

  get status(): TransactionStatus {
    return this.work.ticket.status as TransactionStatus
  }

  get isJoined(): boolean {
    return false
  }

  adapt(adapter: Adapter): void {
    this.adapter = adapter
  }

  assertOpen(): void {
    this.work.scope.assertOpen()
  }

  /** Where its value is in the drafts. It has none once they have taken in the removal of its row. */
  get path(): Path | undefined {
    const { work, intakes } = this
    const path = this.target.paths[0]!
    return work.intakes === intakes ? path : work.baseline.followInDrafts(path, intakes)
  }

  requirePath(): Path {
    const { path, target } = this
    if (path) return path
    throw new ConflictError(
      sentences(
        `Another commit removed or replaced ${formatPath(target.paths[0]!)} while the ${this.work.ticket.describe()} was open.`,
        advice('Start again from the latest value.'),
      ),
      [target.paths[0]!],
    )
  }

  get draft(): unknown {
    this.assertOpen()
    if (this.adapter?.draft) return this.adapter.draft.get()
    return this.work.root.read(this.target.names ? [] : this.requirePath())
  }

  set draft(value: unknown) {
    this.assertOpen()
    const { names } = this.target
    if (this.adapter?.draft) this.adapter.draft.set(value)
    else if (names) writeSlices(this.work.root, names, value)
    else writePath(this.work.root, this.requirePath(), value)
  }

  current(): unknown {
    this.assertOpen()
    if (this.adapter?.draft) return this.adapter.draft.current()
    const snapshot = current(this.draft)
    const { names } = this.target
    // The root's draft also shows the slices that others have joined.
    if (!names || names.length === Object.keys(snapshot as object).length) return snapshot
    return Object.freeze(Object.fromEntries(names.map((name) => [name, (snapshot as Fields)[name]])))
  }

  check(): Issue[] {
    this.assertOpen()
    const { work, adapter } = this
    work.engine.requireWritable()
    if (!adapter?.beforeCheck) return checkWork(work).issues
    const frame = work.scope.savepoint()
    try {
      adapter.beforeCheck()
      return checkWork(work).issues
    } finally {
      work.scope.rollbackTo(frame)
      work.scope.release(frame)
    }
  }

  savepoint(): Savepoint {
    this.assertOpen()
    const { scope } = this.work
    const frame = scope.savepoint()
    const rollBackAdapter = this.adapter?.savepoint?.()
    return {
      rollback: () => {
        this.assertOpen()
        rollBackTo(this.work, frame)
        rollBackAdapter?.()
      },
    }
  }

  /** Ends the editing, and gives what was changed. */
  seal(): SealedEdits {
    this.assertOpen()
    const { work } = this
    work.engine.requireWritable()
    try {
      if (work.joined?.length) {
        throw new BorrowError(
          'BORROWED',
          sentences(
            `The ${work.ticket.describe()} can't commit while one that joined it is still open, since half of that would be published.`,
            advice('Await it first.'),
          ),
        )
      }
      const edits = work.seal(true)
      work.ticket.beginCommit()
      return edits
    } catch (error) {
      throw refuse(work, error)
    }
  }

  commit(): Commit {
    return runCommit(this.work, this.seal(), false) as Commit
  }

  async commitAsync(): Promise<Commit> {
    return commitSealed(this.work, this.seal())
  }

  rollback(): void {
    this.fail()
  }

  /** Rolls back. `error` is what the recipe threw, if it did. */
  fail(error?: unknown): void {
    const { engine, ticket } = this.work
    if (ticket.status !== 'open') return
    // An async recipe that rolls back by itself goes on to its end, and its promise is kept.
    ticket.releasePromise()
    engine.abandon(ticket, 'rolledBack', error, engine.hooks.length ? this.work.describeEdits() : undefined)
  }

  [DISPOSE](): void {
    if (this.status !== 'open') return
    const { work } = this
    if (work.engine.isDevelopment && !this.isJoined && work.describeEdits()?.patches.length) {
      console.warn(
        `mutguard: the ${work.ticket.describe()} left its block with changes and no commit(), so it was rolled back.`,
      )
    }
    this.rollback()
  }
}

export function commitSealed(work: Work, edits: SealedEdits): Commit | Promise<Commit> {
  const commit = () => runCommit(work, edits, true)
  return edits.patches.length ? commitInTurn(work, commit, edits) : commit()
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
  ticket.endPreparation()
  return engine.commits.inTurn(async () => {
    if (ticket.isClosed) throw ticket.reason === 'aborted' ? ticket.cause : ticket.closedError()
    return commit()
  })
}

export function rollBackTo(work: Work, frame: Frame): void {
  const frames = work.scope.frames!
  const depth = frames.indexOf(frame)
  if (depth < 0) {
    throw new ClosedError(
      sentences(
        'This savepoint is gone: the transaction was rolled back to an earlier one.',
        advice('Take a new savepoint.'),
      ),
      'rolledBack',
    )
  }
  for (const joined of work.joined?.slice() ?? []) if (frames.indexOf(joined.frame) > depth) joined.end('rolledBack')
  work.scope.rollbackTo(frame)
}
