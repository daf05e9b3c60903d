import { runInNewContext } from 'node:vm'
import { MutGuard, applyPatches, createStore, draftable } from 'mutguard'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'

describe('objects', () => {
  test('symbol keys are drafted, also in a wide record', () => {
    const key = Symbol('key')
    const guard = new MutGuard(Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`k${n}`, n])))
    guard.mutate((draft) => void (draft[key] = { n: 1 }))
    guard.mutate((draft) => void (draft.k0 = 'edited'))
    const before = guard.value
    guard.mutate((draft) => void draft[key].n++)
    expect([before[key].n, guard.value[key].n]).toEqual([1, 2])
    expect(Object.isFrozen(guard.value[key])).toBe(true)
  })

  test('a getter is never run by a commit, stays a getter, and sees the draft', () => {
    let runs = 0
    const guard = new MutGuard({
      items: [1],
      get count() {
        runs++
        return this.items.length
      },
      set last(item) {
        this.items.push(item)
      },
    })
    guard.mutate((draft) => void (draft.last = 2))
    expect(runs).toBe(0)
    expect(guard.mutate((draft) => draft.items.push(3) && draft.count)).toBe(3)
    expect(guard.value.count).toBe(3)
    expect(Object.getOwnPropertyDescriptor(guard.value, 'count').get).toBeTypeOf('function')
    expect(() => guard.mutate((draft) => void (draft.count = 1))).toThrow(/only a getter/)
  })

  test('deleting a getter can be undone', () => {
    const guard = new MutGuard({
      user: {
        name: 'a',
        get upper() {
          return this.name.toUpperCase()
        },
      },
    })
    const tx = guard.guard()
    delete tx.draft.user.upper
    const restored = applyPatches(tx.current(), tx.commit().inversePatches)
    expect(guard.value.user).toEqual({ name: 'a' })
    expect(Object.getOwnPropertyDescriptor(restored.user, 'upper').get).toBeTypeOf('function')
  })

  test('hidden keys and a null prototype survive an edit', () => {
    const guard = new MutGuard(Object.defineProperty(Object.create(null), 'hidden', { value: 1 }))
    guard.mutate((draft) => void (draft.n = 1))
    expect([Object.getPrototypeOf(guard.value), guard.value.hidden, Object.keys(guard.value)]).toEqual([null, 1, ['n']])
  })

  test('__proto__ and constructor are ordinary keys, and no prototype is reached', () => {
    const guard = new MutGuard({})
    guard.mutate((draft) => {
      expect(draft.constructor).toBe(Object)
      draft['__proto__'] = { polluted: 1 }
      draft.constructor = { n: 1 }
    })
    guard.mutate((draft) => void draft['__proto__'].polluted++)
    expect(JSON.stringify(guard.value)).toBe('{"__proto__":{"polluted":2},"constructor":{"n":1}}')
    expect(Object.getPrototypeOf(guard.value)).toBe(Object.prototype)
    for (const path of [
      ['__proto__', 'polluted'],
      ['constructor', 'prototype', 'polluted'],
    ]) {
      expect(thrownBy(() => applyPatches({}, [{ op: 'add', path, value: 1 }])).code).toBe('NO_SUCH_PATH')
      expect(thrownBy(() => new MutGuard({}).at(...path).set(1)).code).toBe('NO_SUCH_PATH')
    }
    expect({}.polluted).toBeUndefined()
  })

  test.each([
    (draft) => Object.freeze(draft),
    (draft) => Object.setPrototypeOf(draft, null),
    (draft) => Object.defineProperty(draft, 'x', { get: () => 1 }),
    (draft) => (draft.list.name = 'x'),
    (draft) => (draft.map.name = 'x'),
  ])('what no patch could express is refused (%#)', (recipe) => {
    const guard = new MutGuard({ list: [], map: new Map() })
    expect(thrownBy(() => guard.mutate((draft) => void recipe(draft))).code).toBe('NOT_DRAFTABLE')
  })

  test('defineProperty with a plain value is an assignment', () => {
    const guard = new MutGuard({ list: [] })
    const field = { value: 1, writable: true, enumerable: true, configurable: true }
    guard.mutate(
      (draft) => void [Object.defineProperty(draft, 'n', field), Object.defineProperty(draft.list, 0, field)],
    )
    expect(guard.value).toEqual({ list: [1], n: 1 })
  })

  test('data from another realm is drafted', () => {
    const guard = new MutGuard(runInNewContext('({ list: [{ n: 1 }], map: new Map() })'))
    const before = guard.value
    guard.mutate((draft) => void draft.map.set('k', ++draft.list[0].n))
    expect([before.list[0].n, before.map.size, guard.value.map.get('k')]).toEqual([1, 0, 2])
  })
})

