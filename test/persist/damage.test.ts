// Damage in storages that can't list their keys, and beside mirrors.
import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { rejectionOf, thrownBy } from '../support/errors.js'
import { start, threeMethods, wrapStorage } from '../support/storage.js'

/** Large enough to have a journal on three methods. */
function savedNotes(storage, notes) {
  const { store, saved } = start(storage)
  store.at('settings', 'theme').set(' '.repeat(20_000))
  for (const note of notes) store.auto.notes.push(note)
  saved.dispose()
}

const failing = (methods) =>
  wrapStorage(memoryStorage(), (method, _, call) => {
    if (methods.includes(method)) throw new Error('offline')
    return call()
  })

describe('on three methods', () => {
  test('a missing entry is damage, and those after it are rescued and never replayed on other commits', async () => {
    const storage = threeMethods(memoryStorage())
    savedNotes(storage, ['a', 'b', 'c', 'd', 'e'])
    storage.removeItem('app.journal.0.3')
    const { store, saved, status } = start(storage)
    expect([status().phase, store.value.notes]).toEqual(['recovered', ['a', 'b']])
    store.auto.notes.push('new')
    expect([start(storage).store.value.notes, await saved.rescued()]).toEqual([
      ['a', 'b', 'new'],
      [expect.stringContaining('"value":"d"')],
    ])
  })

  test('the entries after a compacted checkpoint that was cut short are rescued with it', async () => {
    const storage = threeMethods(memoryStorage())
    savedNotes(storage, [...Array(510).keys(), 'the last'])
    storage.setItem('app', storage.getItem('app').slice(0, 500))
    expect(await start(storage).saved.rescued()).toEqual([expect.stringContaining('the last')])
  })
})

describe('a mirror', () => {
  test('keeps its whole copy aside when the first storage gives only an earlier state', async () => {
    const [first, mirror] = [threeMethods(memoryStorage()), memoryStorage()]
    savedNotes([first, mirror], [1, 2, 3])
    first.setItem('app.journal.0.2', 'garbage')
    const { store, saved } = start([first, mirror])
    store.auto.notes.push('new')
    expect([store.value.notes, await saved.rescued()]).toEqual([
      [1, 'new'],
      [expect.stringContaining('garbage'), expect.stringContaining('"notes":[1,2,3]')],
    ])
  })

  test('that cannot be read locks an empty first storage, since it may hold the only copy, and says so', () => {
    const { store, status } = start([memoryStorage(), threeMethods(failing(['getItem']))])
    expect([status().phase, thrownBy(() => store.at('count').set(1)).message]).toEqual([
      'locked',
      expect.stringMatching(/mirror.*offline/),
    ])
  })

  test('that cannot be cleared fails clear(), and the store goes on from its initial state', async () => {
    const first = memoryStorage()
    const { store, saved } = start([first, failing(['removeItem'])])
    store.at('count').set(1)
    expect((await rejectionOf(saved.clear())).message).toContain('offline')
    store.auto.notes.push('after')
    expect(start(first).store.value).toMatchObject({ count: 0, notes: ['after'] })
  })
})

test.each([
  ['{"state":"California"}', () => new MutGuard({ a: 1 })],
  ['{"state":null}', () => new MutGuard({ a: 1 })],
  ['{"state":{},"version":0}', () => undefined],
])('import refuses %s', async (text, makeStore) => {
  const { saved } = start(memoryStorage(), {}, makeStore())
  expect((await rejectionOf(saved.import(text))).code).toBe('IMPORT_INVALID')
})

test('import takes rescued text once the rules allow it again', async () => {
  const storage = memoryStorage()
  savedNotes(storage, ['a', 'b', 'c'])
  const strict = start(storage, {}, createStore({ notes: MutGuard.wrap([], (notes) => !notes.includes('a')) }))
  strict.store.auto.notes.push('new')
  const { store, saved } = start(storage)
  const [text] = await saved.rescued()
  await saved.import(text)
  expect(store.value.notes).toEqual(['a', 'b', 'c'])
})

test('import takes the raw text of a save, and names the fault of a part that is damaged', async () => {
  const storage = memoryStorage()
  savedNotes(storage, ['a', 'b', 'c'])
  const [text] = await start(storage, { version: 2 }).saved.rescued()
  const { store, saved } = start(memoryStorage())
  await saved.import(text.replaceAll('\n', '\r\n'))
  expect(store.value.notes).toEqual(['a', 'b', 'c'])
  expect((await rejectionOf(saved.import(text.replace(/\n.*/, '')))).message).toContain('journal is missing')
})
