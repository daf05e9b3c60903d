// The public interface of stores, slices and transactions.
import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Issue } from '../errors.js'
import type { Each, Patch, Path, PathIn, Snapshot, ValueAt } from '../types.js'
import type { Extension, Hooks } from './hooks.js'

declare global {
  // Lets these declarations compile without the `esnext.disposable` lib.
  interface SymbolConstructor {
    readonly dispose: unique symbol
  }
}

/** Where a change came from. `'remote'` is another tab or device, and `'reset'` is a save that was cleared or switched. */
export type Origin = 'local' | 'load' | 'remote' | 'import' | 'reset' | 'undo' | 'redo' | 'jump'

/** What a commit changed. Paths start at the store's root, or at the value of a lone `MutGuard`. */
export interface Commit {
  /** The transaction's number, unique in its store. */
  readonly id: number
  /** The `label` option, or else the recipe's name. */
  readonly label: string | undefined
  readonly origin: Origin
  /** The slices that changed. A lone `MutGuard` has none. */
  readonly slices: readonly string[]
  readonly patches: readonly Patch[]
  readonly inversePatches: readonly Patch[]
}

export interface RuleContext<T> {
  /** The last committed value. There is none when a whole state arrives: a load, an import, a jump, another tab's. */
  readonly previous: Snapshot<T> | undefined
  /** With paths from the value that the rule is given. */
  readonly patches: readonly Patch[]
  readonly origin: Origin
}

/**
 * Checks a value before it is saved. It refuses by throwing, or by returning `false`, a message, or a non-empty list
 * of `{ message, path? }`. A path counts from the value that the rule is given: its slice, or for a store's rule the root.
 */
export type Finish<T> = (next: Snapshot<T>, context: RuleContext<T>) => unknown

/** A slice's rules, which run in this order at each commit that changes it. */
export interface Rules<T> {
  /** Restores an invariant by editing the draft. To replace the value, as for a number, return the new one. */
  repair?: ((draft: T) => unknown) | undefined
  /**
   * Checks each new or changed row of an array, a Table, a Map or a record. It is a schema, or a function that refuses
   * as `finish` does. An object of those names collections inside the value.
   * @example new MutGuard({ nodes: [], edges: [] }, { each: { nodes: NodeSchema, edges: (edge) => edge.from !== edge.to } })
   */
  each?: Each<T> | undefined
  /** A synchronous Standard Schema, as of zod, valibot, ArkType or yup. It only checks, and its transforms are not applied. */
  schema?: StandardSchemaV1 | undefined
  finish?: Finish<T> | undefined
}

/** A transaction that the watchdog rolled back. */
export interface Leak {
  readonly reason: 'collected' | 'timeout'
  readonly label: string | undefined
  /** What it had borrowed first. */
  readonly path: Path
  /** Where it was opened. Only in development. */
  readonly stack: string | undefined
}

export interface Settings {
  /** Told of each leaked transaction. By default, a console warning. */
  onLeak?: ((leak: Leak) => void) | undefined
  /** Told of errors that can't fail a commit, such as a subscriber's. By default, `console.error`. */
  onError?: ((error: unknown) => void) | undefined
  /** How long a transaction may hold its borrow. 30,000 by default, and `Infinity` for no deadline. */
  timeoutMs?: number | undefined
  /** `false` leaves snapshots unfrozen: long arrays are faster to read, and a stray write no longer throws. */
  freeze?: boolean | undefined
}

export interface TransactionOptions {
  /** Names it in errors and in the log. */
  label?: string | undefined
  /** How long it may stay open. The store's `timeoutMs` by default, and no limit if it is optimistic. */
  timeoutMs?: number | undefined
  /** How long an async form may wait for its turn. No limit by default. */
  waitMs?: number | undefined
  /** Cancels the wait, or rolls the open transaction back. */
  signal?: AbortSignal | undefined
  /** Borrows nothing, and merges at the commit with what was committed meanwhile. */
  optimistic?: boolean | undefined
  /** Joins that open transaction: the edits are published when it commits. */
  transaction?: { readonly status: TransactionStatus; rollback(): void } | undefined
  /**
   * Any value. Commits in a row with the same one are one undo step, which `history.cancel(group)` takes back.
   * @example store.at('shape', 'position').set({ x, y }, { group: dragId })
   */
  group?: unknown
  /** `false` is for bookkeeping, such as a measured size: it makes no undo step, and keeps redo. */
  undoable?: boolean | undefined
  /** @internal For an import, which waits its turn like any write. */
  origin?: Origin
}