describe('arrays', () => {
  const calls = {
    at: [-1],
    concat: [[9]],
    copyWithin: [0, 2],
    entries: [],
    every: [Boolean],
    fill: [7, 1],
    filter: [Boolean],
    find: [Boolean],
    findIndex: [Boolean],
    findLast: [Boolean],
    findLastIndex: [Boolean],
    flat: [],
    flatMap: [(item) => [item]],
    forEach: [Boolean],
    includes: [NaN],
    indexOf: [3, 1],
    join: ['-'],
    keys: [],
    lastIndexOf: [3],
    map: [String],
    pop: [],
    push: [1, 2],
    reduce: [(all, item) => all + item, ''],
    reduceRight: [(all, item) => all + item, ''],
    reverse: [],
    shift: [],
    slice: [1],
    some: [Boolean],
    sort: [],
    splice: [1, 1, 'x'],
    toLocaleString: [],
    toReversed: [],
    toSorted: [],
    toSpliced: [1, 1],
    toString: [],
    unshift: [0],
    values: [],
    with: [0, 5],
  }
  const names = Object.getOwnPropertyNames(Array.prototype).filter(
    (name) => name !== 'length' && name !== 'constructor',
  )

  test.each(names)('%s gives and does what it does on a plain array', (name) => {
    const make = () => [3, { n: 1 }, undefined, 10, NaN, [2], 3]
    const call = (list) => {
      const result = list[name](...(calls[name] ?? []))
      return result?.next ? [...result] : result
    }
    const plain = make()
    const guard = new MutGuard({ list: make() })
    expect(guard.mutate((draft) => [call(draft.list)])).toEqual([call(plain)])
    expect(guard.value.list).toEqual(plain)
  })

  test('holes are skipped in the draft, and committed as undefined', () => {
    const guard = new MutGuard({ list: [1, 2] })
    guard.mutate((draft) => {
      delete draft.list[0]
      draft.list[3] = 4
      expect([draft.list.filter(() => true), draft.list.every(Boolean), Object.keys(draft.list.map(String))]).toEqual([
        [2, 4],
        true,
        ['1', '3'],
      ])
      draft.made = Array(2)
    })
    expect(guard.value).toStrictEqual({ list: [undefined, 2, undefined, 4], made: [undefined, undefined] })
  })
})

describe('Map, Set, Date and typed arrays', () => {
  test('a loop over a Map sees the writes made in it', () => {
    const visit = (map) => {
      const seen = []
      for (const [key] of map) {
        seen.push(key)
        if (key === 'a') map.set('d', 4).delete('b')
      }
      return seen
    }
    const make = () => new Map(Object.entries({ a: 1, b: 2, c: 3 }))
    expect(new MutGuard(make()).mutate(visit)).toEqual(visit(make()))
  })

  test('objects work as Map keys, drafts included', () => {
    const guard = new MutGuard({ user: { name: 'a' }, scores: new Map() })
    guard.mutate((draft) => void draft.scores.set(draft.user, 1).set(NaN, 1))
    guard.mutate((draft) => void draft.scores.set(draft.user, draft.scores.get(draft.user) + 1).delete(NaN))
    expect([...guard.value.scores]).toEqual([[guard.value.user, 2]])
  })

  test('a Date draft is a real Date', () => {
    const guard = new MutGuard({ when: new Date(1234) })
    guard.mutate((draft) => {
      draft.when.setUTCFullYear(2000)
      draft.copy = new Date(draft.when)
    })
    expect(guard.value).toStrictEqual({
      when: new Date('2000-01-01T00:00:01.234Z'),
      copy: new Date('2000-01-01T00:00:01.234Z'),
    })
  })

  test('a typed array is changed in place, through its views too', () => {
    const guard = new MutGuard({ samples: Float32Array.of(1, 2, 3) })
    const before = guard.value
    guard.mutate((draft) => void draft.samples.subarray(1).fill(0))
    expect([before.samples, guard.value.samples]).toEqual([Float32Array.of(1, 2, 3), Float32Array.of(1, 0, 0)])
  })
})

