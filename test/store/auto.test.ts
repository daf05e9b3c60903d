import { MutGuard, ValidationError, createStore, current } from 'mutguard'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'

describe('auto', () => {
  test('each assignment or mutating call is one commit', () => {
    const store = createStore({
      tags: ['c', 'a'],
      user: { address: { city: 'Rome' }, old: 1 },
      map: new Map([['k', { n: 0 }]]),
      set: new Set(),
      when: new Date(0),
      bytes: Uint8Array.of(0),
    })
    const listener = vi.fn()
    store.subscribe(listener)
    const { tags, user, map, set, when, bytes } = store.auto
    const writes = [
      () => expect(tags.push('b', 'd')).toBe(4),
      () => expect(tags.sort()).toBe(tags),
      () => expect(tags.splice(0, 2, 'x')).toEqual(['a', 'b']),
      () => (tags.length = 2),
      () => (user.address.city = 'Oslo'),
      () => delete user.old,
      () => map.get('k').n++,
      () => map.set('new', 1),
      () => set.add(1),
      () => when.setTime(5),
      () => (bytes[0] = 1),
    ]
    writes.forEach((write, index) => {
      write()
      expect(listener).toHaveBeenCalledTimes(index + 1)
    })
    expect(store.value).toEqual({
      tags: ['x', 'c'],
      user: { address: { city: 'Oslo' } },
      map: new Map([
        ['k', { n: 1 }],
        ['new', 1],
      ]),
      set: new Set([1]),
      when: new Date(5),
      bytes: Uint8Array.of(1),
    })
  })

  test('obeys the rules, and reads the latest commit', () => {
    const user = MutGuard.wrap({ address: { city: 'Rome' }, tags: [] }, ({ address }) => address.city !== '')
    const { address } = user.auto
    expect(() => (address.city = '')).toThrow(ValidationError)
    user.set({ address: { city: 'Oslo' }, tags: [1] })
    expect([address.city, 'city' in address, JSON.stringify(user.auto), current(address), [...user.auto.tags]]).toEqual(
      ['Oslo', true, JSON.stringify(user.value), { city: 'Oslo' }, [1]],
    )
    user.set({ address: 'gone', tags: [] })
    expect(thrownBy(() => (address.city = 'x')).code).toBe('NO_SUCH_PATH')
  })

  test('what a search finds can be written, moved and swapped', () => {
    const guard = new MutGuard({ rows: [{ id: 1 }, { id: 2 }, { id: 3 }] })
    const { auto } = guard
    auto.rows.find(({ id }) => id === 2).done = true
    expect(auto.rows.indexOf(auto.rows[1])).toBe(1)
    ;[auto.rows[0], auto.rows[1]] = [auto.rows[1], auto.rows[0]]
    auto.rows = auto.rows.filter(({ id }) => id !== 3)
    expect(structuredClone(guard.value)).toEqual({ rows: [{ id: 2, done: true }, { id: 1 }] })
  })

  test('inside a recipe it joins, and reads what was written there', () => {
    const store = createStore({ a: { n: 0 }, b: { n: 0 } })
    const listener = vi.fn()
    store.subscribe(listener)
    store.mutate('a', () => void [store.auto.b.n++, store.auto.b.n++])
    expect([store.value.b.n, listener.mock.calls.length]).toEqual([2, 1])
  })
})

describe.each(['id', 'name'])('an element that is held from auto, in rows with the field %s,', (field) => {
  const rowsOf = (...values) => values.map((value) => ({ [field]: value }))

  test('can be moved to another list', () => {
    const store = createStore({ todo: rowsOf(1, 2), done: [] })
    const [first] = store.auto.todo
    first.seen = true
    store.auto.todo.shift()
    store.auto.done.push(first)
    expect(store.value).toEqual({ todo: rowsOf(2), done: [{ [field]: 1, seen: true }] })
  })

  test('follows its row through any commit', () => {
    const list = new MutGuard(rowsOf(1, 2))
    const [, second] = list.auto
    list.auto.unshift(...rowsOf(0))
    second.a = 1
    list.mutate((rows) => void rows.reverse())
    second.b = 2
    list.at(0, 'c').set(3)
    second.d = 4
    expect(list.value).toEqual([{ [field]: 2, a: 1, b: 2, c: 3, d: 4 }, ...rowsOf(1, 0)])
  })

  test('is found again after others were removed', () => {
    const list = new MutGuard(rowsOf(1, 2, 3))
    for (const row of list.auto.filter((item) => item[field] < 3)) list.auto.splice(list.auto.indexOf(row), 1)
    expect(list.value).toEqual(rowsOf(3))
  })

  test('can be read but not written once it has left, and so can what is inside it', () => {
    const list = new MutGuard([{ [field]: 1, tags: ['a'] }, ...rowsOf(2)])
    const [first] = list.auto
    const { tags } = first
    list.mutate((rows) => void rows.shift())
    const codes = [() => (first.x = 1), () => tags.push('b')].map((write) => thrownBy(write).code)
    expect([first[field], [...tags], codes, list.value]).toEqual([
      1,
      ['a'],
      ['NO_SUCH_PATH', 'NO_SUCH_PATH'],
      rowsOf(2),
    ])
  })
})