export type TransactionStatus = 'open' | 'committing' | 'committed' | 'rolledBack'

export interface Savepoint {
  /** Undoes the edits made since the savepoint. The transaction stays open. */
  rollback(): void
}

/**
 * An open change, which nobody else sees until it commits.
 * @example
 * using tx = store.guard('account')
 * tx.draft.balance -= 30
 * tx.commit() // leaving the block without this rolls back
 */
export interface Transaction<T> {
  /** Mutate it, or assign to it. It is dead once the transaction has ended. */
  draft: T
  readonly status: TransactionStatus
  /** A snapshot of the draft as it is now. */
  current(): Snapshot<T>
  /** Runs the rules without committing. An empty list means that they would accept the change. */
  check(): Issue[]
  savepoint(): Savepoint
  /** Runs the rules, saves, logs and notifies. If it throws, the transaction is rolled back. */
  commit(): Commit
  /** The same, for storage that has to be awaited. */
  commitAsync(): Promise<Commit>
  /** Drops the edits. It does nothing if the transaction is no longer open. */
  rollback(): void
  [Symbol.dispose](): void
}

export type Recipe<T, R> = (draft: T, transaction: Transaction<T>) => R

/** A new value, or a function from the present snapshot to one. */
export type Update<T> = T | Snapshot<T> | ((current: Snapshot<T>) => T | Snapshot<T>)

/** A value that can be read and followed: a store or any part of one, or what is derived from those. */
export interface Readable<T> {
  readonly value: T
  /** Calls the listener after each commit that changed the value. Gives the function that unsubscribes. */
  subscribe(listener: (next: T, previous: T) => void): () => void
}

/** State that can only change in a transaction: a store, a slice, or any part of one. */
export interface Guarded<T> {
  /** The last committed snapshot. */
  readonly value: Snapshot<T>
  /**
   * A view on which each assignment or mutating call is one transaction.
   * @example tags.auto.push('a')
   */
  readonly auto: T
  /**
   * The part at a path of object keys, array indices and Map keys.
   * @example store.at('todos', 3, 'done').set(true)
   */
  at<const P extends readonly unknown[]>(...path: PathIn<T, P>): Guarded<ValueAt<T, P>>
  /** Opens a transaction. Throws `BorrowError` if an open one overlaps. */
  guard(options?: TransactionOptions): Transaction<T>
  /** Opens a transaction, or gives `undefined` if an open one overlaps. */
  tryGuard(options?: TransactionOptions): Transaction<T> | undefined
  /** Opens a transaction when its turn comes. */
  guardAsync(options?: TransactionOptions): Promise<Transaction<T>>
  /**
   * Runs the recipe in a transaction, and commits. Gives what the recipe returns.
   * @example account.mutate((draft) => { draft.balance -= 30 })
   */
  mutate<R>(recipe: Recipe<T, R>, options?: TransactionOptions): R
  /** Waits its turn, awaits the recipe, and awaits the storage. */
  mutateAsync<R>(recipe: Recipe<T, R>, options?: TransactionOptions): Promise<Awaited<R>>
  /**
   * Replaces the value, in a transaction.
   * @example count.set((n) => n + 1)
   */
  set(update: Update<T>, options?: TransactionOptions): void
  setAsync(update: Update<T>, options?: TransactionOptions): Promise<void>
  /** Calls the listener after each commit that changed this part. Gives the function that unsubscribes. */
  subscribe(listener: (next: Snapshot<T>, previous: Snapshot<T>) => void): () => void
}

export interface OpenTransaction {
  readonly id: number
  readonly label: string | undefined
  readonly paths: readonly Path[]
  readonly optimistic: boolean
  readonly status: 'open' | 'committing'
  readonly ageMs: number
  /** Where it was opened. Only in development. */
  readonly stack: string | undefined
}

/** What every add-on takes: a store, a lone `MutGuard`, or a zustand store made with `guarded`. */
export interface Extensible<T> {
  getState(): Snapshot<T>
  getInitialState(): Snapshot<T>
  /** Attaches to the steps of the commit. This is how persistence, the log and undo are built. */
  use(hooks: Hooks<T>): Extension<T>
  openTransactions(): OpenTransaction[]
  /** Resolves when no transaction is open or waiting. */
  settled(): Promise<void>
}
