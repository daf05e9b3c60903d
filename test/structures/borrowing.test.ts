import { AccessError, createStore } from 'mutguard'
import { JailCell, Prison } from 'mutguard/structures'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { collectGarbage, sleep } from '../support/time.js'
import { codeOf, fail } from './support.js'

const FORMS = ['visitRef', 'visitMut', 'guardRef', 'guardMut']
const noop = () => {}

function makeUnits(options?) {
  const store = createStore({ units: new Prison(), other: 0 }, options)
  const { units } = store.slices
  const keys = [0, 1, 2].map((n) => units.insert({ n }))
  return { store, units, keys, numbers: () => [...units.values()].map(({ n }) => n) }
}

/** Each gives a slice, and the four forms on one cell that holds `{ n: 1 }`. */
const CELLS = {
  'a JailCell alone'(options) {
    const slice = new JailCell({ n: 1 }, options)
    return { slice, cell: slice, read: () => slice.value.n }
  },
  'a JailCell in a store'(options) {
    const slice = createStore({ jail: new JailCell({ n: 1 }) }, options).slices.jail
    return { slice, cell: slice, read: () => slice.value.n }
  },
  'a cell of a Prison'(options) {
    const { units, keys } = makeUnits(options)
    const cell = Object.fromEntries(FORMS.map((form) => [form, (...args) => units[form](keys[1], ...args)]))
    return { slice: units, cell, read: () => Prison.read(units.value).get(1).n }
  },
}

describe.each(Object.entries(CELLS))('%s', (_, make) => {
  const attempts = (cell) => [
    codeOf(() => cell.visitRef(noop)),
    codeOf(() => cell.guardRef().release()),
    codeOf(() => cell.visitMut(noop)),
    codeOf(() => cell.guardMut().rollback()),
  ]
  const FREE = [undefined, undefined, undefined, undefined]
  const READ = [undefined, undefined, 'BEING_READ', 'BEING_READ']
  const WRITTEN = FREE.map(() => 'BEING_WRITTEN')

  test('has many readers or one writer', () => {
    const { cell } = make()
    expect([cell.visitRef(() => attempts(cell)), cell.visitMut(() => attempts(cell))]).toEqual([READ, WRITTEN])
    {
      using first = cell.guardRef()
      cell.guardRef().release()
      expect([first.value, attempts(cell)]).toEqual([{ n: 1 }, READ])
    }
    {
      using _writer = cell.guardMut({ label: 'heal' })
      expect(attempts(cell)).toEqual(WRITTEN)
      const error = thrownBy(() => cell.guardRef())
      expect([error instanceof AccessError, error.message]).toEqual([true, expect.stringContaining('"heal"')])
    }
    expect(attempts(cell)).toEqual(FREE)
  })

  test('keeps that rule inside a transaction that holds the whole slice', () => {
    const { slice, cell, read } = make()
    slice.mutate(() => {
      expect(cell.visitMut(() => attempts(cell))).toEqual(WRITTEN)
      expect(cell.visitRef(() => codeOf(() => cell.visitMut(noop)))).toBe('BEING_READ')
      cell.visitMut((draft) => void draft.n++)
      cell.visitMut((draft) => void draft.n++)
      expect([cell.visitRef(({ n }) => n), read()]).toEqual([3, 1])
    })
    expect(read()).toBe(3)
  })

  test('a reader holds up every other kind of write', async () => {
    const { slice, cell } = make()
    const readers = [cell.guardRef(), cell.guardRef()]
    const recipe = vi.fn()
    const waiting = slice.mutateAsync(recipe)
    readers[1].release()
    await sleep()
    expect([codeOf(() => slice.mutate(recipe)), recipe.mock.calls.length]).toEqual(['BORROWED', 0])
    readers[0].release()
    await waiting
    expect([recipe.mock.calls.length, codeOf(() => readers[0].value)]).toEqual([1, 'CLOSED'])
  })

  describe.each([
    ['on its own', (_, run) => run({})],
    ['in another transaction', (slice, run) => slice.mutate((_, transaction) => void run({ transaction }))],
  ])('%s', (_, within) => {
    test('a draft that escapes its visit is dead, and one that is returned is a snapshot', () => {
      const { slice, cell, read } = make()
      within(slice, () => {
        let escaped
        const result = cell.visitMut((draft) => {
          draft.n = 2
          return { held: (escaped = draft) }
        })
        expect([codeOf(() => escaped.n), codeOf(() => escaped.n++)]).toEqual(['CLOSED', 'CLOSED'])
        expect(result).toEqual({ held: { n: 2 } })
      })
      expect(read()).toBe(2)
    })

    test('a visit that throws, is async or returns a new value changes nothing', () => {
      const { slice, cell, read } = make()
      within(slice, () => {
        expect(() => cell.visitMut((draft) => fail(draft.n++))).toThrow('given up')
        expect(() => cell.visitRef(fail)).toThrow('given up')
        expect(codeOf(() => cell.visitMut(async (draft) => draft.n++))).toBe('ASYNC_RECIPE')
        expect(codeOf(() => cell.visitRef(async () => {}))).toBe('ASYNC_RECIPE')
        expect(codeOf(() => cell.visitMut(({ n }) => ({ n: n + 1 })))).toBe('RECIPE_RESULT')
      })
      expect([read(), attempts(cell)]).toEqual([1, FREE])
    })

    test('guardMut is a whole transaction, with savepoints and check', () => {
      const { slice, cell, read } = make({ finish: (next) => !JSON.stringify(next).includes('bad') })
      within(slice, (options) => {
        const tx = cell.guardMut(options)
        tx.draft = { n: 5 }
        const savepoint = tx.savepoint()
        tx.draft.n = 'bad'
        expect(tx.check()).toHaveLength(1)
        savepoint.rollback()
        expect([tx.check(), tx.current()]).toEqual([[], { n: 5 }])
        tx.commit()
        expect(codeOf(() => tx.draft)).toBe('CLOSED')
      })
      expect(read()).toBe(5)
    })
  })

  test.each([
    ['guardRef', (cell) => void cell.guardRef({ label: 'lost' })],
    ['guardMut', (cell) => void cell.guardMut({ label: 'lost' }).draft.n++],
    ['joined guardMut', (cell, slice) => void cell.guardMut({ transaction: slice.guard({ label: 'lost' }) }).draft.n++],
  ])('a leaked %s is recovered', async (_, leak) => {
    const leaks = []
    const { slice, cell, read } = make({ onLeak: (found) => leaks.push(found) })
    leak(cell, slice)
    expect(attempts(cell)).not.toEqual(FREE)
    await collectGarbage(() => leaks.length > 0)
    expect([leaks, attempts(cell), read()]).toMatchObject([[{ label: 'lost', reason: 'collected' }], FREE, 1])
  })

  test('a reader that is kept is no leak, until its deadline or its signal', async () => {
    const onLeak = vi.fn()
    const { slice, cell } = make({ onLeak })
    const controller = new AbortController()
    const kept = cell.guardRef({ signal: controller.signal })
    await collectGarbage(undefined, 3)
    expect([kept.value, onLeak.mock.calls]).toEqual([{ n: 1 }, []])
    controller.abort()
    const late = cell.guardRef({ timeoutMs: 1 })
    await slice.settled()
    expect([kept, late].map((reader) => thrownBy(() => reader.value).reason)).toEqual(['aborted', 'timeout'])
    expect(onLeak).toHaveBeenCalledOnce()
  })

  test('a reader that joins a transaction sees its edits, and ends with it', () => {
    const { slice, cell } = make()
    const transaction = slice.guard()
    cell.visitMut((draft) => void draft.n++, { transaction })
    const reader = cell.guardRef({ transaction })
    expect(reader.value).toEqual({ n: 2 })
    transaction.rollback()
    expect([codeOf(() => reader.value), attempts(cell)]).toEqual(['CLOSED', FREE])
  })
})

