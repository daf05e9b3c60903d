import type { StorageError } from '../../errors.js'
import type { Awaitable } from '../task.js'

/** A storage as zustand's users have it, synchronous or not. With `key` and `length` too, it is a Web Storage. */
export interface KeyValueStorage {
  getItem(key: string): Awaitable<string | null | undefined>
  setItem(key: string, value: string): unknown
  removeItem(key: string): unknown
}

export const CONNECT: unique symbol = Symbol('mutguard.connect')

/** What `hybridStorage`, `indexedDbStorage` and `fileStorage` give. */
export interface BuiltInStorage {
  /** Gives a function from an `Opening` to a `Save`. Neither is public. */
  [CONNECT](name: string): unknown
}

export type PersistStorage = KeyValueStorage | BuiltInStorage

export const IN_LIST: unique symbol = Symbol('mutguard.inList')

/** A storage that can't stand beside every other. */
export interface ListMember {
  /** Checks the list that it is in, and gives the list to use in its place. */
  [IN_LIST](storages: readonly PersistStorage[]): readonly PersistStorage[]
}

/** One save's keys in one storage. A key is given by its suffix, and the checkpoint's is `''`. */
export interface Keys {
  get(suffix: string): Awaitable<string | null | undefined>
  put(suffix: string, text: string): unknown
  remove(suffixes: readonly string[]): unknown
}

/** What a storage tells a session of. */
export interface SaveListener {
  /** The save is worth reading again. */
  onNews(): void
  /** Told why the storage keeps the save waiting, and of nothing once it no longer does. */
  onTrouble(error: StorageError | undefined): void
}

/** A storage with one writer at a time: `put` throws `SAVE_CHANGED` if another has written since the last `readAll`. */
export interface Backend extends Keys {
  /** The database or the file. Where that is unknown, it is the kind of storage. */
  readonly address: string
  readonly isAsync: boolean
  /** Whether each commit rewrites the checkpoint, which then has no head. */
  readonly hasNoJournal?: boolean
  /** A checkpoint of up to this many characters gets no entries: each commit rewrites it. */
  readonly wholeUpTo?: number
  /** Whether the last write has failed in such a way that it may have landed all the same. */
  readonly isInDoubt?: boolean
  /** The checkpoint and the journal at one moment, or `undefined` if nobody else has written since the last call. */
  readAll(): Awaitable<Map<string, string> | undefined>
  /** Removes the checkpoint and the journal, also if they can't be read. */
  clear(): unknown
  /** Whether the save that was known before the last `readAll` may have gone without a clear. */
  wasLost(): boolean
  /** Frees the room that it has kept for a commit that deletes data. */
  freeReserve?(): Promise<unknown>
  /** Has `readAll` call back, if it finds that the last write was overwritten. */
  ifOverwritten?(onOverwritten: () => void): void
  /** For an asynchronous storage: keeps other tabs from writing, until the function that it gives is called. */
  lock?(): Promise<() => void> | undefined
  close?(): void
}
