// browser.test.ts does the same in Chromium.
import { MutGuard } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { VERSION_2, contentsOf, start } from '../support/storage.js'
import { browser, names, padding } from '../support/tabs.js'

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

  test('report a commit that raced with a migration', () => {
    const { open, settle } = browser()
    const tab = open()
    tab.store.at('pair', 'a').set(1)
    open(VERSION_2)
    tab.store.at('pair', 'b').set(2)
    expect([settle(VERSION_2).pair.b, tab.conflicts.map(({ paths }) => paths)]).toEqual([0, [[['pair', 'b']]]])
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
      tabs[index].store.at('fields', 'padding').set(padding())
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

test('a tab that finds the storage full becomes the compactor, so that it can delete data', async () => {
  const { disk, openMany, rest, settle } = browser({ hasLocks: true, quota: 100_000 })
  const [compactor, follower] = await openMany(2)
  compactor.store.at('fields', 'large').set(' '.repeat(40_000))
  await rest()
  window.localStorage.setItem('x', ' '.repeat(100_000 - Object.entries(contentsOf(disk)).flat().join('').length - 20))
  const remove = () => delete follower.store.auto.fields.large
  expect(thrownBy(remove).code).toBe('STORAGE_FULL')
  await vi.advanceTimersByTimeAsync(1100)
  remove()
  expect(settle().fields).toEqual({})
})

test.each(['abc', '9'.repeat(30)])('an entry by a writer named %s does no harm to later commits', (writer) => {
  const { disk, open, settle } = browser()
  const first = open()
  first.store.at('fields', 'first').set(1)
  first.saved.dispose()
  const [key, text] = Object.entries(contentsOf(disk)).find(([name]) => name !== 'app')
  disk.removeItem(key)
  disk.setItem(`app.journal.${writer}.1`, text)
  open().store.at('fields', 'second').set(2)
  expect(settle().fields).toEqual({ first: 1, second: 2 })
})

test('a page that is being left writes no checkpoint', async () => {
  const { disk, openMany, settle } = browser({ hasLocks: true })
  const [compactor, follower] = await openMany(2)
  compactor.store.at('fields', 'start').set(1)
  settle()
  const checkpoint = disk.getItem('app')
  window.dispatchEvent(new Event('pagehide'))
  follower.store.at('fields', 'padding').set(padding())
  expect(disk.getItem('app') === checkpoint).toBe(true)
})

test('a tab that outlives forty others reports nothing, and its next commits count once', async () => {
  const { open, settle } = browser()
  const idle = open()
  for (const name of ['a', 'b', 'c']) idle.store.auto.rows.push({ name })
  for (let n = 0; n < 40; n++) {
    const { store, saved } = open()
    store.at('fields', 'padding').set(padding(`${n}`))
    saved.dispose()
    idle.receive()
  }
  idle.store.auto.rows.push({ name: 'd' })
  const last = open()
  last.store.at('fields', 'padding').set(padding())
  settle()
  await vi.advanceTimersByTimeAsync(2500)
  expect([names(settle().rows).slice(3), idle.conflicts, idle.errors, last.errors]).toEqual([[...'abcd'], [], [], []])
})

test('an old tab reports nothing of the commits that a migration took in, though it hears of that in parts', () => {
  const { open, settle } = browser()
  const old = open()
  for (const a of [1, 2, 3]) old.store.at('pair', 'a').set(a)
  open(VERSION_2)
  old.receive(5)
  expect([old.status().phase, settle(VERSION_2).pair.a, old.conflicts]).toEqual(['locked', 3, []])
})

test('a follower that goes on typing leaves the lock with the compactor', async () => {
  const { openMany, deliver } = browser({ hasLocks: true })
  const [, follower] = await openMany(2)
  const request = vi.spyOn(navigator.locks, 'request')
  for (let n = 1; n <= 70; n++) follower.store.at('fields', 'n').set(n)
  await vi.advanceTimersByTimeAsync(500)
  deliver()
  await vi.advanceTimersByTimeAsync(1700)
  for (let n = 1; n <= 20; n++) {
    follower.store.at('fields', 'n').set(n)
    deliver()
    await vi.advanceTimersByTimeAsync(200)
  }
  expect(request).not.toHaveBeenCalled()
})
