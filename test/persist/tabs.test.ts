// Tabs whose views of the storage lag for as long as a test says. browser.test.ts does the same in Chromium.
import { setMaxListeners } from 'node:events'
import fc from 'fast-check'
import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { VERSION_2, contentsOf, reloaded, start, storageWith, wrapStorage } from '../support/storage.js'

const runs = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 150) }

beforeEach(() => {
  vi.useFakeTimers()
  vi.stubGlobal('window', new EventTarget())
  setMaxListeners(0, window)
})
afterEach(() => vi.useRealTimers())

const board = () =>
  createStore({
    pair: MutGuard.wrap({ a: 0, b: 0 }, ({ a, b }) => a + b <= 10),
    rows: [{ name: 'r0' }, { name: 'r1' }, { name: 'r2' }],
    fields: {},
  })

/** As in Chromium: one order of writes, and a cache for each tab that takes them in late, except over its own. */
function browser(makeStore = board) {
  const disk = memoryStorage()
  const writes = []
  const tabs = []
  function open(options?) {
    const cache = storageWith(contentsOf(disk))
    let read = writes.length
    const storage = wrapStorage(cache, (method, args, call) => {
      if (method !== 'getItem') {
        writes.push({ method, args, cache })
        disk[method](...args)
      }
      return call()
    })
    const tab = {
      ...start(storage, options, makeStore()),
      receive(count = Infinity) {
        for (const { method, args, cache: author } of writes.slice(read, read + count)) {
          read++
          if (
            author === cache ||
            writes.slice(read).some((later) => later.cache === cache && later.args[0] === args[0])
          )
            continue
          cache[method](...args)
          window.dispatchEvent(
            Object.assign(new Event('storage'), { key: args[0], newValue: args[1] ?? null, storageArea: storage }),
          )
        }
        vi.advanceTimersByTime(1)
      },
    }
    tabs.push(tab)
    return tab
  }
  /** Delivers everything, and checks that the tabs fall silent in one state. */
  function settle(options?) {
    for (let round = 0; round < 4; round++) for (const tab of tabs) tab.receive()
    const count = writes.length
    for (const tab of tabs) tab.receive()
    const state = reloaded(disk, options, makeStore())
    const live = tabs.filter((tab) => tab.status().phase !== 'disposed' && tab.status().phase !== 'locked')
    expect([writes.length, live.map(({ store }) => store.value)]).toEqual([count, live.map(() => state)])
    return state
  }
  return { disk, open, settle }
}

const names = (rows) => rows.map(({ name }) => name)

