import { createStore } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { memoryStorage } from 'mutguard/persist'
import { BinaryHeap, JailCell, LoopCell, MutOnce, Prison } from 'mutguard/structures'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { asyncStorage, reloaded, start } from '../support/storage.js'
import { codeOf } from './support.js'

const schemaOf = (validate) => ({ '~standard': { version: 1, vendor: 'test', validate } })

describe('peekMut', () => {
  test('is named in the log, like the other operations', () => {
    const heap = new BinaryHeap([4, 2, 7])
    const log = mutationLog(heap)
    heap.peekMut().pop()
    heap.peekMut({ label: 'serve' }).pop()
    expect(log.entries.map(({ label }) => label)).toEqual(['peekMut', 'serve'])
  })

  test('that has joined a transaction takes back an item that cannot be ordered, and the outer goes on', () => {
    const heap = new BinaryHeap([4, 2, 7])
    heap.mutate((_, transaction) => {
      const top = heap.peekMut({ transaction })
      top.draft = 'seven'
      expect(codeOf(() => top.commit())).toBe('INVALID')
      heap.push(5)
    })
    expect(heap.toSorted()).toEqual([2, 4, 5, 7])
  })
})

describe('a Prison', () => {
  test('refuses an index that can name no slot, also when it has none', () => {
    const units = new Prison()
    const errors = [() => units.visitRef(-1, () => {}), () => units.overwrite(0.5, 'a')].map(thrownBy)
    expect(errors.map(({ code }) => code)).toEqual(['OUT_OF_RANGE', 'OUT_OF_RANGE'])
    expect(errors[0].message).toContain('no slots yet')
  })

  test('refuses a cell if its schema is async, or refuses without a reason', () => {
    const insertUnder = (validate) => codeOf(() => new Prison({ schema: schemaOf(validate) }).insert(1))
    expect([insertUnder(async (value) => ({ value })), insertUnder(() => ({ issues: [] }))]).toEqual([
      'ASYNC_RULE',
      'INVALID',
    ])
  })

  test('lets a visitor roll back by itself', () => {
    const units = new Prison()
    const key = units.insert({ health: 1 })
    units.visitMut(key, (unit, tx) => {
      unit.health = 0
      tx.rollback()
    })
    expect(units.get(key)).toEqual({ health: 1 })
  })

  test("gives a snapshot of another store's draft that a visitor returns", () => {
    using other = new JailCell({ volume: 5 }).guardMut()
    const units = new Prison()
    const seen = units.visitMut(units.insert(1), (_, tx) => {
      tx.draft = 2
      return other.draft
    })
    other.draft.volume = 6
    expect(seen).toEqual({ volume: 5 })
  })
})

test('a reader can be released twice, and frees no other', () => {
  const cell = new JailCell(1)
  const [first, second] = [cell.guardRef(), cell.guardRef()]
  first.release()
  first.release()
  expect(codeOf(() => cell.guardMut())).toBe('BEING_READ')
  second.release()
})

test('in production, a refusal and a leak are told without a stack', async () => {
  vi.stubEnv('NODE_ENV', 'production')
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  const once = new MutOnce(0)
  using _open = once.getMut()
  expect(thrownBy(() => once.getRef()).message).toMatch(/roll it back first\.$/)
  const cell = new LoopCell(0, { timeoutMs: 0 })
  cell.access()
  await vi.waitUntil(() => cell.isEmpty)
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/consume\(\)\.$/)]])
})

describe('with persistence', () => {
  const game = () => createStore({ queue: new BinaryHeap([4, 2, 7]), units: new Prison() })

  test('handles commit to async storage with commitAsync', async () => {
    const items = memoryStorage()
    const { store } = start(asyncStorage(items), {}, game())
    const { queue, units } = store.slices
    const key = await units.mutateAsync(() => units.insert({ health: 1 }))
    const [top, unit] = [queue.peekMut(), units.guardMut(key)]
    top.draft = 0
    unit.draft.health = 2
    await Promise.all([top.commitAsync(), unit.commitAsync()])
    const next = start(asyncStorage(items), {}, game())
    await next.saved.ready
    expect([next.store.slices.queue.toSorted(), next.store.slices.units.get(key)]).toEqual([[0, 2, 4], { health: 2 }])
  })

  test('switchTo ends every handle, and a key of one save names nobody in the other', async () => {
    const { store, saved } = start(memoryStorage(), {}, game())
    const { units } = store.slices
    const [first, second] = [units.insert({ name: 'first' }), units.insert({ name: 'second' })]
    const reader = units.guardRef(first)
    const transaction = store.guard('queue')
    const { draft } = units.guardMut(second, { transaction })
    await saved.switchTo('other')
    const next = units.insert({ name: 'next' })
    expect([codeOf(() => reader.value), codeOf(() => draft.name)]).toEqual(['CLOSED', 'CLOSED'])
    expect([next.index, units.has(first)]).toEqual([first.index, false])
    await saved.switchTo('app')
    expect([units.get(first), units.has(next)]).toEqual([{ name: 'first' }, false])
  })

  test('a peekMut follows its item when another tab puts a greater one on top', async () => {
    const storage = memoryStorage()
    const make = () => new BinaryHeap([{ rank: 7, tries: 0 }], { compare: (a, b) => a.rank - b.rank })
    const [mine, theirs] = [start(storage, {}, make()).store, start(storage, {}, make()).store]
    const top = mine.peekMut()
    top.draft.tries++
    theirs.push({ rank: 9, tries: 0 })
    await vi.waitUntil(() => mine.size === 2)
    top.commit()
    expect(reloaded(storage, {}, make())).toEqual([
      { rank: 9, tries: 0 },
      { rank: 7, tries: 1 },
    ])
  })
})
