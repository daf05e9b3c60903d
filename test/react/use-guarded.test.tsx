// @vitest-environment happy-dom
import { act, fireEvent, render, renderHook, screen } from '@testing-library/react'
import { MutGuard, ValidationError, createStore } from 'mutguard'
import { useGuarded } from 'mutguard/react'
import { memo, useMemo } from 'react'
import { describe, expect, test, vi } from 'vitest'
import { CALLS_PER_RENDER, thrownByRender } from './strict.js'

const make = () =>
  createStore({
    account: MutGuard.wrap({ balance: 100, owner: 'Ann' }, ({ balance }) => balance >= 0 || 'overdrawn'),
    todos: [
      { id: 'a', title: 'one' },
      { id: 'b', title: 'two' },
    ],
    count: 0,
  })

/** Renders a hook, and counts its renders since it mounted. */
function watch(useHook, initialProps?) {
  let calls = 0
  const view = renderHook((props) => (calls++, useHook(props)), { initialProps })
  calls = 0
  return { ...view, renders: () => calls / CALLS_PER_RENDER }
}

describe('sources', () => {
  test('a slice by name gives its value, its mutate and the slice', () => {
    const store = make()
    function Balance() {
      const [balance, mutate] = useGuarded(store, 'account', (account) => account.balance)
      return <button onClick={() => mutate((account) => (account.balance += 1))}>{balance}</button>
    }
    render(<Balance />)
    fireEvent.click(screen.getByText('100'))
    expect(screen.getByRole('button').textContent).toBe('101')
    expect(watch(() => useGuarded(store, 'account')).result.current[2]).toBe(store.slices.account)
  })

  test("a store's mutate takes the names of slices", () => {
    const store = make()
    const { result } = watch(() => useGuarded(store))
    act(() => result.current[1]('account', (account) => void (account.balance = 5)))
    expect(result.current[0]).toBe(store.value)
    expect(store.value.account.balance).toBe(5)
    expect(result.current[2]).toBe(store)
  })

  test('a subclass comes back as itself, also after a plain part of the same place', () => {
    class Counter extends MutGuard {
      increment() {
        this.set((n) => n + 1)
      }
    }
    const counter = new Counter(0)
    const { result, rerender } = watch((source) => useGuarded(source), counter.at())
    rerender(counter)
    act(() => result.current[2].increment())
    expect(result.current[0]).toBe(1)
  })

  test('an inline part is subscribed to once, and keeps its mutate and its identity', () => {
    const store = make()
    const subscribe = vi.spyOn(Object.getPrototypeOf(store.at()), 'subscribe')
    const { result, rerender } = watch(() => useGuarded(store.at('todos', 0), (todo) => todo.title))
    const [, mutate, part] = result.current
    expect(subscribe).toHaveBeenCalled()
    subscribe.mockClear()
    rerender()
    act(() => void mutate((todo) => (todo.title = 'new')))
    expect(result.current[0]).toBe('new')
    expect(result.current[1]).toBe(mutate)
    expect(result.current[2]).toBe(part)
    expect(subscribe).not.toHaveBeenCalled()
  })

  test('a new path shows its value in the very next render, and the old one is let go', () => {
    const store = make()
    const seen = []
    const { result, rerender, renders } = watch((index) => {
      const hook = useGuarded(store.at('todos', index, 'title'))
      seen.push([index, hook[0]])
      return hook
    }, 0)
    seen.length = 0
    rerender(1)
    expect(seen).toEqual(Array.from({ length: CALLS_PER_RENDER }, () => [1, 'two']))
    act(() => store.at('todos', 0, 'title').set('ignored'))
    expect(renders()).toBe(1)
    act(() => result.current[2].set('mine'))
    expect(store.value.todos[1].title).toBe('mine')
  })

  test('equal paths of two stores, and two object keys of a Map, are different parts', () => {
    const [first, second] = [{}, {}]
    const maps = [1, 10].map(
      (n) =>
        new MutGuard(
          new Map([
            [first, n],
            [second, n * 2],
          ]),
        ),
    )
    const [firstKey, secondKey] = maps[0].value.keys()
    const { result, rerender } = watch(([map, key]) => useGuarded(map.at(key))[0], [maps[0], firstKey])
    rerender([maps[0], secondKey])
    expect(result.current).toBe(2)
    rerender([maps[1], secondKey])
    expect(result.current).toBe(20)
  })

  test('an unmounted component runs no selector', () => {
    const store = make()
    const selector = vi.fn((n) => n)
    watch(() => useGuarded(store, 'count', selector)).unmount()
    selector.mockClear()
    store.at('count').set(1)
    expect(selector).not.toHaveBeenCalled()
  })

  test.each([
    ['a snapshot', (store) => [store.value], /take a store, a MutGuard, or a part/],
    ['nothing', () => [undefined], /take a store, a MutGuard, or a part/],
    ['an unknown slice', (store) => [store, 'toString'], /no slice toString.*account, todos, count/],
    ['a name on a part', (store) => [store.at('account'), 'owner'], /Only a store has slices.*at\('owner'\)/],
    ['a path for a selector', (store) => [store, 'account', 'owner'], /must be functions/],
  ])('%s is an error that names the cause', (_, argumentsFor, message) => {
    const args = argumentsFor(make())
    expect(thrownByRender(() => renderHook(() => useGuarded(...args))).message).toMatch(message)
  })
})

