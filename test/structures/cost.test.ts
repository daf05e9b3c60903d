// The lists look at the items of a commit alone, and still come to what a look at all of them would.
import fc from 'fast-check'
import { createStore } from 'mutguard'
import { BinaryHeap, UniqueVec } from 'mutguard/structures'
import { expect, test, vi } from 'vitest'
import { runsOf } from '../support/runs.js'

const items = (length) => Array.from({ length }, (_, id) => ({ id }))

test.each([
  ['a push', (list) => list.push({ id: -5 })],
  ['a push with a duplicate', (list) => list.push({ id: -5 }, { id: 7 })],
  ['a removal', (list) => list.splice(3, 1)],
  ['an edit', (list) => (list[5].id = -5)],
])('%s in a UniqueVec asks for the keys of its own items alone', (_, recipe) => {
  const key = vi.fn(({ id }) => id)
  const list = new UniqueVec(items(1000), { key })
  list.auto.push({ id: -1 }, { id: -1 })
  key.mockClear()
  list.mutate((draft) => void recipe(draft))
  expect(key.mock.calls.length).toBeLessThanOrEqual(2)
})

test('a UniqueVec stays right through refused commits, checks, and repairs of the slice beside it', () => {
  const step = fc.record({
    kind: fc.constantFrom('push', 'push', 'unshift', 'write', 'remove', 'assign'),
    id: fc.nat(6),
    at: fc.nat(6),
  })
  const commit = fc.record({
    steps: fc.array(step, { maxLength: 3 }),
    end: fc.constantFrom('commit', 'commit', 'refuse', 'check', 'beside'),
  })
  function take(state, { kind, id, at }) {
    if (kind === 'push' || kind === 'unshift') state.list[kind](id)
    if (kind === 'write') state.list[Math.min(at, state.list.length)] = id
    if (kind === 'remove') state.list.splice(at, 1)
    if (kind === 'assign') state.list = Array(40).fill(id)
  }
  fc.assert(
    fc.property(fc.array(commit, { maxLength: 20, size: 'max' }), (commits) => {
      let isRefused = false
      const schema = { '~standard': { validate: (value) => (isRefused ? { issues: [] } : { value }) } }
      const store = createStore({ beside: new BinaryHeap([], { repair() {} }), list: new UniqueVec([], { schema }) })
      for (const { steps, end } of commits) {
        const [tx, before] = [store.guard(), store.value.list]
        const model = { list: [...before] }
        if (end === 'beside') tx.draft.beside.push(1)
        for (const each of steps) for (const state of [tx.draft, model]) take(state, each)
        isRefused = end === 'refuse'
        if (end === 'refuse' || end === 'check') tx.rollback(tx.check())
        else tx.commit()
        expect(store.value.list).toEqual(tx.status === 'committed' ? [...new Set(model.list)] : before)
      }
    }),
    runsOf(1000),
  )
})

test('an item that is pushed onto the array of a BinaryHeap is sifted with a few comparisons', () => {
  const compare = vi.fn((a, b) => a.id - b.id)
  const heap = new BinaryHeap(items(1000), { compare })
  compare.mockClear()
  heap.auto.push({ id: 5000 })
  expect([heap.peek(), compare.mock.calls.length]).toEqual([{ id: 5000 }, 9])
})

test('calls on a heap inside a recipe see its edits, its assignments and its rollbacks', () => {
  const step = fc.record({
    kind: fc.constantFrom('push', 'pop', 'peek', 'edit', 'append', 'assign', 'failedPush'),
    at: fc.nat(9),
    rank: fc.nat(20),
  })
  fc.assert(
    fc.property(fc.array(step, { maxLength: 20, size: 'max' }), (steps) => {
      const heap = new BinaryHeap(items(6), { compare: (a, b) => a.id - b.id })
      const idsOf = (list) => list.map(({ id }) => id).sort((a, b) => a - b)
      let left
      heap.mutate((_, tx) => {
        for (const { kind, at, rank } of steps) {
          const before = idsOf(tx.current())
          if (kind === 'push') heap.push({ id: rank })
          if (kind === 'edit' && tx.draft[at]) tx.draft[at].id = rank
          if (kind === 'append') tx.draft.push({ id: rank })
          if (kind === 'assign') tx.draft = tx.draft.toReversed()
          if (kind === 'failedPush') heap.mutate((_draft, inner) => inner.rollback(heap.push({ id: rank })))
          const top = kind === 'pop' || kind === 'peek' ? heap[kind]()?.id : before.at(-1)
          expect([top, heap.size]).toEqual([before.at(-1), tx.draft.length])
        }
        left = idsOf(tx.current())
      })
      expect(left.map(() => heap.pop().id).reverse()).toEqual(left)
    }),
    runsOf(1000),
  )
})
