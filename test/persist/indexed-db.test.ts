// IndexedDB in an app's own tests: fake-indexeddb, on Node, with no DOM.
import 'fake-indexeddb/auto'
import { indexedDbStorage, memoryStorage } from 'mutguard/persist'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { rejectionOf } from '../support/errors.js'
import { start } from '../support/storage.js'

beforeEach(() => vi.stubGlobal('indexedDB', new IDBFactory()))

async function open(...mirrors) {
  const tab = start([indexedDbStorage(), ...mirrors])
  await tab.saved.ready
  return { ...tab, add: (text) => tab.store.mutateAsync('notes', (notes) => void notes.push(text)) }
}

const deleteDatabase = () =>
  new Promise((done) => indexedDB.deleteDatabase('mutguard').addEventListener('success', done))

function abortReads() {
  const { get } = IDBObjectStore.prototype
  return vi.spyOn(IDBObjectStore.prototype, 'get').mockImplementation(function (key) {
    const request = get.call(this, key)
    this.transaction.abort()
    return request
  })
}

test('a connection that was closed is opened again', async () => {
  const begun = vi.spyOn(IDBDatabase.prototype, 'transaction')
  const { add } = await open()
  begun.mock.contexts[0].close()
  await add('after')
  expect((await open()).store.value.notes).toEqual(['after'])
})

describe('a failed read locks the save until one succeeds,', () => {
  test('at the load', async () => {
    await (await open()).add('saved')
    const failing = abortReads()
    const { store, status } = await open()
    expect(status()).toMatchObject({ phase: 'locked', error: { code: 'STORAGE_FAILED' } })
    failing.mockRestore()
    await expect.poll(() => [status().phase, store.value.notes], { timeout: 10_000 }).toEqual(['ready', ['saved']])
  })

  test('before a commit', async () => {
    const { add, store, status } = await open()
    const failing = abortReads()
    expect((await rejectionOf(add('refused'))).code).toBe('STORAGE_FAILED')
    failing.mockRestore()
    await add('saved')
    expect([status().phase, store.value.notes]).toEqual(['ready', ['saved']])
  })
})

test('a page that returns from the back/forward cache catches up, though it has heard nothing', async () => {
  vi.stubGlobal('window', new EventTarget())
  vi.stubGlobal('BroadcastChannel', undefined)
  const { store } = await open()
  await (await open()).add('meanwhile')
  window.dispatchEvent(Object.assign(new Event('pageshow'), { persisted: true }))
  await expect.poll(() => store.value.notes).toEqual(['meanwhile'])
})

describe('a database that is deleted', () => {
  test('stays empty, and the tab reports what it showed', async () => {
    const { add, errors, status } = await open()
    await add('private')
    await deleteDatabase()
    await add('next')
    expect([(await open()).store.value.notes, status().phase]).toEqual([['next'], 'ready'])
    expect(errors).toMatchObject([{ code: 'STORAGE_FAILED', patches: [{ path: ['notes', 0], value: 'private' }] }])
  })

  test('and begun again by another tab takes no commit that was made on the old one', async () => {
    const { store, add } = await open()
    await add('old')
    const late = store.mutateAsync('notes', async (notes) => {
      await deleteDatabase()
      await (await open()).add('new')
      notes.push('late')
    })
    expect([(await rejectionOf(late)).code, (await open()).store.value.notes]).toEqual(['SAVE_CHANGED', ['new']])
  })

  test('is restored from its mirror, with the commits that the mirror was yet to get', async () => {
    const { add, errors } = await open(memoryStorage())
    for (const text of [' '.repeat(40_000), 'delayed']) await add(text)
    await deleteDatabase()
    await add('next')
    expect([(await open()).store.value.notes.slice(1), errors]).toEqual([['delayed', 'next'], []])
  })
})

test("[G15] another tab's clear is no loss, and reaches this tab's own mirror", async () => {
  const mirror = memoryStorage()
  const { add, store, errors } = await open(mirror)
  await add('private')
  await (await open()).saved.clear()
  await expect.poll(() => [store.value.notes, mirror.length, errors]).toEqual([[], 0, []])
})

describe('durability', () => {
  test.each([undefined, 'strict', 'relaxed'])('%s is what each commit asks IndexedDB for', async (durability) => {
    const { store, saved } = start(indexedDbStorage({ durability }))
    await saved.ready
    const transaction = vi.spyOn(IDBDatabase.prototype, 'transaction')
    for (const count of [1, 2]) await store.at('count').setAsync(count)
    const hints = transaction.mock.calls
      .filter(([, mode]) => mode === 'readwrite')
      .map(([, , options]) => options.durability)
    expect(new Set(hints)).toEqual(new Set([durability ?? 'default']))
  })

  test('of another value is refused', () => {
    expect(() => indexedDbStorage({ durability: 'hard' })).toThrow("'strict', not hard")
  })
})
