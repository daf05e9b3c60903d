// Tabs whose views of the storage lag for as long as a test says.
import { setMaxListeners } from 'node:events'
import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { afterEach, beforeEach, expect, vi } from 'vitest'
import { filler } from './filler.js'
import { contentsOf, limitedStorage, reloaded, start, wrapStorage } from './storage.js'

beforeEach(() => {
  vi.useFakeTimers()
  vi.stubGlobal('window', new EventTarget())
  setMaxListeners(0, window)
})
afterEach(() => vi.useRealTimers())

/** Lets timers and IndexedDB run until a promise has settled. */
export async function done(promise) {
  let isDone = false
  const end = () => (isDone = true)
  promise.then(end, end)
  // oxlint-disable-next-line no-unmodified-loop-condition -- The promise sets it.
  for (let ms = 0; !isDone; ms++) {
    if (ms > 60_000) throw new Error('The promise has not settled in a minute.')
    await vi.advanceTimersByTimeAsync(1)
  }
  return promise
}

export const pass = (ms) => vi.advanceTimersByTimeAsync(ms)

/** Past the time for which a tab without Web Locks doubts a loss, and short of the pause that starts a compaction. */
const DOUBT_MS = 1100

const board = () =>
  createStore({
    pair: MutGuard.wrap({ a: 0, b: 0 }, ({ a, b }) => a + b <= 10),
    rows: [{ name: 'r0' }, { name: 'r1' }, { name: 'r2' }],
    fields: {},
  })

export const names = (rows) => rows.map(({ name }) => name)

/** A value that makes its commit too large for the journal, so that a tab which may compact does so. */
export const padding = (text = '') => filler(text, 270_000)

/** One lock, given in the order of asking. */
export function webLocks() {
  const waiting = []
  let holder
  function grant(request) {
    holder = request
    void Promise.resolve(request?.hold({})).then((result) => {
      request?.resolve(result)
      if (request && holder === request) grant(waiting.shift())
    })
  }
  const request = (_name, { ifAvailable, steal }, hold) =>
    new Promise((resolve, reject) => {
      if (steal) holder?.reject(new DOMException('The lock was stolen.', 'AbortError'))
      if (steal || !holder) grant({ hold, resolve, reject })
      else if (ifAvailable) resolve(hold(null))
      else waiting.push({ hold, resolve, reject })
    })
  return { request }
}

/** As in Chromium: one order of writes, and a cache for each tab that takes them in late, except over its own. */
export function browser({ hasLocks = false, quota = Infinity } = {}) {
  const disk = memoryStorage()
  const writes = []
  const tabs = []
  vi.stubGlobal('navigator', { locks: hasLocks ? webLocks() : undefined })

  function open(options?, store = board(), wrap = (view) => view) {
    const cache = limitedStorage(quota)
    for (const [key, text] of Object.entries(contentsOf(disk))) cache.setItem(key, text)
    let read = writes.length
    const view = wrapStorage(cache, (method, args, call) => {
      const result = call()
      if (method !== 'getItem') {
        writes.push({ method, args, cache })
        disk[method](...args)
      }
      return result
    })
    const storage = wrap(view)
    const tab = {
      ...start(storage, options, store),
      receive(count = Infinity) {
        for (const { method, args, cache: author } of writes.slice(read, read + count)) {
          const [key, newValue = null] = args
          read++
          if (author === cache || writes.slice(read).some((later) => later.cache === cache && later.args[0] === key))
            continue
          cache[method](...args)
          window.dispatchEvent(Object.assign(new Event('storage'), { key, newValue, storageArea: storage }))
        }
        vi.advanceTimersByTime(1)
      },
    }
    window.localStorage = storage
    vi.advanceTimersByTime(1)
    tabs.push(tab)
    return tab
  }

  /** With Web Locks, the first of them compacts. */
  async function openMany(count) {
    const opened = Array.from({ length: count }, () => open())
    await vi.advanceTimersByTimeAsync(0)
    return opened
  }

  function deliver() {
    for (let round = 0; round < 6; round++) for (const tab of tabs) tab.receive()
  }

  /** Time for an election, for compaction, and for every report. */
  async function rest() {
    for (let round = 0; round < 12; round++) {
      deliver()
      await vi.advanceTimersByTimeAsync(DOUBT_MS)
    }
  }

  /** Leaves a save that so many pages have written to, one after the other. */
  async function age(loads) {
    for (let n = 0; n <= loads; n++) {
      const [{ store, saved }] = await openMany(1)
      store.at('fields', 'age').set(n < loads ? padding(`${n}`) : n)
      saved.dispose()
      await vi.advanceTimersByTimeAsync(0)
    }
  }

  /** Delivers everything, and checks that the tabs fall silent in one state. */
  function settle(options?, fresh = board()) {
    deliver()
    vi.advanceTimersByTime(DOUBT_MS)
    deliver()
    const count = writes.length
    for (const tab of tabs) tab.receive()
    const state = reloaded(disk, options, fresh)
    const live = tabs.filter((tab) => tab.status().phase !== 'disposed' && tab.status().phase !== 'locked')
    expect([writes.length, live.map(({ store }) => store.value)]).toEqual([count, live.map(() => state)])
    return state
  }
  return { disk, open, openMany, age, deliver, rest, settle }
}
