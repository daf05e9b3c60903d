import type { Gate } from '../draft/scope.js'
import { ClosedError, type ClosedReason } from '../errors.js'
import type { Path } from '../types.js'
import { formatPath } from '../value/path.js'
import type { Origin, TransactionStatus } from './api.js'

const EXPLANATIONS: Record<ClosedReason, string> = {
  committing: 'is committing',
  committed: 'has committed',
  rolledBack: 'was rolled back',
  refused: 'was refused and rolled back',
  aborted: 'was aborted and rolled back',
  timeout: 'was open past its timeoutMs and was rolled back',
  collected: 'was dropped while open and was rolled back',
}

/**
 * All that a store knows of a transaction. It must never lead to the drafts: the store, its timers and its queue hold
 * tickets, and a dropped transaction has to stay collectable.
 */
export class Ticket implements Gate {
  readonly id: number
  readonly label: string | undefined
  paths: readonly Path[]
  readonly optimistic: boolean
  origin: Origin = 'local'
  status: TransactionStatus | 'waiting' = 'waiting'
  /** Whether its paths are borrowed, which begins when its turn comes. */
  isHolding = false
  /** Whether the extensions' `prepare` has run for it. */
  isPrepared = false
  isInAsyncRecipe = false
  /** How many commits by subscribers led to it. */
  generation = 0
  reason: ClosedReason = 'committing'
  cause: unknown = undefined
  stack: string | undefined = undefined
  openedAt = 0
  timeoutMs: number | undefined = undefined
  /** Fails the promise of the async form that waits for it or runs it. */
  reject: ((error: unknown) => void) | undefined = undefined
  /** Continues a waiting transaction. */
  proceed: (() => void) | undefined = undefined
  /** The waiting tickets to look at again when this one ends. */
  followers: Ticket[] | undefined = undefined
  private cleanups: (() => void)[] | undefined = undefined

  constructor(id: number, label: string | undefined, paths: readonly Path[], optimistic: boolean) {
    this.id = id
    this.label = label
    this.paths = paths
    this.optimistic = optimistic
  }

  get isClosed(): boolean {
    return this.status === 'committed' || this.status === 'rolledBack'
  }

  onClose(cleanup: () => void): void {
    if (this.isClosed) cleanup()
    else (this.cleanups ??= []).push(cleanup)
  }

  close(reason: ClosedReason, cause?: unknown): void {
    this.status = reason === 'committed' ? reason : 'rolledBack'
    this.reason = reason
    this.cause = cause
    this.proceed = this.reject = undefined
    this.cleanups?.splice(0).forEach((cleanup) => cleanup())
  }

  describe(): string {
    return `transaction ${this.label ? `"${this.label}" ` : ''}on ${this.paths.map(formatPath).join(', ')}`
  }

  /** The end of a message about it. */
  get whereOpened(): string {
    return this.stack ? `\nIt was opened:\n${this.stack}` : ''
  }

  closedError(): ClosedError {
    return new ClosedError(
      `The ${this.describe()} ${EXPLANATIONS[this.reason]}, so it and its drafts can't be used. Open a new one, or keep current(draft) for later.`,
      this.reason,
      this.cause === undefined ? undefined : { cause: this.cause },
    )
  }
}
