import { createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { asyncStorage, contentsOf, start, threeMethods, wrapStorage } from '../support/storage.js'
import { browser } from '../support/tabs.js'

const SIZES = [
  ['small', ''],
  ['large', ' '.repeat(20_000)],
]
const debts = (padding) => createStore({ people: ['Ann', 'Bob', 'Cy'].map((name) => ({ name, owes: 0 })), padding })
const owing = ({ value }) => value.people.map(({ name, owes }) => name + owes).join()

describe.each(SIZES)('[G14] two tabs with a %s save', (_, padding) => {
  async function twoTabs(wrap) {
    const items = memoryStorage()
    const open = async () => {
      const tab = start(wrap(items), {}, debts(padding))
      await tab.saved.ready
      return tab
    }
    const first = await open()
    await first.store.at('people', 0, 'owes').setAsync(1)
    const second = await open()
    for (const index of [0, 1]) await first.store.at('people', index, 'owes').setAsync(9)
    return { second, open }
  }

  test.each([threeMethods, asyncStorage])('catch up before an async write (%#)', async (wrap) => {
    const { second, open } = await twoTabs(wrap)
    await second.store.mutateAsync('people', (people) => void people.shift())
    expect(owing((await open()).store)).toBe('Bob9,Cy0')
  })

  test('refuse a synchronous write on an old state, and then catch up', async () => {
    const { second } = await twoTabs(threeMethods)
    expect(thrownBy(() => second.store.auto.people.shift()).code).toBe('SAVE_CHANGED')
    vi.advanceTimersByTime(1)
    expect(owing(second.store)).toBe('Ann9,Bob9,Cy0')
  })

  test("that write in the same moment end with one's commits, and the other is told of each of its own", async () => {
    const { open, rest } = browser()
    const openTab = () => open({}, debts(padding), threeMethods)
    const first = openTab()
    first.store.at('people', 0, 'owes').set(1)
    const second = openTab()
    for (const index of [0, 1]) first.store.at('people', index, 'owes').set(9)
    second.store.auto.people.shift()
    await rest()
    expect([first, second, openTab()].map(({ store }) => owing(store))).toEqual(Array(3).fill('Bob0,Cy0'))
    expect([first.conflicts.length, second.conflicts]).toEqual([2, []])
  })
})

test('a small save stays under its one key, and a large one writes as much as has changed', () => {
  const keyCounts = SIZES.map(([, padding]) => {
    const items = memoryStorage()
    const { store } = start(threeMethods(items), {}, debts(padding))
    for (let n = 1; n <= 20; n++) store.at('people', 0, 'owes').set(n)
    return items.length
  })
  expect(keyCounts).toEqual([1, 20])
})

describe('[G10] a storage that', () => {
  const altering = (items, alter) =>
    threeMethods(
      wrapStorage(items, (method, [key, text], call) => {
        if (method !== 'setItem') return call()
        if (alter(text) !== undefined) items.setItem(key, alter(text))
      }),
    )

  test.each([
    ['drops a long text', (text) => (text.length < 1000 ? text : undefined)],
    ['cuts a long text short', (text) => text.slice(0, 1000)],
  ])('%s has that commit refused, and keeps the save', (_, alter) => {
    const items = memoryStorage()
    const { store } = start(altering(items, alter))
    store.auto.notes.push('kept')
    expect(thrownBy(() => store.auto.notes.push('x'.repeat(1000))).code).toBe('STORAGE_FULL')
    expect(start(threeMethods(items)).store.value.notes).toEqual(['kept'])
    store.auto.notes.push('next')
    expect(start(threeMethods(items)).store.value.notes).toEqual(['kept', 'next'])
  })

  test('drops a compaction keeps its entries', async () => {
    const items = memoryStorage()
    let drops = false
    const { store, errors } = start(
      altering(items, (text) => (drops ? undefined : text)),
      {},
      debts(SIZES[1][1]),
    )
    for (let n = 1; n <= 70; n++) store.at('people', 0, 'owes').set(n)
    const contents = contentsOf(items)
    drops = true
    await vi.advanceTimersByTimeAsync(3000)
    expect([contentsOf(items), errors.map(({ code }) => code)]).toEqual([contents, ['STORAGE_FULL']])
  })

  test.each(SIZES)('parses its texts and sorts their keys takes a %s save', (_, padding) => {
    const sorted = (_key, value) =>
      value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value
    const storage = altering(memoryStorage(), (text) => JSON.stringify(JSON.parse(text), sorted, 1))
    const { store, errors, conflicts } = start(storage, {}, debts(padding))
    for (let n = 1; n <= 80; n++) {
      store.at('people', 0, 'owes').set(n)
      if (n === 70) vi.advanceTimersByTime(3000)
    }
    expect([owing(start(storage, {}, debts(padding)).store), errors, conflicts]).toEqual(['Ann80,Bob0,Cy0', [], []])
  })
})

test.each([
  [new DOMException('x', 'QuotaExceededError'), 'STORAGE_FULL'],
  [new Error('database or disk is full (code 13 SQLITE_FULL)'), 'STORAGE_FULL'],
  [new Error('QUOTA_BYTES_PER_ITEM quota exceeded'), 'STORAGE_FULL'],
  [new Error('This request exceeds the MAX_WRITE_OPERATIONS_PER_MINUTE quota.'), 'STORAGE_FAILED'],
  [new Error('no table named quotations'), 'STORAGE_FAILED'],
])('a write that fails with %s gives %s', (error, code) => {
  const setItem = () => {
    throw error
  }
  const { store } = start({ ...threeMethods(memoryStorage()), setItem })
  expect(thrownBy(() => store.at('count').set(1)).code).toBe(code)
})

test("a storage that gives '' for a missing key works, and one that ignores the key is named as the cause", () => {
  const items = memoryStorage()
  const storage = { ...threeMethods(items), getItem: (key) => items.getItem(key) ?? '' }
  start(storage).store.at('count').set(1)
  expect(start(storage).store.value.count).toBe(1)
  expect(start({ ...storage, getItem: () => items.getItem('app') }).status().error.message).toContain(
    'keep each key apart',
  )
})
