import assert from 'node:assert'
import { inspect } from 'node:util'
import { MutGuard } from 'mutguard'
import { derive, groupBy, query } from 'mutguard/derive'
import { Table } from 'mutguard/table'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'

const todos = (length, onError?) =>
  new MutGuard(new Table(Array.from({ length }, (_, id) => [id, { id, list: id % 3, due: -id }])), { onError })
const idsOf = (rows) => Array.from(rows, ({ id }) => id)

describe('Rows', () => {
  const items = Array.from({ length: 100 }, (_, n) => n)
  const rows = query(new MutGuard(items)).value

  test.each([0, 33, 99, 100, -1, -100, -101, 1.5, -0.5, NaN])('at(%d) is as for an array', (index) => {
    expect(rows.at(index)).toBe(items.at(index))
  })

  test.each([[], [90], [30, 70], [-5], [-50, -20], [70, 30], [0, Infinity], [undefined, 3]].map((args) => [args]))(
    'slice(%j) is as for an array',
    (args) => {
      expect(rows.slice(...args)).toEqual(items.slice(...args))
    },
  )

  test('it prints its rows, and test matchers tell two apart', () => {
    const [first, second] = ['a', 'b'].map((item) => query(new MutGuard([item])).value)
    expect(inspect(first)).toBe("Rows(1) { 0 => 'a' }")
    expect(() => assert.deepStrictEqual(first, second)).toThrow(/deep-equal/)
  })

  test('it stays as it is after a commit', () => {
    const slice = todos(3)
    const view = query(slice)
    const before = view.value
    slice.auto.delete(1)
    expect([idsOf(before), idsOf(view.value)]).toEqual([
      [0, 1, 2],
      [0, 2],
    ])
  })
})

test('an edit of a Table asks about its row alone', () => {
  const [slice, where, orderBy] = [todos(1000), vi.fn(() => true), vi.fn(({ due }) => due)]
  const view = query(slice, { where, orderBy })
  view.subscribe(() => {})
  slice.at(500, 'due').set(-5000)
  expect([where.mock.calls.length, orderBy.mock.calls.length, view.value.at(0).id]).toEqual([1001, 1001, 500])
})

test('lists, Dates and strings order rows, and ties go by rising key also when descending', () => {
  const slice = new MutGuard({ d: [1, 'a'], c: [new Date(1), 'b'], b: [1, 'a'], a: 'x', e: [1] })
  const keysIn = (options) =>
    Array.from(query(slice, options).value, (row) =>
      Object.keys(slice.value).find((key) => slice.value[key] === row),
    ).join('')
  const orderBy = (row) => row
  expect([{ orderBy }, { orderBy, descending: true }, {}, { descending: true }].map(keysIn)).toEqual([
    'ebdca',
    'acbde',
    'abcde',
    'edcba',
  ])
})

test("a Map's keys that have no order keep their rows apart", () => {
  const slice = new MutGuard(
    new Map([
      [{}, 'object'],
      [{}, 'another'],
      [true, 'true'],
      [2n, 'bigint'],
      ['s', 'string'],
    ]),
  )
  expect([...query(slice).value]).toEqual(['string', 'bigint', 'true', 'object', 'another'])
})

test('a row leaves the view cleanly, even if the functions would now say something else of its old self', () => {
  let limit = 5
  const slice = todos(3)
  const view = query(slice, { where: ({ id }) => id < limit, orderBy: ({ id }) => id * limit })
  view.subscribe(() => {})
  limit = -1
  slice.auto.delete(1)
  expect(idsOf(view.value)).toEqual([0, 2])
})

test('a source may be derived, missing for a while, or change its kind', () => {
  const doc = new MutGuard({})
  const view = query(derive((get) => get(doc).rows))
  const shown = [undefined, ['a'], new Table([[0, 'b']]), null].map((rows) => (doc.set({ rows }), [...view.value]))
  expect(shown).toEqual([[], ['a'], ['b'], []])
})

