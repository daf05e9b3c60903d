// Calls that meet in the middle of each other.
import { createStore } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test, vi } from 'vitest'
import { rejectionOf, thrownBy } from '../support/errors.js'
import {
  asyncStorage,
  contentsOf,
  notesApp,
  reloaded,
  slowStorage,
  start,
  storageWith,
  threeMethods,
} from '../support/storage.js'
import { sleep } from '../support/time.js'

describe.each([
  ['asynchronous', asyncStorage],
  ['slow', slowStorage],
])('on %s storage, a write that is followed at once', (_what, wrap) => {
  async function open() {
    const items = memoryStorage()
    const tab = start(wrap(items))
    await tab.saved.ready
    return { ...tab, items }
  }

  test('[G15] by switchTo is in the old save alone', async () => {
    const { store, saved, items } = await open()
    await Promise.all([store.at('count').setAsync(1), saved.switchTo('other')])
    expect([reloaded(items).count, store.value.count, items.getItem('other')]).toEqual([1, 0, null])
  })

  test('[G15] by clear is acknowledged, and cleared', async () => {
    const { store, saved, items } = await open()
    await Promise.all([store.at('count').setAsync(1), saved.clear()])
    expect([store.value.count, contentsOf(items)]).toEqual([0, {}])
  })

  test('[G15] by both leaves nothing behind', async () => {
    const { store, saved, items, status } = await open()
    await Promise.all([store.at('count').setAsync(1), saved.clear(), saved.switchTo('other')])
    expect([store.value.count, contentsOf(items), status().phase]).toEqual([0, {}, 'ready'])
  })

  test('[G15] by switchTo is rolled back if its recipe awaits something', async () => {
    const { store, saved, items } = await open()
    const writing = store.mutateAsync(async (draft) => {
      await sleep(20)
      draft.count = 1
    })
    const [written] = await Promise.allSettled([writing, saved.switchTo('other')])
    expect([written.status, store.value.count, contentsOf(items)]).toEqual(['rejected', 0, {}])
  })
})

test('after the page has emptied its storage, one commit is refused, and the next job can commit', async () => {
  const storage = memoryStorage()
  const { store } = start(storage)
  store.at('count').set(1)
  storage.clear()
  expect(thrownBy(() => store.at('count').set(2)).code).toBe('SAVE_CHANGED')
  await Promise.resolve()
  store.at('count').set(3)
  expect(reloaded(storage).count).toBe(3)
})

test('clearing one save leaves the undo steps of the slices of another', async () => {
  const [storage, store] = [memoryStorage(), notesApp()]
  const { saved } = start(storage, { slices: ['count'] }, store)
  start(storage, { name: 'notes', slices: ['notes'] }, store)
  const [counts, notes] = [undoHistory(store, { slices: ['count'] }), undoHistory(store, { slices: ['notes'] })]
  store.mutate((draft) => void (draft.count++, draft.notes.push('a')))
  await saved.clear()
  expect([counts.undo(), notes.undo(), store.value.notes]).toEqual([false, true, []])
})

test('a load and a reset say which slices they cover, also those that they leave as they were', async () => {
  const [storage, store, seen] = [memoryStorage(), notesApp(), []]
  const options = { slices: ['count', 'notes'] }
  start(storage, options).store.at('count').set(1)
  store.use({ record: ({ origin, covers }) => void seen.push([origin, covers]) })
  const { saved } = start(storage, options, store)
  await saved.clear()
  await saved.switchTo('other')
  expect(seen).toEqual([
    ['load', ['count', 'notes']],
    ['reset', ['count', 'notes']],
    ['reset', ['count', 'notes', 'settings']],
  ])
})

