import fc from 'fast-check'
import { createStore } from 'mutguard'
import { BinaryHeap } from 'mutguard/structures'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { collectGarbage } from '../support/time.js'
import { codeOf, fail, forAll, stepsOf } from './support.js'

const byRank = (a, b) => a.rank - b.rank

describe('BinaryHeap', () => {
  test('gives its items from the greatest down', () => {
    const heap = new BinaryHeap([4, 2, 7])
    heap.push(5)
    expect([heap.size, heap.peek(), heap.toSorted()]).toEqual([4, 7, [2, 4, 5, 7]])
    expect([heap.pop(), heap.pop(), heap.pop(), heap.pop(), heap.pop()]).toEqual([7, 5, 4, 2, undefined])
    expect([heap.peek(), heap.peekMut(), heap.openTransactions()]).toEqual([undefined, undefined, []])
  })

  test('orders strings, dates and BigInts by itself', () => {
    expect(new BinaryHeap(['b', 'c', 'a']).peek()).toBe('c')
    expect(new BinaryHeap([new Date(5), new Date(9), new Date(1)]).peek()).toEqual(new Date(9))
    expect(new BinaryHeap([2n, 10, 3n]).toSorted()).toEqual([2n, 3n, 10])
  })

  test.each([
    ['an object', [], {}, {}, 'Give it a compare option'],
    ['NaN', [1], {}, NaN, 'NaN'],
    ['a string among numbers', [1], {}, '2', 'String against Number'],
    ['an item for which compare gives NaN', [{ rank: 1 }], { compare: byRank }, {}, 'gave NaN'],
    ['a compare that gives booleans', [1], { compare: (a, b) => a > b }, 2, 'gave true'],
  ])('refuses %s, and stays as it was', (_, items, options, item, cause) => {
    const heap = new BinaryHeap(items, options)
    expect(thrownBy(() => heap.push(item))).toMatchObject({ code: 'INVALID', message: expect.stringContaining(cause) })
    expect([heap.value, heap.openTransactions()]).toEqual([items, []])
  })

  test('refuses a compare option that is no function', () => {
    expect(codeOf(() => new BinaryHeap([], { compare: 'rank' }))).toBe('INVALID_ARGUMENT')
    expect(codeOf(() => new BinaryHeap([], (a, b) => a - b))).toBe('INVALID_ARGUMENT')
  })

  test.each([true, false])('each operation takes O(log n) comparisons, with freeze: %s', (freeze) => {
    const compare = vi.fn(byRank)
    const items = Array.from({ length: 2 ** 12 }, (_, rank) => ({ rank }))
    const heap = new BinaryHeap(items, { compare, freeze })
    const sinkTop = () => {
      const top = heap.peekMut()
      top.draft.rank = -1
      top.commit()
    }
    const costOf = (operation) => {
      compare.mockClear()
      operation()
      return compare.mock.calls.length
    }
    const operations = [
      () => heap.push({ rank: 1e9 }),
      () => heap.pop(),
      () => heap.peekMut().pop(),
      () => heap.auto.push({ rank: 1e9 }),
      sinkTop,
    ]
    // Two for each level of the sift, and three to check each place that it changed.
    const limit = 5 * 13
    for (const operation of operations) expect(costOf(operation)).toBeLessThanOrEqual(limit)
    heap.mutate(() => {
      for (let n = 0; n < 30; n++) expect(costOf(operations[n % 2])).toBeLessThanOrEqual(limit)
    })
    expect(costOf(() => [heap.peek(), heap.size])).toBe(0)
  })

  test('in a recipe, its operations see the edits so far and commit with the other slices', () => {
    const store = createStore({ queue: new BinaryHeap([1, 3]), done: [] })
    const { queue } = store.slices
    const drain = (draft) => {
      draft.queue.push(9, 2)
      expect([queue.peek(), queue.toSorted()]).toEqual([9, [1, 2, 3, 9]])
      while (queue.size) draft.done.push(queue.pop())
    }
    expect(() => store.mutate((draft) => fail(drain(draft)))).toThrow('given up')
    expect(store.value).toEqual({ queue: [3, 1], done: [] })
    store.mutate(drain)
    expect(store.value).toEqual({ queue: [], done: [9, 3, 2, 1] })
  })
})

