import { deepStrictEqual } from 'node:assert'
import { inspect } from 'node:util'
import { AccessError, ClosedError, MutGuard, UnsupportedValueError, current } from 'mutguard'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'

const rows = (...ids) => ids.map((id) => ({ id, tags: [] }))

describe('moved drafts', () => {
  test.each([
    ['moved', (row) => row, (held) => held],
    ['put in a new array', (row) => [row], (held) => held[0]],
    ['wrapped in a frozen object', (row) => Object.freeze({ inner: Object.freeze({ row }) }), (held) => held.inner.row],
    ['put in a new Map', (row) => new Map([['k', row]]), (held) => held.get('k')],
    ['put in a new Set', (row) => new Set([row]), (held) => [...held][0]],
  ])('[G5] a draft that is %s keeps its edits, earlier and later, and does not leak', (_, wrap, unwrap) => {
    const guard = new MutGuard({ rows: rows(1), held: null })
    const before = guard.value
    guard.mutate((draft) => {
      const row = draft.rows.pop()
      row.tags.push('earlier')
      draft.held = wrap(row)
      row.tags.push('later')
      unwrap(draft.held).tags.push('through the wrapper')
    })
    expect(unwrap(structuredClone(guard.value).held)).toEqual({
      id: 1,
      tags: ['earlier', 'later', 'through the wrapper'],
    })
    expect(before).toEqual({ rows: rows(1), held: null })
  })

  test.each([
    ['sort', (list) => list.sort((a, b) => b.id - a.id)],
    ['reverse', (list) => list.reverse()],
    ['splice', (list) => list.splice(0, 2)],
  ])('[G4] after %s, a write to an element leaves the old snapshot alone', (_, move) => {
    const guard = new MutGuard(rows(1, 2, 3), { freeze: false })
    const before = guard.value
    guard.mutate((list) => {
      move(list)
      list[0].tags.push('x')
    })
    expect(guard.value[0]).toEqual({ id: 3, tags: ['x'] })
    expect(before).toEqual(rows(1, 2, 3))
  })

  test('a draft of another transaction is copied as it is at that moment', () => {
    const source = new MutGuard({ user: { name: 'a' } }).guard()
    const target = new MutGuard({ direct: null, wrapped: null })
    source.draft.user.name = 'b'
    target.mutate((draft) => {
      draft.direct = source.draft.user
      draft.wrapped = [source.draft.user]
      draft.wrapped[0].name += '!'
    })
    expect(source.draft.user.name).toBe('b')
    source.rollback()
    expect(target.value).toEqual({ direct: { name: 'b' }, wrapped: [{ name: 'b!' }] })
  })

  test('a draft inside an opaque instance is refused', () => {
    class Box {
      constructor(content) {
        this.content = content
      }
    }
    const guard = new MutGuard({ user: {}, box: null })
    const error = thrownBy(() => guard.mutate((draft) => void (draft.box = new Box(draft.user))))
    expect(error).toMatchObject({ code: 'NOT_DRAFTABLE', path: ['box', 'content'] })
  })

  test("a recipe's result is free of drafts, and is the committed value", () => {
    const guard = new MutGuard(rows(1, 2))
    const result = guard.mutate((list) => {
      list[0].tags.push('x')
      const report = { edited: list[0], removed: new Set([list.pop()]), byId: new Map([[1, list[0]]]) }
      return report
    })
    expect(result.edited).toBe(guard.value[0])
    expect(structuredClone(result)).toEqual({
      edited: guard.value[0],
      removed: new Set(rows(2)),
      byId: new Map([[1, guard.value[0]]]),
    })
  })
})

describe("the caller's data", () => {
  test('is not changed through the draft', () => {
    const SHARED = { x: 0, deep: { list: [] }, when: new Date(0) }
    const guard = new MutGuard({ a: null, b: null })
    guard.mutate((draft) => {
      draft.a = draft.b = SHARED
      draft.a.x = 1
      draft.a.deep.list.push(1)
      draft.a.when.setTime(5)
    })
    expect(SHARED).toEqual({ x: 0, deep: { list: [] }, when: new Date(0) })
    expect(guard.value).toEqual({ a: { x: 1, deep: { list: [1] }, when: new Date(5) }, b: SHARED })
  })

  test('is frozen at the commit, and not by a preview or a rollback', () => {
    const row = { tags: [] }
    const guard = new MutGuard([], { finish: () => true })
    const dropped = guard.guard()
    dropped.draft.push(row)
    const preview = dropped.current()
    dropped.check()
    dropped.rollback()
    row.tags.push('still mine')
    expect(preview).toEqual([{ tags: [] }])
    guard.mutate((list) => void list.push(row))
    expect(guard.value[0]).toBe(row)
    expect(Object.isFrozen(row.tags)).toBe(true)
  })

  test('one object in two places is two values', () => {
    const guard = new MutGuard({ cells: Array(3).fill({ n: 0 }) })
    guard.mutate((draft) => {
      draft.cells[1].n = 1
      expect(draft.cells.indexOf(draft.cells[1])).toBe(1)
    })
    expect(guard.value.cells).toEqual([{ n: 0 }, { n: 1 }, { n: 0 }])
  })
})