describe('renders', () => {
  test('only a commit that changes the selection renders, once', () => {
    const store = make()
    const { renders } = watch(() => useGuarded(store, 'account', (account) => account.balance))
    act(() => store.at('count').set(1))
    act(() => store.at('account', 'owner').set('Bo'))
    expect(renders()).toBe(0)
    act(() => store.at('account', 'balance').set(1))
    expect(renders()).toBe(1)
  })

  test('[G1] a refused commit, an open transaction and a rollback render nothing', () => {
    const store = make()
    const { result, renders } = watch(() => useGuarded(store, 'account'))
    act(() => {
      expect(() => result.current[1]((account) => (account.balance = -1))).toThrow(ValidationError)
      const tx = store.guard('account')
      tx.draft.balance = 7
      tx.rollback()
    })
    expect([renders(), result.current[0].balance]).toEqual([0, 100])
  })

  test.each([
    ['object', ({ balance }) => ({ balance })],
    ['array', ({ balance }) => [balance]],
    ['Map', ({ balance }) => new Map([['balance', balance]])],
    ['Set', ({ balance }) => new Set([balance])],
    ['Date', ({ balance }) => new Date(balance)],
  ])('a new %s from an inline selector keeps its identity until what it holds changes', (_, select) => {
    const store = make()
    const { result, rerender, renders } = watch(() => useGuarded(store, 'account', (account) => select(account))[0])
    const first = result.current
    act(() => store.at('account', 'owner').set('Bo'))
    expect(renders()).toBe(0)
    rerender()
    expect(result.current).toBe(first)
    act(() => store.at('account', 'balance').set(5))
    expect(result.current).toEqual(select({ balance: 5 }))
  })

  test('a selector that builds nested objects does not loop', () => {
    const store = make()
    const { result, renders } = watch(() => useGuarded(store, 'count', (n) => ({ deep: { list: [n] } }))[0])
    act(() => store.at('count').set(1))
    expect([renders(), result.current]).toEqual([1, { deep: { list: [1] } }])
  })

  test.each([
    ['the order of a Set', new Set([1, 2]), new Set([2, 1])],
    ['a key whose value is undefined', { a: undefined }, { b: undefined }],
    ['an opaque value', new URL('file:///a'), new URL('file:///b')],
    ['a typed array', Uint8Array.of(1), Uint8Array.of(2)],
    ['an array for an object', {}, []],
  ])('%s is a change to the default equality', (_, before, after) => {
    const store = make()
    const { result } = watch(() => useGuarded(store, 'count', (n) => (n ? after : before))[0])
    act(() => store.at('count').set(1))
    expect(result.current).toBe(after)
  })

  test('isEqual decides what is a change', () => {
    const store = make()
    const { result } = watch(() => useGuarded(store, 'count', undefined, (a, b) => Math.abs(a - b) < 10)[0])
    act(() => store.at('count').set(9))
    expect(result.current).toBe(0)
    act(() => store.at('count').set(10))
    expect(result.current).toBe(10)
  })

  test('a selector sees the latest props', () => {
    const store = make()
    const { result, rerender } = watch((at) => useGuarded(store, 'todos', (todos) => todos[at].title)[0], 0)
    rerender(1)
    expect(result.current).toBe('two')
  })

  test('the value is the plain snapshot, so useMemo never hides a read', () => {
    const store = make()
    const { result } = watch(() => {
      const [account] = useGuarded(store, 'account')
      return [account, useMemo(() => account.owner, [account])]
    })
    act(() => store.at('account', 'owner').set('Bo'))
    expect(result.current[0]).toBe(store.value.account)
    expect(result.current[1]).toBe('Bo')
  })

  test("editing one of 10,000 rows runs that row's selector alone, and renders that row alone", () => {
    const store = createStore({ rows: Array.from({ length: 10_000 }, () => ({ n: 0 })) })
    const [selected, rendered] = [[], []]
    const selectors = store.value.rows.map((_, index) => (row) => (selected.push(index), row.n))
    function Row({ index }) {
      rendered.push(index)
      return useGuarded(store.at('rows', index), selectors[index])[0] || null
    }
    const { container } = render(selectors.map((_, index) => <Row key={index} index={index} />))
    selected.length = rendered.length = 0
    act(() => store.at('rows', 4321, 'n').set(7))
    expect(container.textContent).toBe('7')
    expect(selected).toEqual([4321])
    expect(rendered).toEqual(Array(CALLS_PER_RENDER).fill(4321))
  })
})

describe('a deleted row', () => {
  const Row = memo(function Row({ part }) {
    // It throws for a row that is gone.
    return <li>{useGuarded(part(), (todo) => todo.title.toUpperCase())[0]}</li>
  })

  test('never renders when rows are keyed in an object', () => {
    const todos = new MutGuard({ a: { title: 'one' }, b: { title: 'two' } })
    const parts = { a: () => todos.at('a'), b: () => todos.at('b') }
    const List = () => useGuarded(todos, Object.keys)[0].map((id) => <Row key={id} part={parts[id]} />)
    const { container } = render(<List />)
    act(() => void todos.mutate((draft) => delete draft.a))
    expect(container.textContent).toBe('TWO')
  })

  test('never renders when rows are in an array, whose later rows move up', () => {
    const store = make()
    const List = () =>
      useGuarded(store, 'todos', (todos) => todos.map(({ id }) => id))[0].map((id, index) => (
        <Row key={id} part={() => store.at('todos', index)} />
      ))
    const { container } = render(<List />)
    act(() => void store.mutate('todos', (todos) => todos.shift()))
    expect(container.textContent).toBe('TWO')
  })
})
