// The storages that the accounts are kept on, each with the ways in which it can fail. A world is one such storage, as
// all tabs share it.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import 'fake-indexeddb/auto'
import { fileStorage } from 'mutguard/node'
import { hybridStorage, indexedDbStorage, memoryStorage } from 'mutguard/persist'
import { onTestFinished, vi } from 'vitest'
import { asyncStorage, contentsOf, limitedStorage, slowStorage, start, threeMethods, wrapStorage } from '../storage.js'
import { browser, done, webLocks } from '../tabs.js'

const fileSystem = vi.hoisted(() => ({ broken: undefined }))

vi.mock('node:fs', async (importOriginal) => {
  const fs = await importOriginal()
  const breakable =
    (method) =>
    (...args) => {
      if (fileSystem.broken?.method !== method) return fs[method](...args)
      throw Object.assign(new Error('failed'), { code: fileSystem.broken.code })
    }
  return {
    ...fs,
    writeFileSync: breakable('writeFileSync'),
    renameSync: breakable('renameSync'),
    // No test here cuts the power, and flushing is most of the time that a commit to a file takes.
    fsyncSync() {},
  }
})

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

/** Makes each transaction fail to begin, or each that writes abort. Gives the function that ends that. */
function breakDatabase(n) {
  const fault = ['InvalidStateError', 'AbortError', 'QuotaExceededError'][n % 3]
  const [owner, methods] = n % 3 ? [IDBObjectStore.prototype, ['add', 'put']] : [IDBDatabase.prototype, ['transaction']]
  const spies = methods.map((method) => {
    const original = owner[method]
    return vi.spyOn(owner, method).mockImplementation(function (...args) {
      if (method === 'transaction') throw new DOMException('failed', fault)
      const request = original.apply(this, args)
      request.addEventListener('success', () => this.transaction._abort(fault))
      return request
    })
  })
  return () => spies.forEach((spy) => spy.mockRestore())
}

function database() {
  vi.stubGlobal('indexedDB', new IDBFactory())
  return {
    breakDown: breakDatabase,
    lose: () => done(new Promise((resolve) => (indexedDB.deleteDatabase('mutguard').onsuccess = resolve))),
  }
}

const inIndexedDb = (mirror) => ({
  ...database(),
  ...shared((fault) => (mirror ? [indexedDbStorage(), threeMethods(fault(mirror))] : indexedDbStorage())),
})

function inHybrid(items = limitedStorage(100_000)) {
  const storageOf = (fault) => {
    window.localStorage = fault(items)
    return hybridStorage()
  }
  return { ...database(), ...shared(storageOf), isHybrid: true }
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
  const folder = mkdtempSync(join(tmpdir(), 'mutguard-accounts-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const paths = names.map((name) => join(folder, name))
  return {
    ...shared(() => paths.map((path) => fileStorage(path))),
    breakDown(n) {
      fileSystem.broken = { method: n % 2 ? 'renameSync' : 'writeFileSync', code: n > 2 ? 'ENOSPC' : 'EIO' }
      return () => (fileSystem.broken = undefined)
    },
    lose: (n) => (n % 2 ? writeFileSync(paths[0], '') : rmSync(paths[0], { force: true })),
  }
}

/**
 * Each world has `open` and `deliver`, and may have:
 * - `mayDrop`: a write that is dropped without an error has to be noticed.
 * - `mayLoseUnnamed`: one report may stand for several commits, of which no copy is left.
 * - `isHybrid`: synchronous commits work once the save has loaded.
 * - `reportsOnce`: tabs that stay open never report a loss twice.
 * - `isAsyncWithoutLocks`: tabs that write in the same moment need a second to find out which one was overwritten.
 * - `isOverwritable`: two tabs can write in the same moment, and only a tab that stays open finds out.
 * - `breakDown(n)`: makes the storage fail for every tab, until the function that it gives is called.
 * - `lose(n)`: deletes or empties the save from outside.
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
  'a file with a mirror': () => inFiles('save.json', 'mirror.json'),
}

export const WORLD_NAMES = Object.keys(WORLDS)

export function createWorld(name) {
  vi.stubGlobal('BroadcastChannel', channels())
  vi.stubGlobal('location', {})
  vi.stubGlobal('navigator', {})
  return WORLDS[name]()
}
