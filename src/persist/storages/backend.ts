import type { Awaitable } from '../task.js'

/** A storage as zustand's users have it, synchronous or not. With `key` and `length` too, it is a Web Storage. */
export interface KeyValueStorage {
  getItem(key: string): Awaitable<string | null | undefined>
  setItem(key: string, value: string): unknown
  removeItem(key: string): unknown
}

export const CONNECT: unique symbol = Symbol('mutguard.connect')

/** What `indexedDbStorage` and `fileStorage` give. */
export interface BuiltInStorage {
  /** Gives a `Backend`, which is not public. */
  [CONNECT](name: string): unknown
}

export type PersistStorage = KeyValueStorage | BuiltInStorage

/**
 * What another writer did:
 * - `'entry'`: wrote or removed an entry.
 * - `'checkpoint'`: replaced the checkpoint.
 * - `'removal'`: removed the checkpoint. This is also assumed when events may have been missed.
 * - `'creation'`: wrote the present checkpoint, where there was none.
 */
export type OutsideChange = 'entry' | 'checkpoint' | 'removal' | 'creation'

/** `'any'`: there is no election, or no answer yet, so every tab may compact. */
export type Role = 'compactor' | 'follower' | 'any'

export interface Election {
  role(): Role
  takeOver(): void
}

/** One save's keys in one storage. A key is given by its suffix, and the checkpoint's is `''`. */
export interface Backend {
  /**
   * `'merged'`: tabs write side by side, each under its own keys. `'fenced'`: a write throws `SAVE_CHANGED` if someone
   * else has written since the last `readAll`. `'single'`: nobody else writes.
   */
  readonly sharing: 'merged' | 'fenced' | 'single'
  /** Whether each commit rewrites the checkpoint. */
  readonly hasNoJournal?: boolean
  /** Chooses the one tab that compacts, where there are Web Locks. */
  readonly election?: Election | undefined
  get(suffix: string): Awaitable<string | null | undefined>
  put(suffix: string, text: string): unknown
  remove(suffixes: readonly string[]): unknown
  /** The checkpoint and the journal at one moment, or `undefined` if nobody else has written since the last call. */
  readAll?(): Awaitable<Map<string, string> | undefined>
  /** Calls `onChange` when another writer has written, until `close`. */
  watch?(onChange: (change: OutsideChange) => void): void
  /** Keeps other tabs from writing, until the function that it gives is called. */
  lock?(): Promise<() => void>
  close?(): void
}
