// @vitest-environment happy-dom
import { setImmediate } from 'node:timers/promises'
import { cleanup, fireEvent, render } from '@testing-library/react'
import fc from 'fast-check'
import { createStore } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { Inspector } from 'mutguard/inspector'
import { BinaryHeap } from 'mutguard/structures'
import { Table } from 'mutguard/table'
import { afterEach, expect, test } from 'vitest'
import { runsOf } from '../support/runs.js'

afterEach(cleanup)

const shadow = () => document.querySelector('mutguard-inspector').shadowRoot
const texts = (selector) => [...shadow().querySelectorAll(selector)].map(({ textContent }) => textContent)

/** A load replaces the slice with one patch, and any other commit has a patch for each difference. */
function show(before, after, origin = 'load') {
  cleanup()
  const store = createStore({ data: before })
  mutationLog(store)
  const toSnapshot = origin === 'load' ? () => true : undefined
  store.use({}).commit({ value: { data: after }, toSnapshot }, { origin })
  const start = performance.now()
  render(<Inspector store={store} defaultOpen />)
  return performance.now() - start
}

function showAll() {
  const findMore = () => shadow().querySelector('.more, .detail > .button')
  for (let more; (more = findMore());) fireEvent.click(more)
}

/** happy-dom holds its elements by WeakRefs, which let go only between tasks. */
function property(...args) {
  const check = args.pop()
  return fc.asyncProperty(...args, async (...values) => check(...values)).afterEach(() => setImmediate())
}

const keyed = (rows) => rows.map(({ id, word }) => [`k${id}`, { word }])
const KINDS = {
  'an array with ids': (rows) => rows.map((row) => ({ ...row })),
  'a Table': (rows) => new Table(keyed(rows)),
  'a Map': (rows) => new Map(keyed(rows)),
  'a Map with objects for keys': (rows) => new Map(rows.map(({ id, word }) => [{ id }, word])),
  'a record': (rows) => Object.fromEntries(keyed(rows)),
  'a Set of rows': (rows) => new Set(rows.map((row) => ({ ...row }))),
  'an array without ids': (rows) => rows.map(({ word }) => ({ word })),
  'a Set': (rows) => new Set(rows.map(({ word }) => word)),
  'a text of many lines': (rows) => `\n${rows.map(({ word }) => word).join('\n\n')}`,
}
const WITH_IDENTITIES = Object.keys(KINDS).slice(0, 6)

/** Each version of each row has a word of its own, by which it is found on screen. */
function play(size, edits) {
  const before = Array.from({ length: size }, (_, id) => ({ id, word: `w${id}` }))
  const after = [...before]
  edits.forEach(([verb, from, to], serial) => {
    const [at, id] = [from % (after.length || 1), size + serial]
    if (verb === 'add' || !after.length) after.splice(at, 0, { id, word: `w${id}` })
    else if (verb === 'change') after[at] = { id: after[at].id, word: `w${id}` }
    else if (verb === 'remove') after.splice(at, 1)
    else after.splice(to % after.length, 0, ...after.splice(at, 1))
  })
  return [before, after]
}

const games = (...verbs) =>
  fc
    .tuple(fc.nat(300), fc.array(fc.tuple(fc.constantFrom(...verbs), fc.nat(), fc.nat()), { maxLength: 10 }))
    .map(([size, edits]) => play(size + 13, edits))
const onlyIn = (rows, others, field) => rows.filter((row) => !others.some((other) => other[field] === row[field]))
const wordsOf = (rows) => rows.map(({ word }) => word).sort()
const wordsIn = (selector) => (texts(selector).join(' ').match(/w\d+/g) ?? []).sort()
const tallied = (verb) =>
  Number(
    new RegExp(`(\\d+) (rows? )?${verb}`).exec(
      texts('.remark, .tally')
        .join()
        .replaceAll(/,(?=\d)/g, ''),
    )?.[1] ?? 0,
  )

test.each(Object.keys(KINDS))('the diff of %s shows what came and went, and nothing else', (kind) => {
  return fc.assert(
    property(games('add', 'remove', 'change'), ([before, after]) => {
      show(KINDS[kind](before), KINDS[kind](after))
      showAll()
      const [gone, come] = [onlyIn(before, after, 'word'), onlyIn(after, before, 'word')]
      expect(wordsIn('.before')).toEqual(wordsOf(gone))
      expect(wordsIn('.after')).toEqual(wordsOf(come))
      expect(texts('.moved')).toEqual([])
    }),
    runsOf(12),
  )
})

