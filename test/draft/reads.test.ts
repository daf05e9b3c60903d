// What reads a draft, or a view of `auto`, gets the answer that plain data gives, or an error.
import { isDeepStrictEqual } from 'node:util'
import _ from 'lodash'
import { MutGuard, applyPatches, createStore, current, toJsonPatch } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'

function inDraft(value, use) {
  let result
  new MutGuard(value).mutate((draft) => void (result = use(draft)))
  return result
}

const throughAuto = (value, use) => use(new MutGuard(value).auto)

function outcomeOf(run) {
  try {
    return run()
  } catch (error) {
    return error.constructor.name
  }
}

const TIME = 1_000_000_000_007
const letters = () =>
  new Map([
    ['a', { n: 1 }],
    ['b', { n: 1 }],
    ['c', { n: 1 }],
  ])

function visit(collection, onKey) {
  const seen = []
  for (const key of collection.keys()) if (seen.push(key) < 9) onKey(key, seen)
  return seen
}

describe.each([
  ['a draft', inDraft],
  ['auto', throughAuto],
])('[G5] %s answers as plain data does', (_name, through) => {
  test.each([
    [
      'keys that only look like indices',
      () => ['a', 'b'],
      (list) => ['1.0', '1e0', '1.', '1 ', '01'].map((key) => list[key]),
    ],
    [
      'an iterator that has finished',
      () => [],
      (list) => {
        const values = list.values()
        return [values.next(), list.push(1), values.next()]
      },
    ],
    [
      'a callback that is none',
      () => [],
      (list) => ['find', 'some', 'map', 'filter', 'forEach', 'sort'].map((name) => outcomeOf(() => list[name](null))),
    ],
    ["a Map's callback that is none", () => new Map(), (map) => outcomeOf(() => map.forEach(null))],
    ['a loop that deletes ahead', letters, (map) => visit(map, () => map.delete('b'))],
    ['a loop that adds', letters, (map) => visit(map, () => map.set('d', 0))],
    [
      'a loop that deletes a member and adds it later',
      () => new Set([1, 2, 3]),
      (set) => visit(set, (n) => (n === 2 && set.delete(1)) || (n === 3 && set.add(1))),
    ],
    [
      'an iterator after a break',
      letters,
      (map) => {
        const keys = map.keys()
        const [first] = keys
        return [first, ...keys]
      },
    ],
    [
      'edits in a loop over values',
      letters,
      (map) => {
        for (const value of map.values()) value.n++
        map.forEach((value) => value.n++)
        return Array.from(map, ([key, { n }]) => [key, n])
      },
    ],
    ['the key -0', () => new Map(), (map) => [...map.set(-0, 1).keys()]],
    [
      'a Date',
      () => ({ at: new Date(TIME) }),
      ({ at }) => [
        isDeepStrictEqual(at, new Date(TIME)),
        +new Date(at),
        +structuredClone(at),
        +_.cloneDeep(at),
        _.isEqual(at, new Date(TIME)),
        `${at}`,
        JSON.stringify(at),
      ],
    ],
    [
      'a Date after its setter',
      () => ({ at: new Date(TIME) }),
      ({ at }) => [at.setUTCFullYear(2020), +new Date(at), at.getUTCFullYear()],
    ],
    [
      "lodash's isEqual and size",
      () => ({ map: letters() }),
      ({ map }) => [_.isEqual(map, letters()), _.size(map), _.isPlainObject(map), Object.keys(map)],
    ],
  ])('for %s', (_what, make, use) => {
    expect(through(make(), use)).toEqual(use(make()))
  })

  test.each(['clone', 'cloneDeep'])("or refuses lodash's %s of a Map or a Set, and names what works", (name) => {
    for (const make of [letters, () => new Set([1])]) {
      expect(thrownBy(() => through(make(), _[name])).message).toContain('current(draft)')
      expect(through(make(), (view) => _[name](current(view)))).toEqual(make())
    }
  })
})

test('a write to a key that only looks like an index is refused', () => {
  expect(thrownBy(() => inDraft(['a', 'b'], (list) => (list['1.0'] = 'x'))).code).toBe('NOT_DRAFTABLE')
})

test('[G5] a setter that is borrowed from Date.prototype lands', () => {
  const guard = new MutGuard({ at: new Date(0) })
  guard.mutate((draft) => void Date.prototype.setTime.call(draft.at, 5))
  expect(+guard.value.at).toBe(5)
})

test('[G5] a setter that is borrowed for a Date from auto is reported, once, and its own setter is not', async () => {
  const codes = []
  const guard = new MutGuard({ at: new Date(0) }, { onError: ({ code }) => codes.push(code) })
  guard.auto.at.setTime(3)
  await Promise.resolve()
  expect(codes).toEqual([])
  Date.prototype.setTime.call(guard.auto.at, 5)
  await Promise.resolve()
  expect(codes).toEqual(['NOT_DRAFTABLE'])
  expect([+guard.auto.at, codes.length]).toEqual([3, 1])
})

test('a Date that is only read is no change', () => {
  const guard = new MutGuard({ rows: [{ at: new Date(0) }] })
  const before = guard.value
  guard.mutate((draft) => void draft.rows[0].at.getTime())
  expect(guard.value).toBe(before)
})

test('a Date that is held from auto follows later commits, and can be assigned', () => {
  const guard = new MutGuard({ at: new Date(0) })
  const { at } = guard.auto
  guard.at('at').set(new Date(7))
  guard.auto.copy = at
  expect([+at, guard.value.copy]).toEqual([7, new Date(7)])
})

test("a Buffer's write through auto is a commit", () => {
  const guard = new MutGuard({ bytes: Buffer.alloc(1) })
  const before = guard.value
  guard.auto.bytes.writeUInt8(5)
  expect([before.bytes[0], guard.value.bytes[0]]).toEqual([0, 5])
})

test("a patch can't replace a member of a Set by another", () => {
  expect(thrownBy(() => applyPatches(new Set([0]), [{ op: 'replace', path: [0], value: 1 }])).code).toBe('NO_SUCH_PATH')
})

test('[G12] a change from 0 to -0 in an array has its patch', () => {
  const tx = new MutGuard([2, 0]).guard()
  tx.draft = [3, -0]
  expect(applyPatches([2, 0], tx.commit().patches)).toEqual([3, -0])
})

test('toJsonPatch refuses a patch inside a Map from a rule, from a redacted log, and as a copy', () => {
  let inRule
  const users = new MutGuard(new Map([['a', 1]]), { finish: (_users, { patches }) => void (inRule = patches) })
  const store = createStore({ users, token: '' })
  const log = mutationLog(store, { redact: ['token'] })
  const tx = store.guard('users')
  tx.draft.set('a', 2)
  const copies = tx.commit().patches.map((patch) => ({ ...patch }))
  const codes = [inRule, log.entries[0].patches, copies].map((patches) => thrownBy(() => toJsonPatch(patches)).code)
  expect(codes).toEqual(['NOT_JSON', 'NOT_JSON', 'NOT_JSON'])
})
