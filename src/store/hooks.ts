// The one extension point: what `use` takes and gives.
import type { Issue } from '../errors.js'
import type { Patch, Path, Snapshot } from '../types.js'
import type { Commit, Leak, Origin } from './api.js'

/** What add-ons are told of how a commit came about. */
export interface Provenance {
  /** What `use` gave the add-on that made the commit. The app's own commits have none. */
  readonly author?: object | undefined
  /** The slices that a load or a reset stands for, also those that it left as they were. Without it, that is all. */
  readonly covers?: readonly string[] | undefined
  /** Gives the patches that `repair` added to the edits. They may be none, and it is missing if no `repair` ran. */
  readonly repairs?: (() => readonly Patch[]) | undefined
  /** @internal Gives the state before that repair. */
  readonly edited?: (() => unknown) | undefined
}

/** A commit that has passed its rules. */
export interface Change<T> extends Commit, Provenance {
  readonly previous: Snapshot<T>
  readonly next: Snapshot<T>
  /** `false` in a synchronous commit, where a `save` that would have to wait must throw before it writes. */
  readonly canWait: boolean
}

/** How a transaction ended. One that leaves the state the same object is not reported, unless its origin is `'reset'`. */
export interface TransactionRecord<T> extends Commit, Provenance {
  readonly outcome: 'committed' | 'refused' | 'rolledBack' | 'leaked'
  /** What it had borrowed. */
  readonly paths: readonly Path[]
  readonly previous: Snapshot<T>
  /** The same as `previous`, unless it committed. */
  readonly next: Snapshot<T>
  /** Why it was refused, or what its recipe threw. */
  readonly error: unknown
  readonly leak: Leak | undefined
  /** The write options of the same names. */
  readonly group?: unknown
  readonly undoable?: boolean | undefined
  /** When it ended, as `Date.now()` gives it. */
  readonly time: number
  /** For how many milliseconds it was open. */
  readonly duration: number
}

export interface Hooks<T> {
  /**
   * Runs before an async form reads the state, or before `commitAsync` if it was opened without waiting. The
   * transaction waits for the promise, and calls the function that it gives when it ends.
   */
  prepare?(paths: readonly Path[]): Promise<(() => void) | void> | void
  /** Step 4. A throw or a rejection refuses the commit. */
  save?(change: Change<T>): Promise<void> | void
  /** Takes back a `save` that succeeded, because another extension's then failed. */
  revert?(change: Change<T>): Promise<void> | void
  /** Step 5, and the end of each transaction that didn't commit. A throw goes to `onError`. */
  record?(record: TransactionRecord<T>): void
  /**
   * A transaction has ended and given up its borrow, also if it changed nothing and so has no record. It may not write
   * to the store. A throw goes to `onError`.
   */
  transactionEnded?(id: number): void
  /** @internal It reads no record's `time`. Next fails a prerender that reads the clock, so a store avoids that if it can. */
  readonly ignoresTime?: boolean
  /** @internal Its `save` runs after the others', since it can't be sure to take one back. */
  readonly savesLast?: boolean
  /** @internal A commit has been queued for a server, or has got its verdict. That may come before its record. */
  synced?(id: number, fate: 'pending' | 'confirmed' | 'rejected'): void
}

/** A change that an extension makes: patches to the present state, or a whole new state. */
export type Edit<T> =
  | { readonly patches: readonly Patch[] }
  | {
      readonly value: T | Snapshot<T>
      /** @internal The value's objects stay in the state, also where equal ones are there. */
      readonly keepsGiven?: boolean
      /** @internal Makes a snapshot of a slice's value, and says whether it could. Then the slices are taken whole. */
      readonly toSnapshot?: ((value: object, mustFreeze: boolean) => boolean) | undefined
    }

export interface EditOptions {
  /**
   * `'load'`, `'remote'` and `'reset'` tell of what is already saved: they pass borrows, whose holders merge later,
   * and skip this extension's own `save`.
   */
  origin: Origin
  label?: string | undefined
  /** For a load or a reset of some slices only. Add-ons are told of these, and of any others that it changes. */
  covers?: readonly string[] | undefined
  /** @internal Says whether what `repair` has made of the edited state may stand. If not, the commit goes on without it. */
  allowsRepair?: ((repaired: unknown, edited: unknown) => boolean) | undefined
}

/** An extension's way into the store. */
export interface Extension<T> {
  /** The names of the slices, or `undefined` for a lone `MutGuard`. */
  readonly sliceNames: readonly string[] | undefined
  /** Commits an edit through all the steps. Throws `BorrowError` if it would change what is borrowed. */
  commit(edit: Edit<T>, options: EditOptions): Commit
  /** The same, after the commits in progress. A function is called only then, so that it sees the latest state. */
  commitAsync(edit: Edit<T> | (() => Edit<T>), options: EditOptions): Promise<Commit>
  /** Runs the rules on a whole state without committing. `value` is that state after `repair`. */
  check(state: T | Snapshot<T>, origin: Origin): { value: Snapshot<T>; issues: Issue[] }
  /** Ends every transaction that is open or waiting, except one that has begun to save. */
  abortAll(cause: unknown): void
  /** @internal The same, for those that have borrowed one of the chosen paths, or wait for one. */
  abortAt(cause: unknown, isChosen: (path: Path) => boolean): void
  /**
   * @internal The same, but a write that waits only for `prepare` may still commit, if it then does so at once. Gives
   * whether any of them is left.
   */
  abortAfterPrepare(cause: unknown, isChosen: (path: Path) => boolean): boolean
  /** @internal The same, for those of them that have begun to read. */
  abortBegun(cause: unknown, isChosen: (path: Path) => boolean): void
  /**
   * @internal Calls back as the last transaction ends that has the chosen paths now, and waits or has waited for a
   * `prepare`. That is before any other can commit, and at once if there is none.
   */
  afterPrepared(isChosen: (path: Path) => boolean, callback: () => void | Promise<void>): void | Promise<void>
  /** @internal Whether a transaction holds any of the paths, as one does that is about to open. */
  isBorrowed(paths: readonly Path[]): boolean
  /** @internal Resolves when forms have committed the edits that they owe. There is none if they owe nothing. */
  afterExpected(): Promise<void> | undefined
  /** @internal Whether any extension saves the store. */
  isSaved(): boolean
  /** Hands an error to the store's `onError`. */
  report(error: unknown): void
  /** Detaches the hooks. */
  dispose(): void
}
