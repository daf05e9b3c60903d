import { type } from 'arktype'
import fc from 'fast-check'
import { MutGuard, createStore } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { Table } from 'mutguard/table'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import { thrownBy } from '../support/errors.js'
import { makeRows, rearrange, rearrangements, rowCounts } from '../support/rows.js'
import { runsOf } from '../support/runs.js'
import { browser } from '../support/tabs.js'

const entries = (length) => Array.from({ length }, (_, id) => [`k${id}`, { id, n: 0 }])
const list = (length) => entries(length).map(([, row]) => row)

/** A store whose rule notes the keys that it is asked about, from now on. */
function watched(rows) {
  const asked = []
  const store = createStore({ rows: new MutGuard(rows, { each: (row, key) => (asked.push(key), row.n >= 0) }) })
  asked.length = 0
  return { store, asked }
}

describe.each([
  ['a Table', (length) => new Table(entries(length)), 'k3'],
  ['a Map', (length) => new Map(entries(length)), 'k3'],
  ['a record', (length) => Object.fromEntries(entries(length)), 'k3'],
  ['an array', list, 3],
])('in %s', (_, make, key) => {
  test('an edit checks its row alone', () => {
    const { store, asked } = watched(make(50))
    store.at('rows', key, 'n').set(1)
    expect(asked).toEqual([key])
  })

  test('a refetch checks the new row alone', () => {
    const { store, asked } = watched(make(3))
    store.at('rows').set(make(4))
    expect(asked).toEqual([key])
  })

  test('removing most rows checks none', () => {
    const { store, asked } = watched(make(100))
    store.at('rows').set(make(2))
    expect(asked).toEqual([])
  })

  test('[G3] a row that fails refuses the commit, with its path', () => {
    const { store } = watched(make(5))
    const error = thrownBy(() => store.at('rows', key, 'n').set(-1))
    expect(error.issues).toEqual([
      { message: 'its each rule returned false', path: [key], slice: 'rows', rule: 'finish' },
    ])
    expect(store.value.rows).toEqual(make(5))
  })

  test("another tab's commit checks its row alone", () => {
    const { open, deliver } = browser()
    const [first, second] = [watched(make(50)), watched(make(50))]
    open({}, first.store)
    first.store.at('rows', key, 'n').set(1)
    open({}, second.store)
    second.asked.length = 0
    first.store.at('rows', key, 'n').set(2)
    deliver()
    expect([second.asked, second.store.at('rows', key, 'n').value]).toEqual([[key], 2])
  })
})

test.each([
  ['an insertion at the start', (rows) => rows.unshift({ n: 1 }), [0]],
  ['a removal', (rows) => rows.shift(), []],
  ['a move', (rows) => rows.push(rows.shift()), []],
  ['a reversal', (rows) => rows.reverse(), []],
  ['an edit that is then shifted', (rows) => [rows[5].n++, rows.splice(0, 2)], [3]],
])('in an array, %s checks no row that has only moved', (_, recipe, keys) => {
  const { store, asked } = watched(list(100))
  store.mutate('rows', (rows) => void recipe(rows))
  expect(asked).toEqual(keys)
})

test('a row that another tab has moved is not checked again', () => {
  const { open, deliver } = browser()
  const [first, second] = [watched([]), watched([])]
  open({}, first.store)
  first.store.at('rows').set(list(50))
  open({}, second.store)
  second.asked.length = 0
  first.store.mutate('rows', (rows) => void rows.push(rows.shift(), { n: 1 }))
  deliver()
  expect(second.asked).toEqual([50])
})