test('a JailCell that is edited through two drafts at once is a conflict, not a lost update', () => {
  const jail = new JailCell({ n: 0 })
  const editTwice = () => jail.mutate((outer) => jail.visitMut((inner) => void (inner.n += ++outer.n)))
  expect([codeOf(editTwice), jail.value]).toEqual(['CONFLICT', { n: 0 }])
})

describe('several cells of a Prison', () => {
  test('visits nest, inserting during one works, and it is all one commit', () => {
    const { store, units, keys, numbers } = makeUnits()
    const listener = vi.fn()
    store.subscribe(listener)
    units.visitMut(keys[0], (first) => {
      units.visitMut(1, (second) => {
        second.n = units.visitRef(2, (third) => third.n + 10)
        first.friend = units.insert({ n: 3 })
        for (let n = 4; n < 70; n++) units.insert({ n })
      })
      first.n = -1
    })
    expect([numbers().slice(0, 4), units.size, listener.mock.calls.length]).toEqual([[-1, 12, 2, 3], 70, 1])
    expect(units.get(units.get(0).friend)).toEqual({ n: 3 })
  })

  test('guards on different cells commit in any order, while the Prison grows', () => {
    const { units, numbers } = makeUnits()
    const [first, second, reader] = [units.guardMut(0), units.guardMut(1), units.guardRef(2)]
    first.draft.n = 10
    for (let n = 3; n < 70; n++) units.insert({ n })
    second.draft.n = 11
    second.commit()
    units.remove(3)
    first.commit()
    reader.release()
    expect(numbers().slice(0, 4)).toEqual([10, 11, 2, 4])
  })

  test('a borrowed cell cannot be removed or overwritten', () => {
    const { units, numbers } = makeUnits()
    const attempts = () => [codeOf(() => units.remove(1)), codeOf(() => units.overwrite(1, { n: 9 }))]
    expect(units.visitRef(1, attempts)).toEqual(['BEING_READ', 'BEING_READ'])
    expect(units.visitMut(1, attempts)).toEqual(['BEING_WRITTEN', 'BEING_WRITTEN'])
    expect(numbers()).toEqual([0, 1, 2])
  })

  test('while an open transaction has inserted, others are told to wait', () => {
    const { store, units } = makeUnits()
    using transaction = store.guard('other')
    const key = units.insert({ n: 3 }, { transaction })
    const attempts = [() => units.insert({}), () => units.remove(0), () => units.guardRef(key)]
    expect(attempts.map(codeOf)).toEqual(attempts.map(() => 'BEING_WRITTEN'))
    transaction.commit()
    expect(units.visitRef(key, ({ n }) => n)).toBe(3)
  })

  test('a write that joins a transaction starts from the latest commit', () => {
    const { units } = makeUnits()
    const transaction = units.guardMut(0)
    transaction.draft.n = 7
    units.visitMut(1, (unit) => void (unit.n = 10))
    const key = units.insert({ n: 20 })
    for (const cell of [1, key]) units.visitMut(cell, (unit) => void unit.n++, { transaction })
    units.insert({ n: 30 }, { transaction })
    transaction.commit()
    expect([...units.values()].map(({ n }) => n)).toEqual([7, 11, 2, 21, 30])
  })

  test('the Many forms take keys, indices and ranges, in the order given', () => {
    const { units, keys } = makeUnits()
    expect(units.visitManyRef([keys[2], 0, 0], (values) => values)).toEqual([{ n: 2 }, { n: 0 }, { n: 0 }])
    expect(units.visitManyMut(units.keys(), (values) => values)).toEqual([{ n: 0 }, { n: 1 }, { n: 2 }])
    using readers = units.guardManyRef({ start: 1, end: 3 })
    using nothing = units.guardManyMut([])
    expect(units.visitManyMut({ start: 1, end: 1 }, (values) => values.length)).toBe(0)
    expect([readers.value, nothing.current()]).toEqual([[{ n: 1 }, { n: 2 }], []])
  })

  test('they borrow all or nothing', () => {
    const { store, units } = makeUnits()
    using _reader = units.guardRef(1)
    units.remove(2)
    const lists = [[0, 1], [0, 0], [0, 2], [0, 3], { start: 0, end: 1e9 }]
    expect(lists.map((cells) => codeOf(() => units.guardManyMut(cells)))).toEqual([
      'BEING_READ',
      'BEING_WRITTEN',
      'STALE',
      'OUT_OF_RANGE',
      'BEING_READ',
    ])
    expect([codeOf(() => units.guardManyRef({ start: 0, end: 3 })), store.openTransactions().length]).toEqual([
      'STALE',
      1,
    ])
  })

  test.each([
    ['on their own', (_, run) => run()],
    ['in another transaction', (store, run) => store.mutate('other', () => void run())],
  ])('%s, they commit as one, and their list cannot change its length', (_, within) => {
    const { store, units, keys, numbers } = makeUnits()
    const listener = vi.fn()
    store.subscribe(listener)
    within(store, () => {
      expect(() => units.visitManyMut(keys, (values) => values.push(values[0].n++))).toThrow(TypeError)
      expect(codeOf(() => units.visitManyMut(keys, (_, tx) => void (tx.draft = [])))).toBe('INVALID_ARGUMENT')
      expect(codeOf(() => units.visitManyMut(keys, (values) => values.map(() => 0)))).toBe('RECIPE_RESULT')
      units.visitManyMut(keys, (values, tx) => {
        values[0].n = 10
        values.reverse()
        tx.draft = [values[0], { n: 11 }, values[2]]
        values[2].n++
      })
    })
    expect([numbers(), [...units.keys()], listener.mock.calls.length]).toEqual([[2, 11, 11], keys, 1])
  })

  test('guardManyMut shows nothing until its commit', async () => {
    const { units, numbers } = makeUnits()
    using tx = units.guardManyMut([0, 2])
    for (const unit of tx.draft) unit.n += 10
    await sleep()
    expect([numbers(), tx.current()]).toEqual([
      [0, 1, 2],
      [{ n: 10 }, { n: 12 }],
    ])
    const { draft } = tx
    await tx.commitAsync()
    expect([numbers(), codeOf(() => draft[0])]).toEqual([[10, 1, 12], 'CLOSED'])
  })
})
