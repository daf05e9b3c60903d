import { type Backend, type OutsideChange, suffixOf } from './backend.js'
import { electCompactor } from './compactor.js'

/** @param change What it would be if the key is the snapshot's. */
type KeyListener = (key: string | null, change: OutsideChange) => void

/** A page gets no `storage` event for its own writes, so stores on one page tell each other. */
const neighbours = new WeakMap<Storage, Set<KeyListener>>()

export function connectWebStorage(storage: Storage, name: string): Backend {
  const listeners = neighbours.get(storage) ?? new Set()
  neighbours.set(storage, listeners)
  const closed = new AbortController()
  let ownListener: KeyListener | undefined
  let mayCompact = () => true

  function announce(suffix: string, change: OutsideChange): void {
    for (const listener of listeners) if (listener !== ownListener) listener(name + suffix, change)
  }

  return {
    sharing: 'merged',
    mayCompact: () => mayCompact(),
    get: (suffix) => storage.getItem(name + suffix),
    put(suffix, text) {
      storage.setItem(name + suffix, text)
      announce(suffix, 'snapshot')
    },
    remove(suffixes) {
      for (const suffix of suffixes) {
        storage.removeItem(name + suffix)
        announce(suffix, 'removal')
      }
    },
    readAll() {
      const items = new Map<string, string>()
      for (const key of Array.from({ length: storage.length }, (_, index) => storage.key(index) ?? '')) {
        const suffix = suffixOf(name, key)
        const text = suffix === undefined ? null : storage.getItem(key)
        if (text !== null) items.set(suffix!, text)
      }
      return items
    },
    watch(onChange) {
      ownListener = (key, change) => {
        const suffix = key === null ? '' : suffixOf(name, key)
        if (suffix !== undefined) onChange(suffix ? 'entry' : change)
      }
      listeners.add(ownListener)
      if (typeof window === 'undefined' || !window.addEventListener) return
      const { signal } = closed
      const onStorage = ({ storageArea, key, oldValue, newValue }: StorageEvent) => {
        if (storageArea !== storage) return
        const isCreation = key === name && oldValue === null && storage.getItem(name) === newValue
        ownListener!(key, newValue === null ? 'removal' : isCreation ? 'creation' : 'snapshot')
      }
      // A page in the back/forward cache misses events.
      const onShow = (event: PageTransitionEvent) => event.persisted && onChange('removal')
      window.addEventListener('storage', onStorage)
      window.addEventListener('pageshow', onShow)
      signal.addEventListener('abort', () => {
        window.removeEventListener('storage', onStorage)
        window.removeEventListener('pageshow', onShow)
      })
      const elect = () => signal.aborted || (mayCompact = electCompactor(name, signal, () => onChange('entry')))
      // Not at once: a page's first request for a lock takes 0.5 ms, and loading doesn't need it.
      if (isLocalStorage(storage)) setTimeout(elect)
    },
    close() {
      listeners.delete(ownListener!)
      closed.abort()
    },
  }
}

function isLocalStorage(storage: Storage): boolean {
  try {
    return storage === window.localStorage
  } catch {
    return false
  }
}