describe('identity', () => {
  test('what was not changed keeps it', () => {
    const guard = new MutGuard({ rows: rows(1, 2), other: {} })
    const before = guard.value
    guard.mutate((draft) => void draft.rows.forEach((row) => row.id === 2 && (row.done = true)))
    expect(guard.value.other).toBe(before.other)
    expect(guard.value.rows[0]).toBe(before.rows[0])
    expect(guard.value.rows[1].tags).toBe(before.rows[1].tags)
  })

  test('reloaded data shares what is equal', () => {
    const guard = new MutGuard({ rows: rows(1, 2) })
    const before = guard.value
    guard.set({ rows: [...rows(1), { id: 2, tags: ['x'] }] })
    expect(guard.value.rows[0]).toBe(before.rows[0])
  })

  test.each([
    ['the same value', (draft) => (draft.n = 1)],
    ['NaN over NaN', (draft) => (draft.nan = NaN)],
    ['an equal object', (draft) => (draft.rows = rows(1, 2))],
    ['a change and its undoing', (draft) => [draft.n++, draft.n--]],
    ['a key deleted and put back', (draft) => delete draft.n && (draft.n = 1)],
    ['a push and a pop', (draft) => draft.rows.push(1) && draft.rows.pop()],
    ['two reversals', (draft) => draft.rows.reverse().reverse()],
    ['a filter that keeps all', (draft) => (draft.rows = draft.rows.filter(() => true))],
    ['a Map entry set and deleted', (draft) => draft.map.set('k', 1).delete('k')],
    ['a Date set to its own time', (draft) => draft.when.setTime(0)],
    ['a typed array that was only read', (draft) => draft.bytes[0]],
  ])('%s is no change', (_, recipe) => {
    const guard = new MutGuard({
      n: 1,
      nan: NaN,
      rows: rows(1, 2),
      map: new Map(),
      when: new Date(0),
      bytes: Uint8Array.of(1),
    })
    const before = guard.value
    const tx = guard.guard()
    recipe(tx.draft)
    expect(tx.commit().patches).toEqual([])
    expect(guard.value).toBe(before)
  })

  test("searches find the snapshot's own element, and its draft", () => {
    const guard = new MutGuard({ rows: rows(1, 2, 3), set: new Set(rows(4)) })
    const [, second] = guard.value.rows
    const [member] = guard.value.set
    guard.mutate((draft) => {
      draft.rows[1].done = true
      expect([draft.rows.indexOf(second), draft.rows.lastIndexOf(draft.rows[1]), draft.rows.includes(second)]).toEqual([
        1,
        1,
        true,
      ])
      expect(draft.set.has(member)).toBe(true)
      draft.rows = [...draft.rows]
      expect(draft.rows.indexOf(second)).toBe(1)
    })
  })
})

describe('predicates', () => {
  test('[G4] a write to an element that a predicate is handed throws, or lands in the draft', () => {
    const write = (list) => void list.find((row) => void (row.id = 9))
    expect(() => new MutGuard(rows(1)).mutate(write)).toThrow(TypeError)
    const unfrozen = new MutGuard(rows(1), { freeze: false })
    const before = unfrozen.value
    unfrozen.mutate(write)
    expect([before[0].id, unfrozen.value[0].id]).toEqual([1, 9])
  })

  test('a typed array, which cannot refuse a write, is never handed out bare', () => {
    const guard = new MutGuard([{ bytes: Uint8Array.of(1) }])
    const before = guard.value
    guard.mutate((list) => void list.some((row) => (row.bytes[0] = 2)))
    expect([before[0].bytes[0], guard.value[0].bytes[0]]).toEqual([1, 2])
  })

  test('an element that has a draft is handed as that draft, even if the predicate itself reads it', () => {
    const guard = new MutGuard({ rows: rows(1, 2, 3) })
    guard.mutate((draft) => {
      draft.rows[2].id = 30
      expect(draft.rows.findIndex((row) => row.id === 30)).toBe(2)
      draft.rows = draft.rows.filter((row) => row !== draft.rows[0])
    })
    expect(guard.value.rows).toEqual(rows(2, 30))
  })
})