test('[G3] it is asked once about each row that differs, and about none that has only moved, through any rearranging and its undo', () => {
  const commit = fc.array(rearrangements, { minLength: 1, maxLength: 3 })
  fc.assert(
    fc.property(rowCounts, fc.array(commit, { maxLength: 4 }), (count, commits) => {
      const asked = []
      const doc = new MutGuard(
        { rows: makeRows(count) },
        { each: { rows: (row, index) => void asked.push([index, row]) } },
      )
      const history = undoHistory(doc)
      function expectAskedAboutNewRows(change) {
        const before = new Set(doc.value.rows)
        asked.length = 0
        change()
        const texts = new Set(Array.from(before, (row) => JSON.stringify(row)))
        const askedAt = new Map(asked)
        const isWrong = (row, index) => (askedAt.get(index) === row ? before.has(row) : !texts.has(JSON.stringify(row)))
        expect([doc.value.rows.filter(isWrong), askedAt.size]).toEqual([[], asked.length])
      }
      for (const [n, steps] of commits.entries())
        expectAskedAboutNewRows(() =>
          doc.mutate((draft) => steps.forEach((step, at) => rearrange(draft, step, `new${n}.${at}`))),
        )
      while (history.status.getState().canUndo) expectAskedAboutNewRows(() => history.undo())
    }),
    runsOf(300),
  )
})

test.each([
  ['zod', z.object({ n: z.number() })],
  ['valibot', v.object({ n: v.number() })],
  ['ArkType', type({ n: 'number' })],
  ['yup', yup.object({ n: yup.number() })],
])('a schema of %s gives the issues of every row that fails', (_, schema) => {
  const graph = new MutGuard(
    { inner: { nodes: new Table() }, edges: [] },
    { each: { inner: { nodes: schema }, edges: schema } },
  )
  const error = thrownBy(() =>
    graph.mutate(({ inner, edges }) => {
      inner.nodes.set(7, { n: 'x' })
      edges.push({ n: 1 }, { n: 'y' })
    }),
  )
  expect(error.issues.map(({ path, rule }) => [path, rule])).toEqual([
    [['inner', 'nodes', 7, 'n'], 'schema'],
    [['edges', 1, 'n'], 'schema'],
  ])
})

test('it runs after repair, and before schema and finish', () => {
  const calls = []
  const note = (name) => () => void calls.push(name)
  const rules = {
    finish: note('finish'),
    schema: z.any().superRefine(note('schema')),
    each: note('each'),
    repair: note('repair'),
  }
  const rows = new MutGuard([], rules)
  calls.length = 0
  rows.auto.push(1)
  expect(calls).toEqual(['repair', 'each', 'schema', 'finish'])
})

test('a throw refuses, and is the cause', () => {
  const cause = new Error('no')
  const each = () => {
    throw cause
  }
  expect(thrownBy(() => new MutGuard([], { each }).auto.push(1))).toMatchObject({
    cause,
    issues: [{ message: 'no', path: [0] }],
  })
})

test('a collection may be missing, and its rows are checked when it comes', () => {
  const doc = new MutGuard(null, { each: { rows: (n) => n > 0 } })
  doc.set({ rows: null })
  expect(thrownBy(() => doc.set({ rows: [1, 0] })).issues[0].path).toEqual(['rows', 1])
})

test.each([
  ['an initial row that fails', [0], (n) => n > 0, 'INVALID', /\[0\]/],
  ['a value that is no collection', 5, () => true, 'INVALID', /not a number/],
  ['a misspelt name', { rows: [] }, { row: () => true }, 'INVALID_ARGUMENT', /names row, but/],
  ['a name in an array', [], { length: () => true }, 'INVALID_ARGUMENT', /no such field/],
  ['a rule that is none', [], 'string', 'INVALID_ARGUMENT', /Standard Schema, a function/],
  ['an async rule', [1], async () => true, 'ASYNC_RULE', /The each rule/],
])('%s gets a clear error', (_, value, each, code, message) => {
  expect(thrownBy(() => new MutGuard(value, { each }))).toMatchObject({ code, message: expect.stringMatching(message) })
})

test("among a store's options it is refused, and not ignored", () => {
  expect(() => createStore({ rows: [] }, { each: () => false })).toThrow(/a rule of a slice/)
})
