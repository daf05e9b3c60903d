import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { Table } from 'mutguard/table'
import { describe, expect, test } from 'vitest'
import { runModule } from '../support/process.js'
import { contentsOf, reloaded, start } from '../support/storage.js'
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

  test("a record's keys become numbers where the initial Table has those", () => {
    const { rows } = reloaded(saveOf({ 3: 'c' }, {}), {}, app(new Table([[1, 'a']])))
    expect([...rows]).toEqual([[3, 'c']])
  })

  test('a field of a slice is adopted too', () => {
    const { rows } = reloaded(saveOf({ byId: { a: 1 } }, {}), {}, app({ byId: new Table() }))
    expect(rows).toStrictEqual({ byId: new Table([['a', 1]]) })
  })

  test.each([
    ['a Map with other keys', new Map([[true, 1]]), new Table()],
    [
      'a Table whose keys would fall together',
      new Table([
        [1, 'a'],
        ['1', 'b'],
      ]),
      {},
    ],
  ])('[G13] %s locks the save, and is left untouched', (_, rows, initial) => {
    const storage = saveOf(rows, null)
    const before = contentsOf(storage)
    const { status, store } = start(storage, {}, app(initial))
    expect(status()).toMatchObject({ phase: 'locked', error: { code: 'MIGRATION_FAILED' } })
    expect(() => store.at('rows', 'x').set(1)).toThrow(/left untouched/)
    expect(contentsOf(storage)).toEqual(before)
  })

  test('an earlier deploy, which lacks the Table, reads one as its record or its Map', () => {
    const storage = saveOf(new Table([['a', 1]]))
    start(storage, {}, app()).store.at('rows', 'b').set(2)
    const { stdout } = runModule(`
      import { createStore } from 'mutguard'
      import { memoryStorage, persist } from 'mutguard/persist'
      for (const rows of [{}, new Map()]) {
        const [storage, store] = [memoryStorage(), createStore({ rows })]
        for (const [key, text] of Object.entries(${JSON.stringify(contentsOf(storage))})) storage.setItem(key, text)
        persist(store, { name: 'app', storage })
        console.log(store.value.rows)
      }`)
    expect(stdout).toBe("{ a: 1, b: 2 }\nMap(2) { 'a' => 1, 'b' => 2 }\n")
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