describe('snapshots', () => {
  const state = () => ({ list: [{ n: 1 }], map: new Map([['k', { n: 1 }]]), set: new Set([1]), when: new Date(0) })

  test.each([
    [TypeError, (value) => (value.list[0].n = 2)],
    [TypeError, (value) => value.list.push(1)],
    [TypeError, (value) => (value.map.get('k').n = 2)],
    [AccessError, (value) => value.map.set('k', 1)],
    [AccessError, (value) => value.map.clear()],
    [AccessError, (value) => value.set.add(2)],
    [AccessError, (value) => value.set.delete(1)],
    [AccessError, (value) => value.when.setFullYear(2000)],
  ])('[G4] refuse a write (%#)', (type, write) => {
    const guard = new MutGuard(state())
    expect(() => write(guard.value)).toThrow(type)
    expect(guard.value).toEqual(state())
  })

  test('a Map that the caller froze is read-only too', () => {
    const guard = new MutGuard({ map: Object.freeze(new Map()) })
    expect(() => guard.value.map.set(1, 1)).toThrow(AccessError)
  })

  test('can be cloned and compared', () => {
    const { value } = new MutGuard(state())
    deepStrictEqual(value, state())
    expect(structuredClone(value)).toStrictEqual(state())
  })
})

describe('a draft after its transaction', () => {
  test.each([
    ['read', ({ root }) => root.n],
    ['write', ({ root }) => (root.n = 2)],
    ['delete', ({ root }) => delete root.n],
    ['list keys', ({ root }) => Object.keys(root)],
    ['read an array', ({ list }) => list.length],
    ['call a kept method', ({ list, push }) => push.call(list, 1)],
    ['go on iterating', ({ iterator }) => iterator.next()],
    ['use a Map', ({ map }) => map.get('k')],
    ['set a Date', ({ when }) => when.setTime(1)],
    ['snapshot it', ({ root }) => current(root)],
    ['put it in another draft', ({ list }) => new MutGuard({}).mutate((draft) => void (draft.list = list))],
  ])('[G4] cannot be used to %s', (_, use) => {
    for (const end of ['commit', 'rollback']) {
      const tx = new MutGuard({ n: 1, list: [1, 2], map: new Map(), when: new Date(0) }).guard()
      const { list, map, when } = tx.draft
      const kept = { root: tx.draft, list, map, when, push: list.push, iterator: list.values() }
      kept.iterator.next()
      tx[end]()
      expect(() => use(kept)).toThrow(ClosedError)
    }
  })

  test('a kept typed array no longer reaches the state', () => {
    const guard = new MutGuard({ bytes: Buffer.from([1]) })
    let kept
    guard.mutate((draft) => void ((kept = draft.bytes)[0] = 2))
    kept[0] = 3
    expect(guard.value.bytes).toEqual(Buffer.from([2]))
  })
})

test('console.log shows what a draft holds', () => {
  const state = () => ({ list: [1], map: new Map([['k', { n: 1 }]]) })
  const tx = new MutGuard(state()).guard()
  const { draft } = tx
  draft.list.push(2)
  expect(inspect(draft)).toBe(inspect({ ...state(), list: [1, 2] }))
  expect(inspect(draft.list)).toBe('[ 1, 2 ]')
  expect(inspect(draft.map)).toBe(inspect(state().map))
  tx.rollback()
  expect(inspect(draft)).toContain('closed transaction')
})

describe('cycles and depth', () => {
  const nest = (depth) => Array.from({ length: depth }).reduce((inner) => ({ inner }), 0)

  test.each([
    [['a', 'self'], (draft) => (draft.a.self = draft.a)],
    [['b', 'list', 0], (draft) => ((loop) => loop.list.push((draft.b = loop)))({ list: [] })],
  ])('a cycle is refused with its path (%#)', (path, recipe) => {
    const guard = new MutGuard({ a: {} })
    const error = thrownBy(() => guard.mutate((draft) => void recipe(draft)))
    expect(error).toBeInstanceOf(UnsupportedValueError)
    expect(error.code).toBe('CYCLE')
    expect(error.path.slice(0, path.length)).toEqual(path)
    expect(error.path.length).toBeLessThan(5)
    expect(guard.value).toEqual({ a: {} })
  })

  test('500 levels can be edited, and 600 are refused', () => {
    const guard = new MutGuard(nest(500))
    guard.at(...Array(500).fill('inner')).set(1)
    expect(JSON.stringify(guard.value)).toContain(':1}')
    expect(thrownBy(() => guard.set(nest(600))).code).toBe('TOO_DEEP')
    expect(thrownBy(() => new MutGuard(nest(100_000))).code).toBe('TOO_DEEP')
  })

  test('the limit holds when the depth grows by one at each commit', () => {
    const guard = new MutGuard(nest(505))
    const deepen = () => guard.mutate((draft) => void (draft.inner = { inner: draft.inner, extra: true }))
    expect(thrownBy(() => Array.from({ length: 20 }, deepen)).code).toBe('TOO_DEEP')
  })
})