describe('two tabs', () => {
  test('keep changes to different fields, and appends to one list, from their very first commits', () => {
    const { open, settle } = browser()
    const tabs = [open(), open()]
    tabs.forEach(({ store }, index) => {
      for (const n of [1, 2])
        store.mutate((draft) => void [(draft.fields[`tab${index}`] = n), draft.rows.push({ name: `${index}.${n}` })])
    })
    const { fields, rows } = settle()
    expect([fields, names(rows).slice(3).sort(), tabs.flatMap((tab) => tab.conflicts)]).toEqual([
      { tab0: 2, tab1: 2 },
      ['0.1', '0.2', '1.1', '1.2'],
      [],
    ])
  })

  test('put an edit on its own row, when the other has moved and edited that', () => {
    const { open, settle } = browser()
    const [first, second] = [open(), open()]
    first.store.mutate('rows', (rows) => void [rows.shift(), (rows[1].first = true)])
    second.store.mutate('rows', (rows) => void rows.unshift({ name: 'new' }))
    second.store.at('rows', 3, 'second').set(true)
    expect(settle().rows).toEqual([{ name: 'new' }, { name: 'r1' }, { name: 'r2', first: true, second: true }])
  })

  test.each([
    ['on one field', 'a', 'a'],
    ['against a rule', 'a', 'b'],
  ])('that race %s have one winner, and the loser is told once', (_, ...keys) => {
    const { open, settle } = browser()
    const tabs = [open(), open()]
    tabs.forEach(({ store }, index) => store.at('pair', keys[index]).set(6 + index, { label: 'race' }))
    const { pair } = settle()
    const loser = pair.a === 6 ? 1 : 0
    vi.advanceTimersByTime(5000)
    settle()
    expect([pair.a + pair.b, tabs[1 - loser].conflicts, tabs.flatMap((tab) => tab.errors)]).toEqual([7 - loser, [], []])
    expect(tabs[loser].conflicts).toMatchObject([
      { code: 'CONFLICT', patches: [{ path: ['pair', keys[loser]], value: 6 + loser }] },
    ])
  })

  test("merge an open transaction with the other's commit", () => {
    const { open, settle } = browser()
    const [first, second] = [open(), open()]
    const tx = first.store.at('rows', 2).guard()
    tx.draft.done = true
    second.store.auto.rows.shift()
    first.receive()
    tx.commit()
    expect(settle().rows).toEqual([{ name: 'r1' }, { name: 'r2', done: true }])
  })

  test('are both cleared, even if the other writes again at once', async () => {
    const { open, settle } = browser()
    const [first, second] = [open(), open()]
    const origins = []
    first.store.use({ record: ({ origin }) => origins.push(origin) })
    first.store.at('pair', 'a').set(1)
    settle()
    await second.saved.clear()
    second.store.at('pair', 'b').set(2)
    expect([settle().pair, origins, first.conflicts]).toEqual([{ a: 0, b: 2 }, ['local', 'reset', 'remote'], []])
  })

  test('report a commit that raced with a clear, or with a migration', async () => {
    for (const replace of [(open) => open().saved.clear(), (open) => open(VERSION_2)]) {
      const { open, settle } = browser()
      const tab = open()
      tab.store.at('pair', 'a').set(1)
      await replace(open)
      tab.store.at('pair', 'b').set(2)
      expect([settle(VERSION_2).pair.b, tab.conflicts.map(({ paths }) => paths)]).toEqual([0, [[['pair', 'b']]]])
    }
  })

  test('report the lost commit of a tab that has closed', async () => {
    const { open, settle } = browser()
    const [live, closed] = [open(), open()]
    live.store.at('pair', 'a').set(1)
    closed.store.at('fields', 'x').set(1)
    closed.store.at('pair', 'a').set(2)
    closed.saved.dispose()
    settle()
    await vi.advanceTimersByTimeAsync(2500)
    expect(live.errors).toMatchObject([{ code: 'CONFLICT', patches: [{ path: ['pair', 'a'], value: 2 }] }])
  })

  test.each([1, 700])('lose nothing when one compacts without having seen %i commits of the other', (commits) => {
    const { open, settle } = browser()
    const [first, second] = [open(), open()]
    first.store.at('fields', 'start').set(1)
    settle()
    for (let n = 1; n <= 700; n++) first.store.at('fields', 'first').set(n)
    for (let n = 1; n <= commits; n++) second.store.auto.rows.push({ name: n })
    const { fields, rows } = settle()
    expect([fields.first, rows.length, first.conflicts, second.conflicts]).toEqual([700, 3 + commits, [], []])
  })

  test.each([0, 1])(
    'keep the order of their appends when tab %i compacts, so that a later edit finds its row',
    (index) => {
      const { open, settle } = browser()
      const [reader, ...tabs] = [open(), open(), open()]
      tabs.forEach(({ store }, name) => store.auto.rows.push({ name }))
      reader.receive()
      tabs[index].store.at('fields', 'padding').set(' '.repeat(270_000))
      reader.store.at('rows', 3).mutate((row) => void (row.copy = row.name))
      const { name, copy } = settle().rows[3]
      expect(copy).toBe(name)
    },
  )

  test('report a commit that comes too late to be merged', () => {
    const { open, settle } = browser()
    const [first, frozen] = [open(), open()]
    first.store.at('fields', 'first').set(0)
    settle()
    for (let n = 1; n <= 100; n++) first.store.at('fields', 'first').set(n)
    vi.advanceTimersByTime(2500)
    frozen.store.at('fields', 'late').set(1)
    expect([settle().fields, frozen.conflicts.length]).toEqual([{ first: 100 }, 1])
  })

  test('both count when they make the first commit in the same moment, on one view', () => {
    const storage = memoryStorage()
    const [first, second] = [1, 2].map(() => start(storage, {}, new MutGuard({ a: 0, b: 0 })))
    first.store.at('a').set(1)
    second.store.at('b').set(2)
    vi.advanceTimersByTime(1)
    expect([first.store.value, second.store.value]).toEqual(Array(2).fill({ a: 1, b: 2 }))
  })

  test('report damage when an entry that others were written on never turns up', async () => {
    const storage = memoryStorage()
    const reader = start(storage, {}, new MutGuard({ n: 0 }))
    const writer = start(storage, {}, new MutGuard({ n: 0 }))
    writer.store.at('n').set(1)
    vi.advanceTimersByTime(1)
    for (const n of [2, 3]) writer.store.at('n').set(n)
    writer.saved.dispose()
    storage.removeItem(Object.keys(contentsOf(storage)).find((key) => key.endsWith('.2')))
    vi.advanceTimersByTime(1)
    expect(reader.status().phase).toBe('ready')
    vi.advanceTimersByTime(2500)
    expect([reader.status().phase, reader.store.value, await reader.saved.rescued()]).toEqual([
      'recovered',
      { n: 1 },
      [expect.stringContaining('"value":3')],
    ])
  })

  test('refuse a first commit on a save that the other has begun from other defaults', () => {
    const storage = memoryStorage()
    const [first, second] = [1, 2].map((id) => start(storage, {}, new MutGuard({ id, n: 0 })))
    first.store.at('n').set(1)
    expect(thrownBy(() => second.store.at('n').set(2)).code).toBe('SAVE_CHANGED')
    vi.advanceTimersByTime(1)
    expect(second.store.value).toEqual({ id: 1, n: 1 })
  })
})

