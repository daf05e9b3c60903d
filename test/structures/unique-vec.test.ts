import fc from 'fast-check'
import { applyPatches, createStore } from 'mutguard'
import { UniqueVec } from 'mutguard/structures'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { codeOf, forAll, stepsOf } from './support.js'

const range = (length) => Array.from({ length }, (_, index) => index)

describe('UniqueVec', () => {
  test('drops duplicates from its first items and at each commit, and the first stays', () => {
    const list = new UniqueVec([1, 2, 1, NaN, NaN])
    expect(list.value).toEqual([1, 2, NaN])
    {
      using tx = list.guard()
      tx.draft.push(3, 2)
      tx.draft.unshift(3)
      expect(tx.draft).toHaveLength(6)
      tx.commit()
    }
    expect(list.value).toEqual([3, 1, 2, NaN])
  })

  test('pushing a duplicate is no change, and nobody is told', () => {
    const tags = new UniqueVec(new Set(['a', 'b']))
    const [before, listener] = [tags.value, vi.fn()]
    tags.subscribe(listener)
    tags.auto.push('a')
    expect(tags.value).toBe(before)
    expect(listener).not.toHaveBeenCalled()
  })

  test('an edit of one field that makes two items the same drops the later', () => {
    const users = new UniqueVec([{ id: 1, name: 'first' }, { id: 2 }], { key: (user) => user.id })
    users.at(1, 'id').set(1)
    expect(users.value).toEqual([{ id: 1, name: 'first' }])
  })

  test('asks for each key once, however many duplicates there are', () => {
    const key = vi.fn((item) => item.id)
    const list = new UniqueVec([], { key })
    list.set(range(6000).map((n) => ({ id: n >> 1, n })))
    expect(key).toHaveBeenCalledTimes(6000)
    expect(list.value).toEqual(range(3000).map((id) => ({ id, n: 2 * id })))
  })

  test('with equals alone, compares only pairs that have a new item', () => {
    const equals = vi.fn((a, b) => Math.abs(a.x - b.x) < 0.5)
    const points = new UniqueVec(
      range(200).map((x) => ({ x })),
      { equals },
    )
    equals.mockClear()
    points.auto.unshift({ x: 7.1 })
    expect(equals).toHaveBeenCalledTimes(200)
    expect(points.value.slice(0, 9).map(({ x }) => x)).toEqual([7.1, 0, 1, 2, 3, 4, 5, 6, 8])
  })

  test('with both, equals decides among the items of one key', () => {
    const options = { key: (word) => word.length, equals: (a, b) => a[0] === b[0] }
    expect(new UniqueVec(['ab', 'ax', 'bb', 'abc'], options).value).toEqual(['ab', 'bb', 'abc'])
  })

  test.each([
    ['edits the draft', (words) => words.forEach((word, at) => (words[at] = word.toLowerCase()))],
    ['returns a new list', (words) => words.map((word) => word.toLowerCase())],
  ])('its own repair, which %s, runs before duplicates are dropped, and finish after', (_, repair) => {
    const words = new UniqueVec(['A'], { repair, finish: (next) => next.length <= 2 })
    words.auto.push('a', 'B', 'b')
    expect(codeOf(() => words.auto.push('c'))).toBe('INVALID')
    expect(words.value).toEqual(['a', 'b'])
  })

  test('commits with other slices, or not at all', () => {
    const store = createStore({ tags: new UniqueVec(['a']), edits: 0 }, { finish: ({ edits }) => edits < 2 })
    const add = (tag) =>
      store.mutate((draft) => {
        store.slices.tags.auto.push(tag, tag)
        draft.edits++
      })
    add('b')
    expect(codeOf(() => add('c'))).toBe('INVALID')
    expect(store.value).toEqual({ tags: ['a', 'b'], edits: 1 })
  })

  test.each([
    ['objects with no key', {}, [{ id: 1 }], 'needs a key or an equals'],
    [
      'a key that is missing',
      { key: (item) => item.id },
      [{ id: 1 }, { name: 'x' }],
      '[1]: The key of this item is undefined',
    ],
    ['a key that is an object', { key: (item) => [item] }, [1], 'is an object'],
    ['a value that is no array', {}, 'abc', 'holds an array'],
  ])('refuses %s, and says why', (_, options, value, cause) => {
    const list = new UniqueVec([], options)
    expect(thrownBy(() => list.set(value))).toMatchObject({ code: 'INVALID', message: expect.stringContaining(cause) })
    expect(list.value).toEqual([])
  })

  test('refuses arguments that cannot work', () => {
    const calls = [[{ key: String }], [[], null], [[], { key: 'id' }], [[], { repair: 1 }]]
    expect(calls.map((args) => codeOf(() => new UniqueVec(...args)))).toEqual(calls.map(() => 'INVALID_ARGUMENT'))
    expect(codeOf(() => new UniqueVec([], { repair: async () => {} }))).toBe('ASYNC_RULE')
  })

  const edits = {
    push: (list, _, items) => list.push(...items),
    unshift: (list, _, items) => list.unshift(...items),
    splice: (list, at, items) => list.splice(at, 2, ...items),
    fill: (list, at, items) => list.fill(items[0], at),
    copyWithin: (list, at) => list.copyWithin(at, 0),
    reverse: (list) => list.reverse(),
    shift: (list) => list.shift(),
  }
  const sameId = (a, b) => a.id === b.id

  test.each([
    ['primitives', {}, fc.nat(30), Object.is],
    ['a key', { key: (item) => item.id }, fc.record({ id: fc.nat(30), n: fc.nat(3) }), sameId],
    ['equals', { equals: sameId }, fc.record({ id: fc.nat(30), n: fc.nat(3) }), sameId],
  ])('with %s, behaves as an array that is filtered after each edit', (_, options, item, isSame) => {
    const items = fc.array(item, { minLength: 1, maxLength: 30, size: 'max' })
    forAll(
      stepsOf(Object.keys(edits), { at: fc.nat(12), items, isAuto: fc.boolean() }, 15),
      (steps) => {
        const list = new UniqueVec([], options)
        let model = []
        let inversePatches
        list.use({ record: (record) => (inversePatches = record.inversePatches) })
        for (const { kind, at, items, isAuto } of steps) {
          const before = list.value
          inversePatches = []
          edits[kind](model, at, items)
          model = model.filter((item, index) => model.findIndex((other) => isSame(other, item)) === index)
          if (isAuto) edits[kind](list.auto, at, items)
          else list.mutate((draft) => void edits[kind](draft, at, items))
          expect([list.value, applyPatches(list.value, inversePatches)]).toEqual([model, before])
        }
      },
      60,
    )
  })
})