describe('class instances', () => {
  class Counter {
    count = 0
    history = []
    get double() {
      return this.count * 2
    }
    set double(value) {
      this.count = value / 2
    }
    increment() {
      this.history.push(this.count++)
    }
  }

  test('are drafted as the root of a slice, also after being replaced', () => {
    const store = createStore({ counter: new Counter() })
    store.mutate((draft) => void (draft.counter = new Counter()))
    const before = store.value.counter
    store.mutate('counter', (counter) => {
      counter.double = 8
      counter.increment()
    })
    expect(store.value.counter).toBeInstanceOf(Counter)
    expect([store.value.counter.double, store.value.counter.history, before.count]).toEqual([10, [4], 0])
    expect(() => store.value.counter.increment()).toThrow(TypeError)
  })

  test('are drafted anywhere with the marker', () => {
    class Marked extends Counter {
      static [draftable] = true
    }
    const guard = new MutGuard({ list: [new Marked()] })
    const before = guard.value
    guard.mutate((draft) => void draft.list[0].increment())
    expect([before.list[0].count, guard.value.list[0].count, guard.value.list[0] instanceof Marked]).toEqual([
      0,
      1,
      true,
    ])
  })

  test('a subclass of Array keeps its class', () => {
    class Stack extends Array {
      get top() {
        return this.at(-1)
      }
    }
    const guard = new MutGuard(Stack.of(1))
    guard.mutate((stack) => void stack.unshift(stack.top + 1))
    guard.mutate((stack) => void stack.push(3))
    expect([guard.value instanceof Stack, [...guard.value]]).toEqual([true, [2, 1, 3]])
  })

  test('are otherwise opaque: neither drafted nor frozen', () => {
    const opaque = { counter: new Counter(), blob: new Blob(['x']), pattern: /x/g, action() {} }
    const guard = new MutGuard({ ...opaque, n: 0 })
    guard.mutate((draft) => {
      for (const name of Object.keys(opaque)) expect(draft[name]).toBe(opaque[name])
      draft.n++
    })
    for (const name of Object.keys(opaque))
      expect([guard.value[name] === opaque[name], Object.isFrozen(opaque[name])]).toEqual([true, false])
    expect(new MutGuard(opaque.blob).value.size).toBe(1)
  })

  test('with #private fields, or extending Map, are refused by name', () => {
    class Secret {
      #value = 1
      read() {
        return this.#value
      }
    }
    class Registry extends Map {}
    expect(thrownBy(() => new MutGuard(new Secret())).message).toMatch(/Secret.*#private/)
    expect(thrownBy(() => new MutGuard(new Registry())).message).toMatch(/Registry.*extends Map/)
    expect(new MutGuard({ secret: new Secret() }).value.secret.read()).toBe(1)
  })
})

test('forEach and keys hand out drafts of what a Map or a Set holds', () => {
  const guard = new MutGuard({ map: new Map([['a', { n: 0 }]]), set: new Set([{ n: 0 }]) })
  guard.mutate(({ map, set }) => {
    map.forEach((value, key) => (value.n = key))
    for (const member of set.keys()) member.n++
  })
  expect(guard.value).toEqual({ map: new Map([['a', { n: 'a' }]]), set: new Set([{ n: 1 }]) })
})
