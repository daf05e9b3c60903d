// The storages that the accounts are kept on, each with the ways in which it can fail. A world is one such storage, as
// all tabs share it.
import lodash from 'lodash'
import { hybridStorage, indexedDbStorage, memoryStorage } from 'mutguard/persist'
import { vi } from 'vitest'
import { asyncStorage, contentsOf, limitedStorage, slowStorage, start, threeMethods, wrapStorage } from '../storage.js'
import { browser, webLocks } from '../tabs.js'
import { database } from './database.js'
import { files } from './disk.js'

/** Messages between tabs, delivered by the test's clock. */
function channels() {
  const open = new Set()
  return class extends EventTarget {
    constructor(name) {
      super()
      open.add(Object.assign(this, { name }))
    }
    postMessage(data) {
      const others = [...open].filter((other) => other !== this && other.name === this.name)
      for (const other of others) setTimeout(() => other.dispatchEvent(new MessageEvent('message', { data })))
    }
    close() {
      open.delete(this)
    }
  }
}

/** A storage's writes, of which some can be made to fail, or to be the tab's last. */
export function faults() {
  const plan = { after: Infinity, kind: undefined, isDead: false }
  function around(method, _args, call) {
    if (plan.isDead) throw new Error('the tab is dead')
    if (method === 'getItem' || plan.after-- > 0) return call()
    plan.after = Infinity
    plan.isDead = plan.kind === 'die'
    if (plan.kind === 'drop' && method === 'setItem') return undefined
    throw plan.kind === 'full' ? new DOMException('full', 'QuotaExceededError') : new Error('failed')
  }
  return { plan, wrap: (storage) => wrapStorage(storage, around) }
}

/** Gives a world Web Locks: one for each name, since the saves of a store must not wait for each other. */
function withLocks(world) {
  const locks = {}
  const request = (name, ...rest) =>
    (locks[name] ??= webLocks()).request(name, rest.length > 1 ? rest[0] : {}, rest.at(-1))
  vi.stubGlobal('navigator', { locks: { request } })
  return world
}

function lagging(wrap = (storage) => storage) {
  const tabs = browser()
  return {
    mayLoseUnnamed: true,
    deliver: tabs.deliver,
    open: (settings, store, fault) => tabs.open(settings, store, (view) => wrap(fault(view))),
  }
}

const shared = (storageOf) => ({
  deliver() {},
  open: (settings, store, fault) => start(storageOf(fault), settings, store),
})

function inMemory(wrap) {
  const items = memoryStorage()
  return { ...shared((fault) => wrap(fault(items))), mayDrop: true, mayLoseUnnamed: true }
}

/** As Android's AsyncStorage, which takes a text of any length, and fails to read a long one. */
function withReadLimit(items) {
  return wrapStorage(items, (method, _args, call) => {
    const result = call()
    if (method === 'getItem' && result?.length > 200_000) throw new Error('Row too big to fit into CursorWindow')
    return result
  })
}

/** As electron-store, for which `a.b` is a field of `a`. Writing that replaces a text under `a`. */
function nestedByDots() {
  const tree = {}
  const items = {
    getItem: (key) => lodash.get(tree, key.split('.')) ?? null,
    setItem: (key, text) =>
      void lodash.setWith(tree, key.split('.'), text, (part) => (lodash.isObject(part) ? part : {})),
    removeItem: (key) => void lodash.unset(tree, key.split('.')),
  }
  return shared((fault) => threeMethods(fault(items)))
}

const inIndexedDb = (mirror) => ({
  ...database(),
  ...shared((fault) => (mirror ? [indexedDbStorage(), threeMethods(fault(mirror))] : indexedDbStorage())),
})

function inHybrid(items = limitedStorage(100_000), mirrors?) {
  const views = []
  function announce(author, key, newValue = null) {
    for (const storageArea of views.filter((view) => view !== author))
      setTimeout(() => window.dispatchEvent(Object.assign(new Event('storage'), { key, newValue, storageArea })))
  }
  const storageOf = (fault) => {
    const view = wrapStorage(fault(items), (method, args, call) => {
      const result = call()
      if (method !== 'getItem') announce(view, ...args)
      return result
    })
    views.push((window.localStorage = view))
    return mirrors ? [hybridStorage(), ...mirrors] : hybridStorage()
  }
  return { ...database(), ...shared(storageOf), isHybrid: true }
}

