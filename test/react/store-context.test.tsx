// @vitest-environment happy-dom
import { act, fireEvent, render, renderHook, screen } from '@testing-library/react'
import { MutGuard, createStore } from 'mutguard'
import { createStoreContext } from 'mutguard/react'
import { expect, test } from 'vitest'
import { thrownByRender } from './strict.js'

const makeStore = ({ start = 0 }) => createStore({ count: start, name: 'Ann' })
const { Provider, useStore, useGuarded, useTransaction } = createStoreContext(makeStore)

function Count() {
  const [count, , slice] = useGuarded('count')
  return <button onClick={() => slice.set((n) => n + 1)}>{count}</button>
}

test('each Provider has its own store, made from its first props', () => {
  const page = (start) =>
    [start, 20].map((value, key) => (
      <Provider key={key} start={value}>
        <Count />
      </Provider>
    ))
  const { container, rerender } = render(page(10))
  fireEvent.click(screen.getByText('10'))
  rerender(page(99))
  expect(container.textContent).toBe('1120')
})

test('a Provider that is given a store provides that one, and follows the prop', () => {
  const page = (store) => (
    <Provider store={store}>
      <Count />
    </Provider>
  )
  const [first, second] = [makeStore({ start: 1 }), makeStore({ start: 5 })]
  const { rerender } = render(page(first))
  fireEvent.click(screen.getByText('1'))
  rerender(page(second))
  fireEvent.click(screen.getByText('5'))
  expect([first.value.count, second.value.count]).toEqual([2, 6])
})

test('the hooks take a name, a selector, both or neither', async () => {
  const { result } = renderHook(
    () => ({
      store: useStore(),
      values: [useGuarded()[0].name, useGuarded((state) => state.name)[0], useGuarded('name', (n) => n.length)[0]],
      name: useTransaction('name', { label: 'one' }),
      all: useTransaction({ label: 'all' }),
    }),
    { wrapper: Provider },
  )
  act(() => void (result.current.name.set('Bo'), result.current.all.edit((state) => state.count++)))
  expect(result.current.store.openTransactions()).toMatchObject([
    { label: 'one', paths: [['name']] },
    { label: 'all', paths: [[]] },
  ])
  await act(() => result.current.name.commit())
  expect(result.current.values).toEqual(['Bo', 'Bo', 2])
})

test('a lone MutGuard can be provided', () => {
  const lone = createStoreContext(() => new MutGuard('x'))
  expect(renderHook(() => lone.useGuarded(), { wrapper: lone.Provider }).result.current[0]).toBe('x')
})

test('a missing Provider, a store for a factory, and a factory without a result are errors that say so', () => {
  expect(thrownByRender(() => render(<Count />)).message).toMatch(/needs the Provider/)
  expect(() => createStoreContext(makeStore({}))).toThrow(/function that makes a store/)
  const empty = createStoreContext(() => {})
  expect(thrownByRender(() => render(<empty.Provider />)).message).toMatch(/must return the store/)
})
