import type { Gate } from '../draft/scope.js'
import { ClosedError, type ClosedReason } from '../errors.js'
import { now } from '../platform.js'
import type { Path } from '../types.js'
import { PathSet } from '../value/path-set.js'
import { formatPath } from '../value/path.js'
import type { Origin, TransactionStatus } from './api.js'
import { fromCallSite } from './call-site.js'
import type { Provenance } from './hooks.js'

const EXPLANATIONS: Record<ClosedReason, string> = {
  committing: 'is committing',
  committed: 'has committed',
  rolledBack: 'was rolled back',
  refused: 'was refused and rolled back',
  aborted: 'was aborted and rolled back',
  timeout: 'was open past its timeoutMs and was rolled back',
  collected: 'was dropped while open and was rolled back',
}

/** What is fixed when a transaction is asked for. */
interface Terms {
  readonly label?: string | undefined
  readonly optimistic?: boolean | undefined
  readonly origin?: Origin | undefined
  readonly timeoutMs?: number | undefined
  readonly group?: unknown
  readonly undoable?: boolean | undefined
}

/** How far the extensions' `prepare` hooks have got. */
type Preparation = 'not begun' | 'waiting' | 'has waited' | 'done at once'

/**
 * All that a store knows of a transaction. It must never lead to the drafts: the store, its timers and its queue hold
 * tickets, and a dropped transaction has to stay collectable.
 *
 * It goes from 'waiting' through 'open' and 'committing' to 'committed', or from any of those to 'rolledBack'.
 */
export class Ticket implements Gate {
  readonly id: number
  readonly label: string | undefined
  readonly origin: Origin
  readonly timeoutMs: number | undefined
  readonly group: unknown
  readonly undoable: boolean
  /** How many commits by subscribers led to it. */
  readonly generation: number
  paths: readonly Path[]
  optimistic: boolean
  status: TransactionStatus | 'waiting' = 'waiting'
  /** Whether its paths are borrowed, which begins when its turn comes. */
  isHolding = false
  isInAsyncRecipe = false
  /** Why it is no longer open. */
  reason: ClosedReason = 'committing'
  cause: unknown = undefined
  /** Set only where there is something to tell. */
  provenance: Provenance | undefined = undefined
  preparation: Preparation = 'not begun'
  /** Why it is to be aborted, unless it commits as soon as it has started. */
  deferredAbort: { readonly cause: unknown } | undefined = undefined
  /** 0 until something needs its age. */
  private openedAt = 0
  private readonly wholeStack: string | undefined
  private pathSet: PathSet | undefined = undefined
  private onTurn: (() => void) | undefined = undefined
  private reject: ((error: unknown) => void) | undefined = undefined
  /** The waiting tickets to look at again when this one ends. */
  private followers: Ticket[] | undefined = undefined
  private cleanups: (() => void)[] | undefined = undefined

  constructor(
    id: number,
    paths: readonly Path[],
    terms: Terms,
    fallbackLabel?: string,
    generation = 0,
    stack?: string,
  ) {
    this.id = id
    this.label = terms.label ?? fallbackLabel
    this.optimistic = terms.optimistic === true
    this.origin = terms.origin ?? 'local'
    this.timeoutMs = terms.timeoutMs
    this.group = terms.group
    this.undoable = terms.undoable !== false
    this.generation = generation
    this.wholeStack = stack
    this.paths = paths
  }

  get isClosed(): boolean {
    return this.status === 'committed' || this.status === 'rolledBack'
  }

  /** Its paths, for searching. Each call that joins it may add one. */
  get borrowed(): PathSet {
    return (this.pathSet ??= new PathSet(this.paths))
  }

  /** Where it was opened. Only in development. It is cut when it is read, since most are never read. */
  get stack(): string | undefined {
    return this.wholeStack && fromCallSite(this.wholeStack)
  }

  get ageMs(): number {
    return this.openedAt && now() - this.openedAt
  }

  /** @param reject Fails the promise of the async form, if the ticket ends without a commit. */
  awaitTurn(onTurn: () => void, reject: (error: unknown) => void): void {
    this.onTurn = onTurn
    this.reject = reject
  }

  /** From now on, the end of the ticket leaves the async form's promise alone. */
  releasePromise(): void {
    this.reject = undefined
  }

  addFollower(waiter: Ticket): void {
    ;(this.followers ??= []).push(waiter)
  }

  takeFollowers(): Ticket[] {
    return this.followers?.splice(0) ?? []
  }

  grantBorrow(): void {
    this.isHolding = true
  }

  extendBorrow(paths: readonly Path[]): void {
    const { borrowed } = this
    for (const path of paths) borrowed.add(path)
    this.paths = borrowed.paths
  }

  /** Turns an optimistic transaction into one that has yet to get its borrow of these paths. */
  askForBorrow(paths: readonly Path[]): void {
    this.paths = paths
    this.pathSet = undefined
    this.optimistic = this.isHolding = false
  }

  /** Continues the async form that has waited, unless the ticket has ended meanwhile. */
  takeTurn(): void {
    const { onTurn } = this
    this.onTurn = undefined
    onTurn?.()
  }

  notePreparation(preparation: Preparation): void {
    this.preparation = preparation
  }

  endPreparation(): void {
    if (this.preparation === 'waiting') this.preparation = 'has waited'
  }

  noteProvenance(more: Provenance): void {
    this.provenance = { ...this.provenance, ...more }
  }

  deferAbort(cause: unknown): void {
    this.deferredAbort = { cause }
  }

  open(): void {
    this.status = 'open'
  }

  startClock(): void {
    this.openedAt ||= now()
  }

  awaitRecipe(): void {
    this.isInAsyncRecipe = true
  }

  beginCommit(): void {
    this.status = 'committing'
  }

  onClose(cleanup: () => void): void {
    if (this.isClosed) cleanup()
    else (this.cleanups ??= []).push(cleanup)
  }

  close(reason: ClosedReason, cause?: unknown): void {
    const { reject } = this
    this.status = reason === 'committed' ? reason : 'rolledBack'
    this.reason = reason
    this.cause = cause
    this.onTurn = this.reject = undefined
    this.cleanups?.splice(0).forEach((cleanup) => cleanup())
    if (reason !== 'committed') reject?.(cause ?? this.closedError())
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
