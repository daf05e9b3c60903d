// Storages of three methods that lose or damage what they are given.
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { contentsOf, reloaded, start, threeMethods, wrapStorage } from '../support/storage.js'

const LONG = 'x'.repeat(300_000)

/** Takes a text of any length, and fails to read a long one. `afterWrite` sees the items after each write. */
function withReadLimit(items, afterWrite = () => {}) {
  const around = (method, _args, call) => {
    const result = call()
    if (method !== 'getItem') afterWrite()
    if (result?.length >= LONG.length) throw new Error('Row too big to fit into CursorWindow')
    return result
  }
  return threeMethods(wrapStorage(items, around))
}

const cuttingShort = (items) => ({
  ...threeMethods(items),
  setItem: (key, text) => items.setItem(key, text.slice(0, 4000)),
})

describe.each([
  ["can't read a long text", withReadLimit],
  ['cuts a long text short', cuttingShort],
])('[G11] a storage that %s', (_what, wrap) => {
  test('refuses the commit as full, and keeps the last good save', () => {
    const items = memoryStorage()
    const { store } = start(wrap(items))
    store.auto.notes.push('kept')
    const before = contentsOf(items)
    expect(thrownBy(() => store.auto.notes.push(LONG)).code).toBe('STORAGE_FULL')
    expect(contentsOf(items)).toEqual(before)
  })

  test('takes the next commit that fits', () => {
    const items = memoryStorage()
    const { store } = start(wrap(items))
    thrownBy(() => store.auto.notes.push(LONG))
    store.auto.notes.push('later')
    expect(start(wrap(items)).store.value.notes).toEqual(['later'])
  })
})

test("[G11] the save is whole after each call of a write that can't be read back, so a crash there costs nothing", () => {
  const [items, loaded] = [memoryStorage(), new Set()]
  const { store } = start(withReadLimit(items, () => loaded.add(reloaded(items).notes.join().slice(0, 10))))
  store.auto.notes.push('kept')
  thrownBy(() => store.auto.notes.push(LONG))
  expect([...loaded]).toEqual(['kept'])
})

test("[G15] clear() removes a save that can't be read, and commits go on", async () => {
  const items = memoryStorage()
  start(threeMethods(items)).store.auto.notes.push(LONG)
  const { store, saved, status } = start(withReadLimit(items))
  expect(status().phase).toBe('locked')
  await saved.clear()
  expect(contentsOf(items)).toEqual({})
  store.auto.notes.push('new')
  expect(reloaded(items).notes).toEqual(['new'])
})

test('a mirror that drops its write is reported without a word against the commit', () => {
  const dropping = { getItem: () => null, setItem() {}, removeItem() {} }
  const { store, errors } = start([memoryStorage(), dropping])
  store.at('count').set(1)
  expect(errors.map(({ code, message }) => [code, message])).toEqual([
    [
      'STORAGE_FULL',
      expect.stringMatching(/^The change was saved, but a mirror could not be written: .* that it was given$/),
    ],
  ])
})

test('a full session storage of an extension gives STORAGE_FULL', () => {
  const setItem = () => {
    throw new Error('Session storage quota bytes exceeded. Values were not stored.')
  }
  const { store } = start({ ...threeMethods(memoryStorage()), setItem })
  expect(thrownBy(() => store.at('count').set(1)).code).toBe('STORAGE_FULL')
})

test('[G12] a storage that changes characters refuses the commit, and keeps the last good save', () => {
  const items = memoryStorage()
  const { store } = start({
    ...threeMethods(items),
    setItem: (key, text) => items.setItem(key, text.replace('😀', '?')),
  })
  store.auto.notes.push('kept')
  expect(thrownBy(() => store.auto.notes.push('😀')).code).toBe('STORAGE_FULL')
  expect(reloaded(items).notes).toEqual(['kept'])
})

test('a storage that parses what it gives back is named as the cause', () => {
  const items = memoryStorage()
  const { store } = start({ ...threeMethods(items), getItem: (key) => JSON.parse(items.getItem(key)) })
  expect(thrownBy(() => store.at('count').set(1))).toMatchObject({
    code: 'STORAGE_FAILED',
    message: expect.stringContaining('getItem must give text'),
  })
})

test('a Web Storage that takes every property for a key, as node-localstorage does, is saved to', () => {
  const items = memoryStorage()
  const get = (target, key) => (key in target ? target[key] : target.getItem(`${key}`))
  start(new Proxy(items, { get })).store.at('count').set(1)
  expect(reloaded(items).count).toBe(1)
})
