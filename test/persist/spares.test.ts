import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test, vi } from 'vitest'
import { VERSION_2, contentsOf, limitedStorage, reloaded, start, wrapStorage } from '../support/storage.js'
import { browser, padding } from '../support/tabs.js'

const counter = (count = 0) => createStore({ count, text: '' })
const entryKeys = (storage) => Object.keys(contentsOf(storage)).filter((key) => key.includes('.journal.'))
const sizeOf = (storage) => Object.entries(contentsOf(storage)).flat().join('').length

/** The last of its compactions is 229 commits before the end. */
function afterBurst(storage = memoryStorage()) {
  const { store, saved } = start(storage, {}, counter())
  for (let n = 0; n < 1000; n++) store.auto.count++
  saved.dispose()
  return storage
}

test('a compaction in a burst keeps the 500 entries before it, and a pause removes them', () => {
  const storage = memoryStorage()
  const { store } = start(storage, {}, counter())
  const counts = Array.from({ length: 1000 }, () => (store.auto.count++, storage.length - 1)).slice(600)
  expect([Math.min(...counts), Math.max(...counts)]).toEqual([501, 757])
  vi.advanceTimersByTime(2100)
  expect(entryKeys(storage)).toHaveLength(1)
})

test('a burst goes on where there is no room for all its spares', () => {
  const storage = afterBurst(limitedStorage(25_000))
  expect(reloaded(storage, {}, counter()).count).toBe(1000)
})

describe('a page that loads after a burst', () => {
  test('reads only the entries that its state needs, and tidies up the others later', () => {
    const disk = afterBurst()
    let reads = 0
    const storage = wrapStorage(disk, (_, [key], call) => ((reads += +(key !== 'app')), call()))
    const { store } = start(storage, {}, counter())
    expect([store.value.count, reads]).toEqual([1000, 229])
    vi.advanceTimersByTime(2100)
    expect([entryKeys(disk).length, reloaded(disk, {}, counter()).count]).toEqual([1, 1000])
  })

  test('leaves no spare behind when it clears at once', () => {
    const storage = afterBurst()
    void start(storage, {}, counter()).saved.clear()
    expect(contentsOf(storage)).toEqual({})
  })

  test.each([
    ['compacts', {}, padding(), 231],
    ['migrates', VERSION_2, '', 0],
  ])('removes the spares when it %s at once', (_, options, text, left) => {
    const storage = afterBurst()
    start(storage, options, counter()).store.at('text').set(text)
    expect(entryKeys(storage)).toHaveLength(left)
    expect(reloaded(storage, options, counter())).toEqual({ count: 1000, text })
  })

  test('gives their room to a commit that needs it at once', () => {
    const storage = afterBurst(limitedStorage(sizeOf(afterBurst()) + 2000))
    const snapshot = storage.getItem('app')
    start(storage, {}, counter()).store.at('text').set(' '.repeat(20_000))
    expect([storage.getItem('app'), reloaded(storage, {}, counter()).text.length]).toEqual([snapshot, 20_000])
  })

  test('rescues them with a save that breaks the rules', async () => {
    const storage = afterBurst()
    const { length } = entryKeys(storage)
    const { store, saved } = start(storage, {}, counter(MutGuard.wrap(0, (count) => count < 5)))
    store.auto.count++
    expect((await saved.rescued()).map((text) => text.split('\n').length)).toEqual([1 + length])
  })

  test('puts them back when they have been removed, and a stale tab overwrites the snapshot', () => {
    const { open, settle } = browser()
    const [author, stale] = [open(), open()]
    author.store.at('fields', 'start').set(1)
    settle()
    for (let n = 1; n <= 400; n++) author.store.at('fields', 'count').set(n)
    open()
    author.store.at('fields', 'first').set(padding())
    author.saved.dispose()
    stale.store.at('fields', 'other').set(padding())
    expect(settle().fields).toEqual({ start: 1, count: 400, first: padding(), other: padding() })
  })
})
