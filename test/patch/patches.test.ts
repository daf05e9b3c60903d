import { MutGuard, applyPatches, toJsonPatch } from 'mutguard'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'

function commitOf(state, recipe) {
  const guard = new MutGuard(state)
  const before = guard.value
  const tx = guard.guard()
  recipe(tx.draft)
  const commit = tx.commit()
  expect(applyPatches(before, commit.patches)).toEqual(guard.value)
  expect(applyPatches(guard.value, commit.inversePatches)).toEqual(before)
  return commit
}

const table = (length = 2000) => ({ rows: Array.from({ length }, (_, id) => ({ id, n: 0 })) })

describe('a patch is as small as the change', () => {
  const row = { id: 'new' }
  const removal = { op: 'remove', path: ['rows', 100] }

  test.each([
    ['splice out', (d) => d.rows.splice(100, 1), [removal]],
    ['filter', (d) => (d.rows = d.rows.filter(({ id }) => id !== 100)), [removal]],
    ['toSpliced', (d) => (d.rows = d.rows.toSpliced(100, 1)), [removal]],
    ['a borrowed native splice', (d) => Array.prototype.splice.call(d.rows, 100, 1), [removal]],
    ['shift', (d) => d.rows.shift(), [{ op: 'remove', path: ['rows', 0] }]],
    ['splice in', (d) => d.rows.splice(100, 0, row), [{ op: 'add', path: ['rows', 100], value: row }]],
    ['unshift', (d) => d.rows.unshift(row), [{ op: 'add', path: ['rows', 0], value: row }]],
    ['a spread', (d) => (d.rows = [row, ...d.rows]), [{ op: 'add', path: ['rows', 0], value: row }]],
    [
      'a removal and a push',
      (d) => d.rows.splice(100, 1) && d.rows.push(row),
      [removal, { op: 'add', path: ['rows', 1999], value: row }],
    ],
    [
      'a move',
      (d) => d.rows.push(...d.rows.splice(100, 1)),
      [removal, { op: 'add', path: ['rows', 1999], value: { id: 100, n: 0 } }],
    ],
    [
      'an edit after a removal',
      (d) => d.rows.splice(100, 1) && d.rows[200].n++,
      [removal, { op: 'replace', path: ['rows', 200, 'n'], value: 1 }],
    ],
    [
      'a row rebuilt with its id',
      (d) => (d.rows = d.rows.map((r) => (r.id === 7 ? { ...r, n: 1 } : r))),
      [{ op: 'replace', path: ['rows', 7, 'n'], value: 1 }],
    ],
    ['another row in its place', (d) => (d.rows[7] = row), [{ op: 'replace', path: ['rows', 7], value: row }]],
    ['emptying', (d) => (d.rows.length = 0), [{ op: 'replace', path: ['rows'], value: [] }]],
  ])('%s', (_, recipe, patches) => {
    expect(commitOf(table(), recipe).patches).toEqual(patches)
  })

  test('scattered removals are one patch each', () => {
    const { patches } = commitOf(table(), (d) => (d.rows = d.rows.filter(({ id }) => id % 10)))
    expect(patches.map(({ op }) => op)).toEqual(Array(200).fill('remove'))
  })

  test.each([
    ['a reversal', (d) => d.rows.reverse()],
    ['a list of other rows', (d) => (d.rows = table().rows.map(({ id }) => ({ id: -id - 1 })))],
  ])('%s is one patch for the array', (_, recipe) => {
    expect(commitOf(table(), recipe).patches.map(({ path }) => path)).toEqual([['rows']])
  })

  test('among equal values, a splice names the place where it happened', () => {
    expect(commitOf([0, 0, 0], (list) => list.splice(1, 1)).patches).toEqual([{ op: 'remove', path: [1] }])
  })

  test('cells of a grid change in place', () => {
    const { patches } = commitOf({ cells: [0, 0, 1, 0, 0, 0] }, (d) => (d.cells = [1, 0, 0, 0, 0, 0]))
    expect(patches.map(({ op, path }) => [op, path[1]])).toEqual([
      ['replace', 0],
      ['replace', 2],
    ])
  })

  test('clearing a large Map is one patch, and many deletions are undone in order', () => {
    const make = () => new Map(Array.from({ length: 200 }, (_, n) => [n, n]))
    expect(commitOf({ map: make() }, (d) => d.map.clear()).patches).toHaveLength(1)
    const { patches, inversePatches } = commitOf(make(), (map) => map.forEach((n) => n % 4 || map.delete(n)))
    expect([...applyPatches(applyPatches(make(), patches), inversePatches)]).toEqual([...make()])
  })

  test('undoing a deletion puts the key back in its place', () => {
    const { patches, inversePatches } = commitOf({ a: 1, b: 2, c: 3 }, (d) => delete d.b)
    expect(patches).toEqual([{ op: 'remove', path: ['b'] }])
    expect(Object.keys(applyPatches({ a: 1, c: 3 }, inversePatches))).toEqual(['a', 'b', 'c'])
  })
})