/** The second of the list looks in localStorage for a key that it lacks, and so comes upon hybrid storage's own. */
function takingOver() {
  const [items, old] = [limitedStorage(100_000), memoryStorage()]
  const fallingBack = asyncStorage({ ...asyncStorage(old), getItem: (key) => old.getItem(key) ?? items.getItem(key) })
  return inHybrid(items, [fallingBack])
}

/** The save begins in localStorage. A browser that is killed has that on disk as it was before the move. */
function movedUp() {
  const items = limitedStorage(100_000)
  let onDisk
  return {
    ...inHybrid(items),
    async begin(write) {
      await write(items)
      onDisk = contentsOf(items)
    },
    kill() {
      for (const key of Object.keys(contentsOf(items))) items.removeItem(key)
      for (const [key, text] of Object.entries(onDisk)) items.setItem(key, text)
    },
  }
}

function inFiles(...names) {
  const { storages, ...traits } = files(names)
  return { ...shared(storages), ...traits }
}

/**
 * Each world has `open` and `deliver`, and may have:
 * - `mayDrop`: a write that is dropped without an error has to be noticed.
 * - `mayLoseUnnamed`: one report may stand for several commits, of which no copy is left.
 * - `isHybrid`: synchronous commits work once the save has loaded.
 * - `reportsOnce`: tabs that stay open never report a loss twice.
 * - `isAsyncWithoutLocks`: tabs that write in the same moment need a second to find out which one was overwritten.
 * - `isOverwritable`: two tabs can write in the same moment, and only a tab that stays open finds out.
 * - `hasLaggingMirror`: a restored copy looks like any other write, so commits that it lacks are not found out.
 * - `breakDown(n)`: makes the storage fail for every tab, until the function that it gives is called.
 * - `lose(n)`: deletes or empties the save from outside.
 * - `loseLargeValues()`: makes IndexedDB's large values unreadable, until the function that it gives is called.
 * - `hangOnce()`: the next opening of the database never answers.
 * - `begin(write)` and `kill()`: a save from before the first tab, and what a killed browser leaves.
 */
const WORLDS = {
  'localStorage, with Web Locks': () => withLocks(lagging()),
  'localStorage, without Web Locks': () => lagging(),
  'three methods over localStorage': () => ({ ...lagging(threeMethods), mayDrop: true, isOverwritable: true }),
  'three synchronous methods': () => inMemory(threeMethods),
  'three asynchronous methods': () => ({ ...inMemory(asyncStorage), isAsyncWithoutLocks: true }),
  'three slow methods, with Web Locks': () => withLocks(inMemory(slowStorage)),
  'three slow methods, without Web Locks': () => ({ ...inMemory(slowStorage), isOverwritable: true }),
  IndexedDB: () => inIndexedDb(),
  'IndexedDB with a mirror and Web Locks': () => withLocks(inIndexedDb(memoryStorage())),
  'hybrid storage': () => withLocks({ ...inHybrid(), reportsOnce: true }),
  'hybrid storage, moved up from localStorage': movedUp,
  'a file': () => inFiles('save.json'),
  'a file with a mirror': () => ({ ...inFiles('save.json', 'mirror.json'), hasLaggingMirror: true }),
}

/** Storages with a quirk, on which a commit may have to be refused. */
const QUIRKY_WORLDS = {
  "a storage that can't read a long text": () => withLocks(inMemory((items) => asyncStorage(withReadLimit(items)))),
  'a storage that takes the dots in a key for a path': nestedByDots,
  'hybrid storage, with a mirror that falls back to localStorage': () => withLocks(takingOver()),
}

export const WORLD_NAMES = Object.keys(WORLDS)
export const QUIRKY_WORLD_NAMES = Object.keys(QUIRKY_WORLDS)

export function createWorld(name) {
  vi.stubGlobal('BroadcastChannel', channels())
  vi.stubGlobal('location', {})
  vi.stubGlobal('navigator', {})
  return (WORLDS[name] ?? QUIRKY_WORLDS[name])()
}
