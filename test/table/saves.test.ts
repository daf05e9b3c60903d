import { MutGuard, createStore, draftable } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { Table } from 'mutguard/table'
import { describe, expect, test } from 'vitest'
import { runModule } from '../support/process.js'
import { contentsOf, reloaded, start, storageWith } from '../support/storage.js'
import { browser } from '../support/tabs.js'

const app = (rows = new Table(), rules = {}) => createStore({ rows: new MutGuard(rows, rules) })

function saveOf(rows, initial) {
  const storage = memoryStorage()
  const { store, saved } = start(storage, {}, app(initial))
  store.at('rows').set(rows)
  saved.dispose()
  return storage
}

test('[G12] a Table loads as it was saved, from a checkpoint and from entries, at any depth', () => {
  const storage = saveOf(new Table([[1, { at: 5n, parts: new Table([['1', NaN]]) }]]))
  const { store } = start(storage, {}, app())
  store.at('rows', 1, 'parts', 1).set(new Table())
  store.at('rows', Infinity).set(undefined)
  const loaded = reloaded(storage, {}, app())
  expect(loaded).toStrictEqual(store.value)
  expect(Object.isFrozen(loaded.rows.get(1).parts)).toBe(true)
})

test('[G12] an export imports as a Table', async () => {
  const from = start(saveOf(new Table([[2, 'b']])), {}, app())
  const to = start(memoryStorage(), {}, app())
  await to.saved.import(await from.saved.export())
  expect(to.store.value.rows).toStrictEqual(new Table([[2, 'b']]))
})

describe.each([
  ['a Table', () => new Table([[5, { n: 0 }]])],
  ['a Map that both have just adopted', () => new Map([[5, { n: 0 }]])],
])('[G14] two tabs, on a save of %s', (_, make) => {
  function race(first, second) {
    const { open, deliver, settle } = browser()
    const old = open({}, app(new (make().constructor)()))
    old.store.at('rows').set(make())
    old.saved.dispose()
    deliver()
    const tabs = [open({}, app()), open({}, app())]
    tabs[0].store.mutate('rows', (rows) => void first(rows))
    tabs[1].store.mutate('rows', (rows) => void second(rows))
    return { rows: [...settle({}, app()).rows], conflicts: tabs.flatMap((tab) => tab.conflicts).length }
  }

  test('both win if they insert different keys', () => {
    const outcome = race(
      (rows) => rows.set(1, 'a').set('x', 'x'),
      (rows) => rows.set(0, 'b').get(5).n++,
    )
    expect(outcome).toEqual({
      rows: [
        [0, 'b'],
        [1, 'a'],
        [5, { n: 1 }],
        ['x', 'x'],
      ],
      conflicts: 0,
    })
  })

  test('one is told if they insert the same key', () => {
    const { rows, conflicts } = race(
      (table) => table.set(1, 'a'),
      (table) => table.set(1, 'b'),
    )
    expect([rows.length, conflicts]).toEqual([2, 1])
  })
})

