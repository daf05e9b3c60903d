import { currentWindow, startTimer } from '../../platform.js'
import { tagOf } from '../../value/kind.js'
import { blockedError } from '../faults.js'
import { suffixOf } from '../format/suffixes.js'
import type { Keys } from './backend.js'
import { onPageReturn } from './channel.js'
import { type Election, type Role, electCompactor } from './election.js'

/**
 * What has happened to a save outside this connection:
 * - `'entry'`: an entry was written or removed, or something else is worth a read.
 * - `'checkpoint'`: the checkpoint was written.
 * - `'removal'`: the checkpoint was removed. This is also assumed when events may have been missed.
 * - `'handover'`: this page is being left, or another store on it is about to load.
 */
export type OutsideChange = 'entry' | 'checkpoint' | 'removal' | 'handover'

/** @param change What has happened, if the key is the checkpoint's. */
type KeyListener = (key: string | null, change: OutsideChange) => void

/** A page gets no `storage` event for its own writes, so stores on one page tell each other. */
const neighbours = new WeakMap<Storage, Set<KeyListener>>()

/** One save's keys in a Web Storage. */
export class WebKeys implements Keys {
  /** Chooses the one tab that compacts, where there are Web Locks. */
  election: Election | undefined
  private readonly listeners: Set<KeyListener>
  private ownListener: KeyListener | undefined
  private stopWatching: (() => void) | undefined

  constructor(
    readonly storage: Storage,
    private readonly name: string,
  ) {
    neighbours.set(storage, (this.listeners = neighbours.get(storage) ?? new Set()))
  }

  get role(): Role {
    return this.election?.role() ?? 'any'
  }

  private announce(suffix: string, change: OutsideChange): void {
    for (const listener of this.listeners) if (listener !== this.ownListener) listener(this.name + suffix, change)
  }

  get(suffix: string): string | undefined {
    return this.storage.getItem(this.name + suffix) ?? undefined
  }

  put(suffix: string, text: string): void {
    this.storage.setItem(this.name + suffix, text)
    this.announce(suffix, 'checkpoint')
  }

  remove(suffixes: readonly string[]): void {
    for (const suffix of suffixes) {
      this.storage.removeItem(this.name + suffix)
      this.announce(suffix, 'removal')
    }
  }

  /** The checkpoint and the entries, by their suffixes. */
  readAll(): Map<string, string> {
    const { storage, name } = this
    const items = new Map<string, string>()
    keysIn(storage).forEach((key) => {
      const suffix = suffixOf(name, key)
      const text = suffix === undefined ? null : storage.getItem(key)
      if (text !== null) items.set(suffix!, text)
    })
    return items
  }

  watch(onChange: (change: OutsideChange) => void): void {
    const { storage, name } = this
    const onKey: KeyListener = (key, change) => {
      const suffix = key === null ? '' : suffixOf(name, key)
      if (suffix !== undefined) onChange(suffix ? 'entry' : change)
    }
    this.announce('', 'handover')
    this.listeners.add((this.ownListener = onKey))
    const page = currentWindow()
    if (!page?.addEventListener) return
    const onHide = () => onChange('handover')
    const elect = () => {
      if (storage === findLocalStorage()) this.election = electCompactor(name, () => onChange('entry'))
    }
    page.addEventListener('pagehide', onHide)
    const stops = [
      onStorageEvent(storage, ({ key, newValue }) => onKey(key, newValue === null ? 'removal' : 'checkpoint')),
      onPageReturn(() => onChange('removal')),
      // Not at once: a page's first request for a lock takes 0.5 ms, and loading doesn't need it.
      startTimer(elect, 0, false),
      () => page.removeEventListener!('pagehide', onHide),
    ]
    this.stopWatching = () => stops.forEach((stop) => stop())
  }

  close(): void {
    this.listeners.delete(this.ownListener!)
    this.stopWatching?.()
    this.election?.close()
  }
}

/** Calls back when another tab writes to a storage. Gives what stops that. */
export function onStorageEvent(storage: Storage, listener: (event: StorageEvent) => void): () => void {
  const page = currentWindow()!
  const onStorage = (event: StorageEvent) => event.storageArea === storage && listener(event)
  page.addEventListener?.('storage', onStorage)
  return () => page.removeEventListener?.('storage', onStorage)
}

export function keysIn(storage: Storage): string[] {
  // In Firefox a loop over `key` is slow with many keys. The count shows whether the quick way has found them all.
  const listed = tagOf(Object.getPrototypeOf(storage) ?? {}) === 'Storage' && Object.getOwnPropertyNames(storage)
  if (listed && listed.length === storage.length) return listed
  const keys: string[] = []
  for (let index = 0, { length } = storage; index < length; index++) keys.push(storage.key(index) ?? '')
  return keys
}

export function isWebStorage(storage: object): storage is Storage {
  const { key, length } = storage as Partial<Storage>
  return typeof key === 'function' && typeof length === 'number'
}

/** Throws `STORAGE_BLOCKED` where there is none, or where the browser refuses it. */
export function requireLocalStorage(): Storage {
  try {
    // Only a window's: newer versions of Node have a localStorage, which all of a server's requests would share.
    const storage = currentWindow()!.localStorage!
    storage.getItem('')
    return storage
  } catch (cause) {
    throw blockedError('localStorage', cause)
  }
}

export function findLocalStorage(): Storage | undefined {
  try {
    return requireLocalStorage()
  } catch {
    return undefined
  }
}
