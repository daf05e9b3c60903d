import { applyPatches, createStore } from 'mutguard'
import { Prison } from 'mutguard/structures'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { thrownBy } from '../support/errors.js'
import { codeOf, fail } from './support.js'

function filled(values, options?) {
  const prison = new Prison(options)
  let keys
  prison.mutate(() => void (keys = values.map((value) => prison.insert(value))))
  return { prison, keys }
}

describe('keys', () => {
  test('a slot is used again, and its old key is refused everywhere', () => {
    const { prison, keys } = filled(['a', 'b', 'c'])
    const stale = keys[1]
    expect(prison.remove(stale)).toBe('b')
    const fresh = prison.insert('d')
    expect([fresh.index, prison.get(fresh), prison.get(1), prison.size]).toEqual([1, 'd', 'd', 3])
    expect([prison.get(stale), prison.has(stale)]).toEqual([undefined, false])
    const uses = [
      ...['visitRef', 'visitMut'].map((form) => () => prison[form](stale, fail)),
      ...['visitManyRef', 'visitManyMut'].map((form) => () => prison[form]([stale], fail)),
      ...['guardRef', 'guardMut', 'remove'].map((form) => () => prison[form](stale)),
      ...['guardManyRef', 'guardManyMut'].map((form) => () => prison[form]([stale])),
      () => prison.overwrite(stale, 'e'),
    ]
    expect(uses.map(codeOf)).toEqual(uses.map(() => 'STALE'))
    expect([...prison.values()]).toEqual(['a', 'd', 'c'])
  })

  test('a key is plain data', () => {
    const { prison, keys } = filled(['a'])
    expect(prison.get(JSON.parse(JSON.stringify(keys[0])))).toBe('a')
  })

  test('a key from a transaction that was rolled back never names the next tenant', () => {
    const prison = new Prison()
    const transaction = prison.guard()
    const lost = prison.insert('lost', { transaction })
    expect([prison.get(lost, { transaction }), prison.get(lost)]).toEqual(['lost', undefined])
    transaction.rollback()
    expect(codeOf(() => prison.guardRef(lost))).toBe('STALE')
    expect([prison.insert('kept').index, prison.has(lost)]).toEqual([lost.index, false])
  })

  test('two runs of the program make different keys for the same slot', async () => {
    const firstKey = async () => {
      vi.resetModules()
      const { Prison } = await import('mutguard/structures')
      return new Prison().insert('a')
    }
    expect((await firstKey()).generation).not.toBe((await firstKey()).generation)
  })

  test('an edit is never merged onto the next tenant of its slot', () => {
    const { prison, keys } = filled([{ name: 'old', hits: 0 }])
    const edit = prison.guardMut(keys[0], { optimistic: true })
    edit.draft.hits++
    prison.overwrite(keys[0], { name: 'new', hits: 0 })
    expect([codeOf(() => edit.commit()), prison.get(0)]).toEqual(['CONFLICT', { name: 'new', hits: 0 }])
  })
})

describe('slots', () => {
  test('insertAt takes a free slot from anywhere in the list, or the next new one', () => {
    const { prison } = filled([0, 1, 2, 3])
    for (const index of [0, 1, 2]) prison.remove(index)
    expect([prison.insertAt(1, 'b').index, prison.insertAt(4, 'e').index]).toEqual([1, 4])
    expect([3, 6, -1, 0.5].map((index) => codeOf(() => prison.insertAt(index, 'x')))).toEqual([
      'OCCUPIED',
      'OUT_OF_RANGE',
      'OUT_OF_RANGE',
      'OUT_OF_RANGE',
    ])
    expect(['c', 'a', 'f'].map((value) => prison.insert(value).index)).toEqual([2, 0, 5])
  })

  test('overwrite makes a new key, for a tenant or a free slot', () => {
    const { prison, keys } = filled(['a', 'b'])
    prison.remove(1)
    const fresh = [prison.overwrite(keys[0], 'c'), prison.overwrite(1, undefined)]
    expect([...prison]).toEqual([
      [fresh[0], 'c'],
      [fresh[1], undefined],
    ])
    expect([prison.has(keys[0]), prison.has(fresh[1]), prison.size]).toEqual([false, true, 2])
  })

  test('a full Prison refuses more until a cell is removed', () => {
    const { prison } = filled(['a', 'b'], { capacity: 2 })
    expect([prison.capacity, codeOf(() => prison.insert('c')), codeOf(() => prison.insertAt(2, 'c'))]).toEqual([
      2,
      'FULL',
      'FULL',
    ])
    prison.remove(0)
    expect([codeOf(() => prison.insertAt(2, 'c')), prison.insert('c').index]).toEqual(['OUT_OF_RANGE', 0])
  })

  test('past several levels of its tree, each cell is where its key says, and a change copies little', () => {
    const values = Array.from({ length: 4200 }, (_, n) => n)
    const { prison, keys } = filled(values)
    expect([keys.map((key) => prison.get(key)), [...prison.keys()]]).toEqual([values, keys])
    const before = prison.value
    const tx = prison.guardMut(4100)
    tx.draft = -1
    const { inversePatches } = tx.commit()
    const countCopied = (next, previous) =>
      next === previous || typeof next !== 'object'
        ? 0
        : Object.keys(next).reduce((sum, key) => sum + 1 + countCopied(next[key], previous[key]), 0)
    expect(countCopied(prison.value, before)).toBeLessThan(4 * 64)
    prison.set(applyPatches(prison.value, inversePatches))
    expect(prison.get(4100)).toBe(4100)
  })

  test('iteration shows the cells as they were when it began', () => {
    const { prison } = filled([1, 2, 3])
    for (const [key, value] of prison) {
      prison.remove(key)
      prison.insert(value * 10)
      prison.insert(0)
    }
    expect([...prison.values()]).toEqual([10, 20, 30, 0, 0, 0])
  })

  test('Prison.read reads an earlier snapshot', () => {
    const { prison, keys } = filled(['a', 'b'])
    const view = Prison.read(prison.value)
    prison.remove(keys[0])
    expect([view.size, view.get(keys[0]), view.has(2), [...view.keys()]]).toEqual([2, 'a', false, keys])
    expect([...view]).toEqual([...view.entries()])
    expect([...view.keys()][1]).toBe([...prison.keys()][0])
  })
})

