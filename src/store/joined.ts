import type { Frame } from '../draft/scope.js'
import { ClosedError, requireArgument, sentences } from '../errors.js'
import { advice, reasonOf } from '../platform.js'
import { isEqual } from '../value/equal.js'
import { PathSet } from '../value/path-set.js'
import type { Commit, TransactionStatus } from './api.js'
import { emptyCommit } from './engine.js'
import type { Target } from './open.js'
import { requirePlaceInDraft } from './paths.js'
import { TransactionHandle, isTransactionOf, rollBackTo } from './transaction.js'

/** A transaction that has joined another. It shares the drafts, and its rollback is a savepoint's. */
export class JoinedHandle extends TransactionHandle {
  readonly frame: Frame
  private readonly parent: TransactionHandle
  private ownStatus: TransactionStatus = 'open'
  /** What it and those that joined it may have written. */
  private readonly paths: PathSet
  /** Others may have written to the drafts since it began: only a synchronous recipe rules that out. */
  private readonly mayInterleave: boolean
  private hasOverlappingSibling = false
  private stopListening: (() => void) | undefined

  constructor(parent: TransactionHandle, target: Target, signal: AbortSignal | undefined, mayInterleave: boolean) {
    requireArgument(
      isTransactionOf(target.engine, parent),
      'The transaction option takes an open transaction of the same store.',
    )
    const { work } = parent
    parent.assertOpen()
    work.engine.requireWritable()
    if (!target.keepsView) work.extend(target.paths)
    super(work, target)
    if (!work.root.isWhole(target.paths[0]!)) requirePlaceInDraft(work.root, target.paths[0]!)
    this.parent = parent
    this.mayInterleave = mayInterleave
    this.paths = new PathSet(target.paths)
    for (const other of work.joined ?? []) {
      if (this.descendsFrom(other)) {
        for (const path of target.paths) if (!other.paths.covers(path)) other.paths.add(path)
      } else if (target.paths.some((path) => other.paths.overlaps(path))) {
        other.hasOverlappingSibling = this.hasOverlappingSibling = true
      }
    }
    this.frame = work.scope.savepoint()
    work.addJoined(this)
    if (signal) this.listenForAbort(signal)
  }

  private listenForAbort(signal: AbortSignal): void {
    const abort = () => this.fail(reasonOf(signal))
    signal.addEventListener('abort', abort)
    this.stopListening = () => signal.removeEventListener('abort', abort)
  }

  private descendsFrom(other: TransactionHandle): boolean {
    return this.parent === other || (this.parent instanceof JoinedHandle && this.parent.descendsFrom(other))
  }

  override get isJoined(): boolean {
    return true
  }

  override get status(): TransactionStatus {
    const outer = super.status
    return this.ownStatus === 'open' || outer === 'rolledBack' ? outer : this.ownStatus
  }

  override assertOpen(): void {
    super.assertOpen()
    if (this.ownStatus === 'open') return
    throw new ClosedError(
      sentences('This transaction joined another, and has ended.', advice('Use the outer one.')),
      this.ownStatus,
    )
  }

  end(status: TransactionStatus): void {
    this.work.removeJoined(this)
    this.ownStatus = status
    this.stopListening?.()
    this.work.scope.release(this.frame)
  }

  /** Nothing is published yet, so its `Commit` has no patches. */
  override commit(): Commit {
    this.assertOpen()
    try {
      this.adapter?.beforeJoinedCommit?.()
    } catch (error) {
      this.fail(error)
      throw error
    }
    this.end('committed')
    return emptyCommit(this.work.ticket)
  }

  override async commitAsync(): Promise<Commit> {
    return this.commit()
  }

  override fail(error?: unknown): void {
    if (this.status !== 'open') return
    const { work } = this
    const othersEdits = () =>
      this.mayInterleave && work.describeEdits()?.patches.filter(({ path }) => !this.paths.overlaps(path))
    const before = othersEdits()
    const hasLaterSibling = work
      .joined!.slice(work.joined!.indexOf(this) + 1)
      .some((other) => !other.descendsFrom(this))
    rollBackTo(work, this.frame)
    this.end('rolledBack')
    // A savepoint can't tell whose edits it undid. If some may be another's, going on would lose them in silence.
    if ((this.mayInterleave && (this.hasOverlappingSibling || hasLaterSibling)) || !isEqual(before, othersEdits()))
      work.engine.abandon(work.ticket, 'rolledBack', error)
  }
}