test('a view may be the source of another', () => {
  const slice = todos(6)
  const view = query(query(slice, { orderBy: ({ due }) => due }), { where: ({ list }) => list === 0 })
  slice.at(1, 'list').set(0)
  expect(idsOf(view.value)).toEqual([3, 1, 0])
})

test('a bad order throws to the reader, names its row, and leaves the view sound once it is mended', () => {
  const slice = todos(3)
  const view = query(slice, { orderBy: ({ due }) => due })
  expect(idsOf(view.value)).toEqual([2, 1, 0])
  slice.mutate((rows) => void ([rows.get(0).due, rows.get(1).due] = [-9, undefined]))
  expect(thrownBy(() => view.value).message).toContain('orderBy gave undefined for the row [1]')
  slice.at(1, 'due').set(5)
  expect(idsOf(view.value)).toEqual([0, 2, 1])
})

test.each([
  [() => query(todos(1).value), /A snapshot would never change/],
  [() => query(todos(1), () => true), /options of query\(\) are an object/],
  [() => query(todos(1), { orderBy: 'due' }), /must be functions/],
  [() => query(todos(1), { descending: 'yes' }), /true or false/],
  [() => query(new MutGuard('text')).value, /not a string/],
  [() => query(todos(1), { orderBy: () => new Date(NaN) }).value, /an invalid Date/],
  [() => query(todos(1), { orderBy: () => NaN }).value, /gave NaN/],
  [() => groupBy(todos(1), 'list'), /gives a row's group/],
  [() => groupBy(todos(1), () => new Date(0)).keys.value, /must be a primitive/],
])('bad input %# gets a clear error', (call, message) => {
  expect(call).toThrow(message)
})

describe('groupBy', () => {
  function watchAll(slice, options?) {
    const groups = groupBy(slice, ({ list }) => list, options)
    const heard = []
    for (const key of [0, 1, 2, 'new']) groups.at(key).subscribe(() => heard.push(key))
    groups.keys.subscribe((keys) => heard.push(keys))
    return { groups, heard }
  }

  test('a row that changes groups is heard of in those two, and in the keys only if a group begins', () => {
    const slice = todos(9)
    const { heard } = watchAll(slice)
    slice.at(0, 'list').set(1)
    slice.at(2, 'list').set('new')
    expect(heard).toEqual([0, 1, 2, 'new', [0, 1, 2, 'new']])
  })

  test('rows of an array that only shift are heard of by nobody', () => {
    const slice = new MutGuard([...todos(9).value.values()])
    const { heard } = watchAll(slice)
    slice.auto.unshift({ list: 1 })
    expect(heard).toEqual([1])
  })

  test('a group that has rows or subscribers is the same object each time', () => {
    const { groups } = watchAll(todos(3))
    expect([groups.at(0) === groups.at(0), groups.at('new') === groups.at('new')]).toEqual([true, true])
  })

  test("a subscriber's throw keeps no other group from being told", () => {
    const [errors, cause, listener] = [[], new Error('subscriber'), vi.fn()]
    const slice = todos(3, (error) => errors.push(error))
    const groups = groupBy(slice, ({ list }) => list)
    groups.at(0).subscribe(() => assert.fail(cause))
    groups.at(1).subscribe(listener)
    slice.at(0, 'list').set(1)
    expect([errors, listener.mock.calls.length]).toEqual([[cause], 1])
  })

  test('a failure is reported once, and what was committed meanwhile is heard of when it ends', () => {
    const errors = []
    const slice = todos(3, (error) => errors.push(error))
    const { heard } = watchAll(slice, { orderBy: ({ due }) => due })
    slice.mutate((rows) => void ([rows.get(0).due, rows.get(1).due] = [null, 7]))
    slice.at(0, 'due').set(1)
    expect([errors.length, heard]).toEqual([1, [0, 1]])
  })
})
