import { MutGuard, createStore } from 'mutguard'
import { memoryStorage, persist } from 'mutguard/persist'
import { afterEach } from 'vitest'
import { sleep } from './time.js'

export const contentsOf = (storage) =>
  Object.fromEntries(
    Array.from({ length: storage.length }, (_, index) => [storage.key(index), storage.getItem(storage.key(index))]),
  )

export function storageWith(contents) {
  const storage = memoryStorage()
  for (const [key, text] of Object.entries(contents)) storage.setItem(key, text)
  return storage
}

/** A Web Storage over another, whose methods go through `around(method, args, call)`. */
export function wrapStorage(inner, around) {
  const wrap =
    (method) =>
    (...args) =>
      around(method, args, () => inner[method](...args))
  return {
    get length() {
      return inner.length
    },
    key: (index) => inner.key(index),
    getItem: wrap('getItem'),
    setItem: wrap('setItem'),
    removeItem: wrap('removeItem'),
  }
}

/** A storage that refuses a write past `quota` characters, as a browser does. */
export function limitedStorage(quota, inner = memoryStorage()) {
  let used = 0
  const sizeOf = (key, text) => (typeof text === 'string' ? key.length + text.length : 0)
  return wrapStorage(inner, (method, [key, text], call) => {
    if (method === 'getItem') return call()
    const after = used - sizeOf(key, inner.getItem(key)) + sizeOf(key, text)
    if (after > quota) throw new DOMException('The quota has been exceeded.', 'QuotaExceededError')
    used = after
    return call()
  })
}

export const threeMethods = ({ getItem, setItem, removeItem }) => ({ getItem, setItem, removeItem })

export const asyncStorage = (inner) =>
  threeMethods(wrapStorage(inner, async (_method, _args, call) => call(await Promise.resolve())))

/** Its writes take long enough for a test to act in the middle of one. */
export const slowStorage = (inner) =>
  threeMethods(wrapStorage(inner, async (method, _args, call) => call(await (method === 'setItem' && sleep(5)))))

export const VERSION_2 = { version: 2, migrations: { 2: (state) => state } }

export const notesApp = () =>
  createStore({
    count: MutGuard.wrap(0, (n) => n < 20 || 'must stay below 20'),
    notes: [],
    settings: { theme: 'light' },
  })

const running = new Set()
afterEach(() => running.forEach((saved) => saved.dispose()))

/** Persists a store until the test ends, and collects what it reports. */
export function start(storage, options = {}, store = notesApp()) {
  const errors = []
  const conflicts = []
  const saved = persist(store, {
    name: 'app',
    storage,
    onError: (error) => errors.push(error),
    onConflict: (error) => conflicts.push(error),
    ...options,
  })
  running.add(saved)
  // A property test starts thousands, so one that has been disposed must not be kept.
  saved.status.subscribe(({ phase }) => phase === 'disposed' && running.delete(saved))
  return { store, saved, errors, conflicts, status: () => saved.status.getState() }
}

/** The state that a reload would show now. It works on a copy, so it leaves the storage alone. */
export function reloaded(storage, options = {}, store = notesApp()) {
  start(storageWith(contentsOf(storage)), options, store).saved.dispose()
  return store.value
}