describe('adopting a Table', () => {
  test.each([
    [
      'a Map',
      new Map([
        ['b', 1],
        [2, 2],
      ]),
      [
        [2, 2],
        ['b', 1],
      ],
    ],
    [
      'a record',
      { b: 1, 2: 2 },
      [
        ['2', 2],
        ['b', 1],
      ],
    ],
    [
      'a record of rows with numeric ids',
      { 7: { id: 7 }, '08': { id: 8 } },
      [
        [7, { id: 7 }],
        ['08', { id: 8 }],
      ],
    ],
  ])('%s loads as one, and commits go on from there', (_, old, entries) => {
    const storage = saveOf(old, new old.constructor())
    const { store, status } = start(storage, {}, app())
    expect([store.value.rows, status().phase]).toStrictEqual([new Table(entries), 'ready'])
    store.at('rows', 'new').set(0)
    expect(reloaded(storage, {}, app())).toStrictEqual(store.value)
  })

  test("[G12] a record's one row stays a row, even under the key `contents`", () => {
    expect([...reloaded(saveOf({ contents: [] }, {}), {}, app()).rows]).toEqual([['contents', []]])
  })

  test("a record's keys become numbers where the initial Table has those", () => {
    const { rows } = reloaded(saveOf({ 3: 'c' }, {}), {}, app(new Table([[1, 'a']])))
    expect([...rows]).toEqual([[3, 'c']])
  })

  test('a field of a slice is adopted too', () => {
    const { rows } = reloaded(saveOf({ byId: { a: 1 } }, {}), {}, app({ byId: new Table() }))
    expect(rows).toStrictEqual({ byId: new Table([['a', 1]]) })
  })

  test("the text that zustand's persist has made of one loads as that Table", () => {
    const storage = storageWith({ app: JSON.stringify({ state: { rows: new Table([[1, 'a']]) }, version: 0 }) })
    expect([...reloaded(storage, {}, app()).rows]).toEqual([[1, 'a']])
  })

  test('[G13] a row that was set aside from the record stays aside alone, and comes back under its number', () => {
    const storage = saveOf({ 1: { id: 1, n: 1 }, 2: { id: 2, n: 0 }, 3: { id: 3, n: 1 } }, {})
    const each = ({ n }) => n > 0
    const keysIn = (store) => (start(storage, {}, store).saved.dispose(), [...store.value.rows.keys()])
    start(storage, {}, app({}, { each })).saved.dispose()
    expect([keysIn(app(new Table(), { each })), keysIn(app())]).toEqual([
      [1, 3],
      [1, 2, 3],
    ])
  })

  test('[G12] a Table that the app itself has put where its default is a record stays one', () => {
    expect(reloaded(saveOf(new Table([[1, 'a']]), {}), {}, app({})).rows).toStrictEqual(new Table([[1, 'a']]))
  })

  test('[G14] an older tab is locked if it has a record, and goes on if it has a Map', () => {
    const { open, deliver } = browser()
    const [first, second] = [{ name: 'record' }, { name: 'map' }]
    const old = [open(first, app({})), open(second, app(new Map()))]
    for (const { store } of old) store.at('rows', 'a').set(1)
    for (const options of [first, second]) open(options, app()).store.at('rows', 5).set(2)
    deliver()
    expect(old.map(({ status }) => status().error?.code)).toEqual(['SAVE_NEWER', undefined])
    expect(old.map(({ store }) => store.value.rows)).toStrictEqual([
      { a: 1 },
      new Map([
        [5, 2],
        ['a', 1],
      ]),
    ])
  })

  test.each([
    ['a Map with other keys', new Map([[true, 1]])],
    ['an array', [{ id: 1 }]],
  ])('[G13] %s locks the save, and is left untouched', (_, rows) => {
    const storage = saveOf(rows, null)
    const before = contentsOf(storage)
    const { status, store } = start(storage, {}, app())
    expect(status()).toMatchObject({ phase: 'locked', error: { code: 'MIGRATION_FAILED' } })
    expect(() => store.at('rows', 'x').set(1)).toThrow(/left untouched/)
    expect(contentsOf(storage)).toEqual(before)
  })

  test('an earlier deploy, which lacks the Table, is locked if it has a record, and reads one as its Map', () => {
    const storage = saveOf(new Table([['a', 1]]))
    start(storage, {}, app()).store.at('rows', 'b').set(2)
    const { stdout } = runModule(`
      import { createStore } from 'mutguard'
      import { memoryStorage, persist } from 'mutguard/persist'
      for (const rows of [{}, new Map()]) {
        const [storage, store] = [memoryStorage(), createStore({ rows })]
        for (const [key, text] of Object.entries(${JSON.stringify(contentsOf(storage))})) storage.setItem(key, text)
        const { status } = persist(store, { name: 'app', storage, onError() {} })
        console.log(status.getState().phase, store.value.rows)
      }`)
    expect(stdout).toBe("locked {}\nready Map(2) { 'a' => 1, 'b' => 2 }\n")
  })
})

test.each([
  ['a Table', (entries) => new Table(entries)],
  ['a Map', (entries) => new Map(entries)],
  ['a record', Object.fromEntries],
  ['an array', (entries) => entries.map(([, row]) => row)],
  ['a Set', (entries) => new Set(entries.map(([, row]) => row))],
])('[G13] a row of %s that fails `each` at a load is set aside alone, and comes back', (_, make) => {
  const [good, bad, later] = [
    ['a', { n: 1 }],
    ['b', { n: -1 }],
    ['c', { n: 2 }],
  ]
  const storage = saveOf(make([good, bad, later]), make([]))
  const strict = start(storage, {}, app(make([]), { each: (row) => row.n > 0 }))
  expect([strict.store.value.rows, strict.status().phase]).toEqual([make([good, later]), 'recovered'])
  expect(reloaded(storage, {}, app(make([]))).rows).toEqual(make([good, bad, later]))
})

test('[G12] one loads inside a root whose class has opted in to drafting, with no registering', () => {
  class Board {
    static [draftable] = true
    cards = new Table()
  }
  const storage = memoryStorage()
  const { store } = start(storage, {}, app(new Board()))
  store.at('rows', 'cards', 1).set('a')
  expect(reloaded(storage, {}, app(new Board()))).toStrictEqual(store.value)
})