test.each(WITH_IDENTITIES)('the tally of %s is exact, and a moved row neither came nor went', (kind) => {
  return fc.assert(
    property(games('add', 'remove', 'change', 'move'), ([before, after]) => {
      show(KINDS[kind](before), KINDS[kind](after))
      const [added, removed] = [onlyIn(after, before, 'id').length, onlyIn(before, after, 'id').length]
      const changed = onlyIn(after, before, 'word').length - added
      expect(['added', 'removed', 'changed'].map(tallied)).toEqual([added, removed, changed])
    }),
    runsOf(12),
  )
})

test('in a text of one long line, only the words that came and went are marked', () => {
  return fc.assert(
    property(games('add', 'remove', 'change'), ([before, after]) => {
      const [old, text] = [before, after].map((rows) => rows.map(({ word }) => word).join(' '))
      show(old, text)
      showAll()
      expect(wordsIn('.before mark')).toEqual(wordsOf(onlyIn(before, after, 'word')))
      expect(wordsIn('.after mark')).toEqual(wordsOf(onlyIn(after, before, 'word')))
    }),
    runsOf(30),
  )
})

function longestShared(before, after) {
  let lengths = Array(after.length + 1).fill(0)
  for (const item of before) {
    const next = [0]
    after.forEach((other, at) => next.push(item === other ? lengths[at] + 1 : Math.max(next[at], lengths[at + 1])))
    lengths = next
  }
  return lengths.at(-1)
}

test('among repeated values it shows no more edits than are needed', () => {
  const lists = fc.array(fc.nat(2), { minLength: 1, maxLength: 14, size: 'max' })
  return fc.assert(
    property(lists, lists, (before, after) => {
      show(before, after)
      const kept = longestShared(before, after)
      expect(texts('.before, .moved')).toHaveLength(before.length - kept)
      expect(texts('.after, .moved')).toHaveLength(after.length - kept)
    }),
    runsOf(60),
  )
})

test('a word that stays is not given up for the spaces around it', () => {
  show('w1 w2 w3 w4', 'w3 w5 w6 w7')
  expect(wordsIn('mark')).toEqual(['w1', 'w2', 'w4', 'w5', 'w6', 'w7'])
})

test('among very many repeated values it counts what came, and guesses no move', () => {
  const before = Array.from({ length: 6000 }, (_, at) => at % 2)
  show(before, [...before.toSorted(), 2])
  expect(texts('.remark').slice(0, 2)).toEqual(['  1 row added', '  Too many repeat to tell which of them moved.'])
  expect(texts('.before, .after, .moved')).toEqual(['+after:   2'])
})

test('equal dates and bytes, and keys in another order, are no change', () => {
  const row = () => ({ on: new Date(0), bytes: Uint8Array.of(1), big: 1n, none: NaN })
  show([{ id: 1, ...row() }], [{ ...row(), id: 1 }, 'new'])
  expect(texts('.before, .after, .moved')).toEqual(['+after:   "new"'])
})

test('a commit that moves a row says so', () => {
  const [rows] = play(5, [])
  show(rows, [...rows.slice(1), rows[0]], 'local')
  expect(texts('.change-title .muted')).toEqual(['moved away', 'moved here'])
  expect(texts('.detail')[0]).toContain('Each index counts the changes above it.')
})

test('rows that a heap has swapped are not called changed', () => {
  const heap = new BinaryHeap(
    [2, 1].map((id) => ({ id, rank: id })),
    { compare: (a, b) => a.rank - b.rank },
  )
  const log = mutationLog(heap)
  heap.at(0, 'rank').set(0)
  render(<Inspector store={heap} log={log} defaultOpen />)
  expect(texts('.change-title .muted').filter((verb) => !verb.includes('moved'))).toEqual([])
  expect(texts('.change-title').length).toBeGreaterThan(1)
})

test.each(['an array with ids', 'a Table', 'a Map', 'a record'])('the many patches to %s are tallied', (kind) => {
  const edits = ['change', 'remove', 'add'].flatMap((verb, phase) =>
    Array.from({ length: 10 + phase }, (_, at) => [verb, phase * 100 + at * 5]),
  )
  show(...play(400, edits).map(KINDS[kind]), 'local')
  expect(texts('.tally')).toEqual(['data: 12 rows added, 11 removed, 10 changed'])
})

test.each(['an array with ids', 'a Table'])('%s of 100,000 rows is compared whole, and quickly', (kind) => {
  const edits = [
    ['remove', 10],
    ['change', 50_000],
    ['add', 99_000],
  ]
  const ms = show(...play(100_000, edits).map(KINDS[kind]))
  expect(texts('.remark')[0]).toBe('  1 row added, 1 removed, 1 changed')
  expect(wordsIn('.before, .after')).toEqual(['w10', 'w100001', 'w100002', 'w50001'])
  // Far above what it takes, and far below what a search of all pairs would.
  expect(ms).toBeLessThan(10_000)
})
