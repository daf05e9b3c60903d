// The store's one inner door, for the add-ons that need more than its public interface. The types here name all that
// they may touch, and the casts in this file are the only ones between those and the store's own classes.
import { guard as guardTarget, mutate as mutateTarget } from './operations.js'
import type { Delta } from '../draft/root.js'
import type { Path } from '../types.js'
import { isShallowEqual } from '../value/shallow.js'
import type { Commit, Recipe, Transaction, TransactionOptions } from './api.js'
import type { Baseline } from './baseline.js'
import { locateIssues as locate } from './check.js'
import { commitWhenFree } from './commit-when-free.js'
import { refuse } from './commit.js'
import type { Engine } from './engine.js'
import { Hold } from './hold.js'
import { type RebasedEdits, rebaseEdits } from './merge.js'
import type { Target } from './open.js'
import { HOME, PATH, Part, TARGET } from './part.js'
import type { Subscribers } from './subscribers.js'
import type { Ticket } from './ticket.js'
import { type TransactionHandle, isTransactionOf } from './transaction.js'
import type { Work } from './work.js'

export { commitCount, withoutWrites } from './all-stores.js'
export type { Settings } from './api.js'
export { followPath } from './auto-place.js'
export { NO_OPTIONS, checkOptions } from './open.js'
export { labelOfUpdate, replacing } from './operations.js'
export { writePath } from './paths.js'
export {
  INITIAL,
  type Status,
  type ValueSource,
  WATCH,
  type Watchable,
  initialOf,
  isValueSource,
  readSource,
  watchSource,
} from './readable.js'
export { looksLikeReplacement, requireSyncResult } from './recipe.js'
export { type RepairShortcut, repairShortcuts } from './repair.js'
export type { SliceChange } from './each.js'
export { checkRules, checkedBy, isSchema } from './rules.js'
export { validateWith } from './schema.js'
export type { Adapter } from './transaction.js'

export interface InnerEngine extends Pick<
  Engine,
  'state' | 'names' | 'draftSettings' | 'report' | 'hooks' | 'rehearse'
> {
  /** The open transaction whose recipe is on the call stack. A write that is made now joins it. */
  readonly runningRecipe: InnerTransaction | undefined
  readonly subscribers: Pick<Subscribers, 'add'>
  readonly commits: Pick<Engine['commits'], 'expect'>
  readonly borrows: { visitOverlapping(paths: readonly Path[], visit: (ticket: InnerTicket) => void): void }
}

/** Paths of one store. The first is what a transaction's `draft` shows, and all are borrowed. */
export interface InnerTarget {
  readonly engine: InnerEngine
  readonly paths: readonly Path[]
  /** A transaction that joins on it goes on from the drafts as they are, and doesn't see later commits. */
  readonly keepsView?: boolean
}

export type InnerTicket = Readonly<
  Pick<
    Ticket,
    | 'id'
    | 'label'
    | 'paths'
    | 'borrowed'
    | 'status'
    | 'isHolding'
    | 'isClosed'
    | 'reason'
    | 'whereOpened'
    | 'onClose'
    | 'closedError'
  >
>

export interface InnerTransaction
  extends
    Transaction<unknown>,
    Pick<TransactionHandle, 'isJoined' | 'path' | 'requirePath' | 'assertOpen' | 'adapt' | 'fail'> {
  readonly target: InnerTarget
  /** What it shares with the transactions that have joined it, or that it has joined. */
  readonly work: Pick<Work, 'root' | 'scope' | 'seal' | 'readLatest' | 'editedNode'> & {
    readonly ticket: InnerTicket
    readonly baseline: Pick<Baseline, 'state' | 'theirs' | 'catchUp' | 'moveTo' | 'editsIn' | 'intakes'>
    readonly joined: readonly InnerTransaction[] | undefined
  }
}

export interface InnerHold extends Pick<Hold, 'release' | 'endWith'> {
  readonly ticket: InnerTicket
}

export function guard(target: InnerTarget, options: TransactionOptions): InnerTransaction {
  return guardTarget(target as Target, options)
}

export function mutate(
  target: InnerTarget,
  recipe: (draft: unknown, transaction: InnerTransaction) => unknown,
  options: TransactionOptions,
  label?: string,
): unknown {
  return mutateTarget(target as Target, recipe as Recipe<unknown, unknown>, options, label)
}

/** Borrows paths for reading. Every kind of write to them waits or is refused, until it is released. */
export function hold(target: InnerTarget, options: TransactionOptions, label: string, canLeak: boolean): InnerHold {
  return new Hold(target as Target, options, label, canLeak)
}

export function isInnerTransaction(engine: InnerEngine, value: unknown): value is InnerTransaction {
  return isTransactionOf(engine as Engine, value)
}

/** Ends a transaction without a line in the log, as when its edits live on in another. */
export function discard(transaction: InnerTransaction): void {
  const { engine, ticket } = (transaction as TransactionHandle).work
  engine.discard(ticket)
}

/** Ends a transaction as if a commit of `edits` had failed with `error`. Gives the error. */
export function refuseEdits(transaction: InnerTransaction, error: unknown, edits: Delta): unknown {
  return refuse((transaction as TransactionHandle).work, error, edits)
}

/** An optimistic transaction's edits so far, or some earlier ones, on the latest state. */
export function rebaseOnLatest({ work }: InnerTransaction, edits: Delta = work.seal(false)): RebasedEdits {
  return rebaseEdits(work as Work, edits)
}

export const locateIssues = (transaction: InnerTransaction) => locate((transaction as TransactionHandle).work)

/** Commits an optimistic transaction. If what it changes is borrowed, it waits its turn. */
export function commitInLine(transaction: InnerTransaction): Promise<Commit> {
  return commitWhenFree(transaction as TransactionHandle)
}

/** Whether this is a store, a `MutGuard` or a result of `at`, and not somebody's own `Guarded`. */
export function isPart(source: unknown): boolean {
  return source instanceof Part
}

/** The store of a part, and its path there. */
export function targetOf(part: object): InnerTarget {
  return (part as Part<unknown>)[TARGET]
}

/** `at` makes a new object each time. This tells whether two are for the same path of the same source. */
export function isSamePart(a: unknown, b: unknown): boolean {
  return (
    a instanceof Part &&
    b instanceof Part &&
    a[HOME] === b[HOME] &&
    a.constructor === b.constructor &&
    isShallowEqual(a[PATH], b[PATH])
  )
}