describe('peekMut', () => {
  test('sifts the top item at the commit', () => {
    const heap = new BinaryHeap([4, 2, 7])
    using top = heap.peekMut()
    top.draft = -1
    expect([heap.peek(), codeOf(() => heap.push(1)), codeOf(() => heap.at(2).set(0))]).toEqual([
      7,
      'BORROWED',
      'BORROWED',
    ])
    top.commit()
    expect([heap.peek(), heap.toSorted()]).toEqual([4, [-1, 2, 4]])
  })

  test('compares nothing if the item has not changed', () => {
    const compare = vi.fn(byRank)
    const heap = new BinaryHeap([{ rank: 1 }, { rank: 2 }], { compare })
    compare.mockClear()
    const top = heap.peekMut()
    top.draft.rank = 2
    expect(top.commit().patches).toEqual([])
    expect(compare).not.toHaveBeenCalled()
  })

  test('pop takes the item out with its edits, and ends the transaction', () => {
    const heap = new BinaryHeap([{ rank: 1 }, { rank: 2 }], { compare: byRank })
    const top = heap.peekMut()
    top.draft.rank = 0
    expect([top.pop(), top.status, heap.value]).toEqual([{ rank: 0 }, 'committed', [{ rank: 1 }]])
    expect(codeOf(() => top.pop())).toBe('CLOSED')
  })

  test('a leaked guard never shows a broken heap', async () => {
    const onLeak = vi.fn()
    const heap = new BinaryHeap([4, 2, 7], { onLeak })
    const leak = () => void (heap.peekMut().draft = -1)
    leak()
    expect(heap.toSorted()).toEqual([2, 4, 7])
    await collectGarbage(() => onLeak.mock.calls.length > 0)
    expect(onLeak).toHaveBeenCalledExactlyOnceWith(expect.objectContaining({ reason: 'collected' }))
    expect([heap.pop(), heap.pop(), heap.pop()]).toEqual([7, 4, 2])
  })

  test('joins a transaction, which sees it sifted and publishes it', () => {
    const store = createStore({ queue: new BinaryHeap([4, 2, 7]), n: 0 })
    const transaction = store.guard()
    const top = store.slices.queue.peekMut({ transaction })
    top.draft = 0
    top.commit()
    expect([transaction.draft.queue[0], store.value.queue[0]]).toEqual([4, 7])
    transaction.commit()
    expect(store.slices.queue.toSorted()).toEqual([0, 2, 4])
  })
})

test('a BinaryHeap behaves as a sorted list, alone and inside a transaction', () => {
  const kinds = [
    'push',
    'push',
    'push',
    'pop',
    'edit',
    'abandon',
    'peekPop',
    'rawPush',
    'reverse',
    'begin',
    'commit',
    'rollback',
  ]
  forAll(stepsOf(kinds, { rank: fc.integer({ min: -20, max: 20 }) }, 60), (steps) => {
    const heap = new BinaryHeap([], { compare: byRank })
    let [model, committed, transaction] = [[], [], undefined]
    const editTop = (rank, end) => {
      const top = heap.peekMut({ transaction })
      expect(top?.draft.rank).toBe(model.at(-1))
      if (!top) return
      top.draft.rank = rank
      top[end]()
      if (end === 'commit') model[model.length - 1] = rank
    }
    const operations = {
      push(rank) {
        heap.push({ rank }, { transaction })
        model.push(rank)
      },
      rawPush(rank) {
        heap.mutate((items) => void items.push({ rank }), { transaction })
        model.push(rank)
      },
      pop: () => expect(heap.pop({ transaction })?.rank).toBe(model.pop()),
      peekPop: () => expect(heap.peekMut({ transaction })?.pop().rank).toBe(model.pop()),
      edit: (rank) => editTop(rank, 'commit'),
      abandon: (rank) => editTop(rank, 'rollback'),
      reverse: () => heap.mutate((items) => void items.reverse(), { transaction }),
      begin: () => (transaction ??= heap.guard()),
      commit: () => (transaction = void transaction?.commit()),
      rollback() {
        transaction = void transaction?.rollback()
        model = [...committed]
      },
    }
    for (const { kind, rank } of steps) {
      operations[kind](rank)
      model.sort((a, b) => a - b)
      if (!transaction) committed = [...model]
      expect(heap.toSorted({ transaction }).map((item) => item.rank)).toEqual(model)
      expect([heap.peek({ transaction })?.rank, heap.size]).toEqual([model.at(-1), committed.length])
      expect(heap.value.filter((item, at, items) => at && item.rank > items[(at - 1) >> 1].rank)).toEqual([])
    }
    transaction?.rollback()
  })
})

test('among equal items, toSorted ends with the one on top', () => {
  const heap = new BinaryHeap([{ name: 'a' }, { name: 'b' }, { name: 'c' }], { compare: () => 0 })
  expect(heap.toSorted().at(-1)).toBe(heap.peek())
})