describe('in a store', () => {
  test('its operations see each other in a recipe, and commit with other slices or not at all', () => {
    const store = createStore({ units: new Prison(), selected: null })
    const { units } = store.slices
    const listener = vi.fn()
    store.subscribe(listener)
    const spawn = (_, tx) => {
      const key = units.insert({ health: 1 })
      units.visitMut(key, (unit) => void unit.health++)
      expect([units.size, units.get(key), [...units.keys()]]).toEqual([1, { health: 2 }, [key]])
      tx.draft = key
    }
    expect(() => store.mutate('selected', (...args) => fail(spawn(...args)))).toThrow('given up')
    expect([units.size, listener.mock.calls.length]).toEqual([0, 0])
    store.mutate('selected', spawn)
    expect([units.get(store.value.selected), listener.mock.calls.length]).toEqual([{ health: 2 }, 1])
  })

  test('the schema checks each changed cell, and finish the whole', () => {
    const schema = z.object({ health: z.number().min(0) })
    const finish = (next) => Prison.read(next).size > 0 || 'keep one'
    const { prison } = filled([{ health: 1 }, { health: 1 }], { schema, finish })
    const error = thrownBy(() => prison.visitMut(1, (unit) => void (unit.health = -1)))
    expect(error.issues.map(({ path }) => path)).toEqual([[1, 'health']])
    prison.remove(0)
    expect([codeOf(() => prison.insert({})), codeOf(() => prison.remove(1))]).toEqual(['INVALID', 'INVALID'])
    expect([...prison.values()]).toEqual([{ health: 1 }])
  })
})

describe('bad input', () => {
  const pageOf = (layout) => layout.slots[0][0][0]

  test.each([
    ['a newer format', (layout) => (layout.format = 2), 'has format 2'],
    ['no format', (layout) => delete layout.format, 'not the value of a Prison'],
    ['no counts', (layout) => delete layout.counts, "don't agree"],
    ['a wrong size', (layout) => layout.counts.size++, "don't agree"],
    ['a wrong end', (layout) => layout.counts.end++, "don't agree"],
    ['a lost free list', (layout) => (layout.counts.free = null), "don't agree"],
    ['a free list that starts at a tenant', (layout) => (layout.counts.free = 0), "don't agree"],
    ['a free list that leads to a tenant', (layout) => (pageOf(layout)[1].next = 0), "don't agree"],
    ['a free list that is cut', (layout) => (pageOf(layout)[2].next = null), "don't agree"],
    ['a slot that is missing', (layout) => pageOf(layout).shift(), "don't agree"],
    ['a slot that is null', (layout) => (pageOf(layout)[1] = null), "don't agree"],
    ['a tenant with no generation', (layout) => (pageOf(layout)[0].id = 'x'), "don't agree"],
  ])('a layout with %s is refused, as an edit and as a whole', (_, damage, cause) => {
    const { prison } = filled(['a', 'b', 'c', 'd'])
    prison.remove(1)
    prison.remove(2)
    const copy = structuredClone(prison.value)
    damage(copy)
    for (const attempt of [() => prison.mutate((layout) => void damage(layout)), () => new Prison().set(copy)])
      expect(thrownBy(attempt)).toMatchObject({ code: 'INVALID', message: expect.stringContaining(cause) })
    expect([...prison.values()]).toEqual(['a', 'd'])
  })

  test('arguments that cannot work are refused, and nothing stays borrowed', () => {
    const { prison } = filled(['a'])
    const calls = [
      () => new Prison(['a']),
      () => new Prison({ capacity: -1 }),
      () => new Prison({ schema: {} }),
      () => Prison.read(prison),
      () => prison.get('0'),
      () => prison.remove(undefined),
      () => prison.insertAt('a'),
      () => prison.visitRef(0),
      () => prison.visitMut(0, 'b'),
      () => prison.guardManyMut(0),
      () => prison.guardManyRef({ start: 1, end: 0 }),
      () => prison.insert('b', { transaction: new Prison().guard() }),
    ]
    expect(calls.map(codeOf)).toEqual(calls.map(() => 'INVALID_ARGUMENT'))
    expect([prison.openTransactions(), prison.get(-1), prison.has(2 ** 32)]).toEqual([[], undefined, false])
  })
})