describe('applyPatches', () => {
  test('leaves its input as it is, and freezes nothing that was not frozen', () => {
    const input = { list: [1], other: {} }
    const output = applyPatches(input, [{ op: 'add', path: ['list', '1'], value: 2 }])
    expect([input.list, output.list, output.other === input.other, Object.isFrozen(output)]).toEqual([
      [1],
      [1, 2],
      true,
      false,
    ])
  })

  test('replaces the root', () => {
    expect(applyPatches(1, [{ op: 'replace', path: [], value: 2 }])).toBe(2)
  })

  test('edits a draft in place', () => {
    const guard = new MutGuard({ n: 1 })
    guard.mutate((draft) => applyPatches(draft, [{ op: 'replace', path: ['n'], value: 2 }]))
    expect(guard.value).toEqual({ n: 2 })
  })

  test.each([
    ['NO_SUCH_PATH', { op: 'replace', path: ['missing'], value: 1 }],
    ['NO_SUCH_PATH', { op: 'remove', path: ['list', 1] }],
    ['NO_SUCH_PATH', { op: 'add', path: ['list', 2], value: 1 }],
    ['NO_SUCH_PATH', { op: 'add', path: ['list', 'length'], value: 1 }],
    ['NO_SUCH_PATH', { op: 'add', path: ['list', 0, 'x'], value: 1 }],
    ['INVALID_ARGUMENT', { op: 'move', path: [] }],
    ['INVALID_ARGUMENT', { op: 'add', path: '/list' }],
  ])('refuses a patch that does not fit (%s, %j)', (code, patch) => {
    expect(thrownBy(() => applyPatches({ list: [1] }, [patch])).code).toBe(code)
  })
})

describe('toJsonPatch', () => {
  test('escapes keys', () => {
    const { patches } = commitOf({ 'a/b': { '~': [] } }, (d) => d['a/b']['~'].push(1))
    expect(toJsonPatch(patches)).toEqual([{ op: 'add', path: '/a~1b/~0/0', value: 1 }])
  })

  test.each([
    (d) => d.map.set('k', 2),
    (d) => d.set.add(1),
    (d) => (d.n = { deep: [undefined] }),
    (d) => (d.n = NaN),
    (d) => (d.n = 1n),
    (d) => (d.n = new Date()),
    (d) => (d.n = { [Symbol.for('key')]: 1 }),
    (d) => (d[Symbol.for('key')] = 1),
  ])('refuses what JSON cannot express (%#)', (recipe) => {
    const { patches } = commitOf({ map: new Map([['k', 1]]), set: new Set() }, recipe)
    expect(thrownBy(() => toJsonPatch(patches)).code).toBe('NOT_JSON')
  })
})

test('NaN keeps its place among the new keys of a Map', () => {
  const tx = new MutGuard(new Map()).guard()
  tx.draft.set(NaN, 0).set(1, 0)
  expect([...applyPatches(new Map(), tx.commit().patches).keys()]).toEqual([NaN, 1])
})

test('saved patches find the right one among equal members of a Set', () => {
  const patches = [
    { op: 'add', path: [{ v: 1 }], value: { v: 1 }, index: 0 },
    { op: 'remove', path: [{ v: 0 }], index: 3 },
  ]
  const before = new Set([{ v: 0 }, { v: 2 }, { v: 0 }])
  expect([...applyPatches(before, patches)]).toEqual([{ v: 1 }, { v: 0 }, { v: 2 }])
})
