import { type Backend, suffixOf } from './backend.js'
import { electCompactor } from './compactor.js'

type KeyListener = (key: string | null, isRemoval: boolean) => void

/** A page gets no `storage` event for its own writes, so stores on one page tell each other. */
const neighbours = new WeakMap<Storage, Set<KeyListener>>()

export function connectWebStorage(storage: Storage, name: string): Backend {
  const listeners = neighbours.get(storage) ?? new Set()
  neighbours.set(storage, listeners)
  const closed = new AbortController()
  let ownListener: KeyListener | undefined
  let mayCompact = () => true

  function announce(suffix: string, isRemoval: boolean): void {
    for (const listener of listeners) if (listener !== ownListener) listener(name + suffix, isRemoval)
  }

  return {
    sharing: 'merged',
    mayCompact: () => mayCompact(),
    get: (suffix) => storage.getItem(name + suffix),
    put(suffix, text) {
      storage.setItem(name + suffix, text)
      announce(suffix, false)
    },
    remove(suffixes) {
      for (const suffix of suffixes) {
        storage.removeItem(name + suffix)
        announce(suffix, true)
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
      ownListener = (key, isRemoval) => {
        const suffix = key === null ? '' : suffixOf(name, key)
        if (suffix !== undefined) onChange(suffix ? 'entry' : isRemoval ? 'removal' : 'snapshot')
      }
      listeners.add(ownListener)
      if (typeof window === 'undefined' || !window.addEventListener) return
      const { signal } = closed
      const onStorage = (event: StorageEvent) =>
        event.storageArea === storage && ownListener!(event.key, event.newValue === null)
      // A page in the back/forward cache misses events.
      const onShow = (event: PageTransitionEvent) => event.persisted && onChange('removal')
      window.addEventListener('storage', onStorage)
      window.addEventListener('pageshow', onShow)
      signal.addEventListener('abort', () => {
        window.removeEventListener('storage', onStorage)
        window.removeEventListener('pageshow', onShow)
      })
      if (isLocalStorage(storage)) mayCompact = electCompactor(name, signal, () => onChange('entry'))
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