test('under hot reloading, a save of the same name in another storage hides no damage', async () => {
  vi.stubGlobal('$RefreshReg$', () => {})
  const { saved, errors } = start(asyncStorage(storageWith({ app: '{"mutguard":2,"version":1,"sta' })))
  start(memoryStorage(), {}, createStore({ other: 0 }))
  await saved.ready
  expect(errors.map(({ code }) => code)).toEqual(['SAVE_DAMAGED'])
})

test('a worker, which has an origin and no localStorage, is warned that nothing is saved', () => {
  vi.stubGlobal('location', {})
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  expect(start(undefined).status().phase).toBe('memory')
  expect(warn.mock.calls).toEqual([[expect.stringContaining('kept in memory only')]])
})

test('after a clear that the storage has refused, the save is as it was, and commits go on', async () => {
  const items = memoryStorage()
  const storage = { ...threeMethods(items), removeItem: vi.fn(items.removeItem) }
  const { store, saved } = start(storage)
  store.at('count').set(1)
  storage.removeItem.mockImplementationOnce(() => {
    throw new Error('the disk is busy')
  })
  expect((await rejectionOf(saved.clear())).code).toBe('STORAGE_FAILED')
  store.auto.notes.push('later')
  expect(reloaded(items)).toMatchObject({ count: 1, notes: ['later'] })
})

describe.each([
  ['a Web Storage', (items) => items],
  ['three methods', threeMethods],
  ['asynchronous storage', asyncStorage],
])('on %s, a callback during switchTo', (_what, wrap) => {
  async function switchWith(subscribe, call) {
    const items = memoryStorage()
    for (const name of ['app', 'bob', 'carol']) start(threeMethods(items), { name }).store.auto.notes.push(name)
    const tab = start(wrap(items))
    await tab.saved.ready
    let inner
    const stop = subscribe(tab, () => {
      stop()
      inner = call(tab.saved)
    })
    await tab.saved.switchTo('bob')
    await inner
    return { ...tab, notesOf: (name) => reloaded(items, { name }).notes }
  }

  const LISTENERS = [
    ['a status listener', ({ saved }, listener) => saved.status.subscribe(listener)],
    ['a subscriber', ({ store }, listener) => store.subscribe(listener)],
  ]

  test.each(LISTENERS)('that switches again from %s loads the last save', async (_who, subscribe) => {
    const { store, notesOf } = await switchWith(subscribe, (saved) => saved.switchTo('carol'))
    await store.mutateAsync('notes', (notes) => void notes.push('new'))
    expect([store.value.notes, ...['app', 'bob', 'carol'].map(notesOf)]).toEqual([
      ['carol', 'new'],
      ['app'],
      ['bob'],
      ['carol', 'new'],
    ])
  })

  test.each(LISTENERS)('that clears from %s clears the new save', async (_who, subscribe) => {
    const { store, notesOf } = await switchWith(subscribe, (saved) => saved.clear())
    expect([store.value.notes, notesOf('app'), notesOf('bob')]).toEqual([[], ['app'], []])
  })
})

describe('a write to two saves, of which one keeps it waiting,', () => {
  async function writing() {
    const [items, store] = [memoryStorage(), notesApp()]
    const saves = [
      start(items, { name: 'count', slices: ['count'] }, store).saved,
      start(asyncStorage(items), { name: 'notes', slices: ['notes'] }, store).saved,
    ]
    await saves[1].ready
    return { items, store, saves, written: store.mutateAsync((draft) => void (draft.count++, draft.notes.push('a'))) }
  }

  test('[G15] is cleared from both', async () => {
    const { items, store, saves, written } = await writing()
    await Promise.all([written, ...saves.map((saved) => saved.clear())])
    expect([store.value, contentsOf(items)]).toEqual([notesApp().value, {}])
  })

  test('is in both after they are disposed', async () => {
    const { items, saves, written } = await writing()
    for (const saved of saves) saved.dispose()
    await written
    expect([reloaded(items, { name: 'count' }).count, reloaded(items, { name: 'notes' }).notes]).toEqual([1, ['a']])
  })
})