// Long runs on other seeds meet a limit that docs/persistence.md states: a commit is reported as lost, and stays.
test('three tabs end in one valid state, and each commit is in it or was reported, once', () => {
  const action = fc.record({
    tab: fc.nat(2),
    kind: fc.constantFrom(
      'push',
      'insert',
      'remove',
      'mark',
      'mark',
      'a',
      'b',
      'receive',
      'receive',
      'sync',
      'compact',
    ),
    n: fc.nat(6),
  })
  let conflictCount = 0
  let tabs = []
  vi.spyOn(crypto, 'getRandomValues')
  const scenario = (actions, writerSeed) => {
    // The writers' names decide who wins a race, so they follow the seed too.
    let random = BigInt(writerSeed)
    crypto.getRandomValues.mockImplementation(() => [(random = BigInt.asUintN(64, random * 6364136223846793005n + 1n))])
    const { open, settle } = browser()
    for (const { saved } of tabs) saved.dispose()
    tabs = [open(), open(), open()]
    actions.forEach(({ tab, kind, n }, id) => {
      const { store, receive } = tabs[tab]
      if (kind === 'receive') return receive(n)
      if (kind === 'sync') return settle()
      const recipe = ({ rows, pair, fields }) => {
        const at = n % rows.length
        // Each commit leaves a mark of its own, so that the end state shows which ones it includes.
        fields[id] = kind === 'remove' && rows.length > 1 ? `removed ${rows.splice(at, 1)[0].name}` : kind
        if (kind === 'push' || kind === 'insert') rows.splice(kind === 'push' ? rows.length : n, 0, { name: `n${id}` })
        if (kind === 'mark' && rows.length) rows[at][`mark${id}`] = rows[at].name
        if (kind === 'a' || kind === 'b') pair[kind]++
        // Too large for the journal.
        if (kind === 'compact') fields[`padding${tab}`] = `${id}`.padEnd(270_000)
      }
      if (!((kind === 'a' || kind === 'b') && store.value.pair.a + store.value.pair.b >= 10)) store.mutate(recipe)
      else actions[id] = { kind: 'sync' }
    })
    const { rows, pair, fields } = settle()
    const reported = tabs
      .flatMap(({ conflicts }) => conflicts)
      .map(({ patches }) => patches.find(({ path }) => path[0] === 'fields' && /^\d/.test(path[1])).path[1])
    const kept = Object.keys(fields).filter((key) => /^\d/.test(key))
    const made = actions.flatMap(({ kind }, id) => (kind === 'receive' || kind === 'sync' ? [] : `${id}`))
    conflictCount += reported.length
    expect([...kept, ...reported].sort()).toEqual(made.sort())
    const countOf = (kind) => kept.filter((id) => fields[id] === kind).length
    expect(pair).toEqual({ a: countOf('a'), b: countOf('b') })
    const born = ['r0', 'r1', 'r2', ...kept.filter((id) => /push|insert/.test(fields[id])).map((id) => `n${id}`)]
    expect(names(rows).sort()).toEqual(born.filter((name) => !Object.values(fields).includes(`removed ${name}`)).sort())
    for (const row of rows) expect([...new Set(Object.values(row))]).toEqual([row.name])
  }
  fc.assert(
    fc.property(fc.array(action, { minLength: 10, maxLength: 40 }), fc.integer({ min: 1 }), (actions, seed) =>
      scenario([...actions], seed),
    ),
    runs,
  )
  expect(conflictCount).toBeGreaterThan(0)
})
