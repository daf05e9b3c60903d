import { describe, expect, test, vi } from 'vitest'
import { VERSION_2, contentsOf } from '../support/storage.js'
import { browser, padding } from '../support/tabs.js'

describe('[G14] a commit that has lost a race', () => {
  /** Two tabs race on one field, and the first tab has heard of the losing commit alone. */
  async function race(options) {
    const tabs = browser(options)
    const [compactor, ...racers] = await tabs.openMany(3)
    racers.forEach(({ store }, index) => store.at('fields', `tab${index}`).set(1))
    tabs.settle()
    const writerOf = (index) =>
      Object.entries(contentsOf(tabs.disk)).find(([key, text]) => key !== 'app' && text.includes(`tab${index}`))[0]
    const [winner, loser] = writerOf(0) < writerOf(1) ? racers : racers.toReversed()
    loser.store.at('pair', 'a').set(1)
    compactor.receive()
    winner.store.at('pair', 'a').set(2)
    return { ...tabs, compactor, winner, loser }
  }

  test.each([
    ['with Web Locks', true, 1900],
    ['without Web Locks', false, 500],
  ])('is not reported if a checkpoint on its way holds it after all, %s', async (_, hasLocks, lagMs) => {
    const { compactor, winner, loser, settle } = await race({ hasLocks })
    loser.receive()
    expect(loser.store.value.pair.a).toBe(2)
    compactor.store.at('fields', 'padding').set(padding())
    vi.advanceTimersByTime(lagMs)
    expect([settle().pair.a, loser.conflicts, winner.conflicts.length]).toEqual([1, [], 1])
  })

  test('is reported as soon as the compactor has heard of the race', async () => {
    const { compactor, loser, deliver } = await race({ hasLocks: true })
    deliver()
    expect([loser.conflicts.length, compactor.errors]).toEqual([1, []])
  })

  const LOST = [{ code: 'CONFLICT', patches: [{ path: ['pair', 'a'], value: 1 }] }]

  test('is reported, once, if the compactor never answers', async () => {
    const { compactor, loser, rest } = await race({ hasLocks: true })
    loser.receive()
    expect(loser.conflicts).toEqual([])
    vi.advanceTimersByTime(10_100)
    expect(loser.conflicts).toMatchObject(LOST)
    await rest()
    expect([loser.conflicts.length, compactor.errors]).toEqual([1, []])
  })

  test('is reported to its own tab alone, though the compactor found it first', async () => {
    const { compactor, loser, rest } = await race({ hasLocks: true })
    compactor.receive()
    compactor.store.at('fields', 'padding').set(padding())
    await rest()
    expect([loser.conflicts, compactor.errors]).toMatchObject([LOST, []])
  })

  test('is reported by the compactor if its tab closes before it is certain', async () => {
    const { compactor, loser, rest } = await race({ hasLocks: true })
    loser.receive()
    loser.saved.dispose()
    await rest()
    expect([loser.conflicts, compactor.errors]).toMatchObject([[], LOST])
  })

  test.each([
    ['the next page', undefined],
    ['a page that migrates the save', VERSION_2],
  ])('is reported by %s, once, if every tab closes', async (_, options) => {
    const { compactor, winner, loser, open, rest } = await race({ hasLocks: true })
    loser.receive()
    for (const { saved } of [compactor, winner, loser]) saved.dispose()
    const pages = []
    while (pages.length < 2) {
      pages.push(open(options))
      await rest()
      pages.at(-1).saved.dispose()
    }
    expect(pages.map(({ errors }) => errors)).toMatchObject([LOST, []])
  })

  test('is reported to its own tab if a migration comes before that has heard of the race', async () => {
    const { loser, open, rest } = await race({ hasLocks: true })
    const migrated = open(VERSION_2)
    await rest()
    expect([loser.conflicts, migrated.errors]).toMatchObject([LOST, []])
  })

  test('is reported however many others were built on it', async () => {
    const { winner, loser, settle } = await race({ hasLocks: true })
    for (let n = 0; n < 2100; n++) loser.store.at('pair', 'a').set(3 + (n % 2))
    expect([settle().pair.a, loser.conflicts.length, winner.conflicts]).toEqual([2, 2101, []])
  })
})

test.each([
  ['by other tabs, if theirs has closed', true],
  ['by their own tab alone, if it is open', false],
])('commits that win in one checkpoint, and lose in one that overwrites it, are reported %s', async (_, closes) => {
  const { open, settle, rest } = browser()
  const [author, stale] = [open(), open()]
  author.store.at('fields', 'start').set(1)
  settle()
  for (let n = 1; n <= 70; n++) author.store.at('fields', 'mine').set(n)
  if (closes) author.saved.dispose()
  for (let n = 1; n <= 140; n++) stale.store.at('fields', 'other').set(n)
  const compactor = open()
  await vi.advanceTimersByTimeAsync(2100)
  // It hears of the entries, which are too old for its trail, and not yet of their removal.
  stale.receive(70)
  stale.store.at('fields', 'large').set(padding())
  // An open tab has reported them by the time that they are put back.
  author.receive()
  vi.advanceTimersByTime(1100)
  await rest()
  const told = [author, stale, compactor].map((tab) => [...tab.conflicts, ...tab.errors].flatMap(({ paths }) => paths))
  const all = Array.from({ length: 70 }, () => ['fields', 'mine'])
  // Without Web Locks, both open tabs tidy up after the same pause.
  expect([settle().fields.mine, told]).toEqual([undefined, closes ? [[], all, all] : [all, [], []]])
})

test('[G14] commits that lose in a checkpoint which overwrites another are reported, though their entries and tabs are gone', async () => {
  const { open, settle, rest } = browser()
  const [author, stale] = [open(), open()]
  author.store.at('fields', 'start').set(1)
  settle()
  for (let n = 1; n <= 70; n++) author.store.at('fields', 'mine').set(n)
  author.saved.dispose()
  for (let n = 1; n <= 140; n++) stale.store.at('fields', 'other').set(n)
  const compactor = open()
  await vi.advanceTimersByTimeAsync(2100)
  stale.receive(70)
  stale.store.at('fields', 'large').set(padding())
  for (const { saved } of [compactor, stale]) saved.dispose()
  const counts = []
  while (counts.length < 2) {
    const { saved, errors } = open()
    await rest()
    saved.dispose()
    counts.push(errors.length)
  }
  expect([settle().fields.mine, counts]).toEqual([undefined, [70, 0]])
})

test('[G14] a migrated save that a stale tab begins anew is reported, though no entry of it was left', async () => {
  const { open, rest } = browser()
  const [author, stale] = [open(), open()]
  author.store.at('fields', 'mine').set(1)
  author.saved.dispose()
  open(VERSION_2).saved.dispose()
  stale.store.at('fields', 'other').set(1)
  await rest()
  expect(stale.errors).toMatchObject([{ code: 'CONFLICT', message: expect.stringContaining('may be gone') }])
})
