// @vitest-environment happy-dom
import { act, fireEvent, render, renderHook } from '@testing-library/react'
import { MutGuard, createStore } from 'mutguard'
import { derive, groupBy, query } from 'mutguard/derive'
import { undoHistory } from 'mutguard/history'
import { useGuarded, useTransaction, useValue } from 'mutguard/react'
import { Table } from 'mutguard/table'
import { hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { expect, test, vi } from 'vitest'
import { CALLS_PER_RENDER, thrownByRender } from './strict.js'

function todoApp(length = 3) {
  const rows = Array.from({ length }, (_, id) => [id, { id, title: `t${id}`, list: id % 2 }])
  return createStore({ todos: new MutGuard(new Table(rows), { each: ({ title }) => !!title || 'no title' }) })
}

test('three components share one run of a derived value for each commit', () => {
  const store = todoApp()
  const compute = vi.fn((get) => get(store.at('todos')).size)
  const count = derive(compute)
  const Count = () => useValue(count)
  const { container } = render([1, 2, 3].map((key) => <Count key={key} />))
  act(() => void store.auto.todos.delete(0))
  expect([container.textContent, compute.mock.calls.length]).toEqual(['222', 2])
})

test('an edit among the rows of a view renders that row alone, and a move the list alone', () => {
  const store = todoApp(200)
  const sorted = query(store.at('todos'), { orderBy: ({ list }) => list })
  const rendered = vi.fn()
  function Row({ id }) {
    rendered(id)
    return useGuarded(store.at('todos', id), (todo) => todo.title)[0]
  }
  const items = Array.from({ length: 200 }, (_, id) => <Row key={id} id={id} />)
  function List() {
    rendered('list')
    return useValue(sorted, (rows) => rows.slice().map(({ id }) => id)).map((id) => items[id])
  }
  const { container } = render(<List />)
  rendered.mockClear()
  act(() => store.at('todos', 7, 'title').set('new'))
  act(() => store.at('todos', 7, 'list').set(-1))
  expect(rendered.mock.calls.flat()).toEqual([7, 'list'].flatMap((name) => Array(CALLS_PER_RENDER).fill(name)))
  expect(container.textContent).toMatch(/^newt0/)
})

test('it follows a part, a status, and a group that is named inline and has no rows yet', () => {
  const store = todoApp()
  const [history, groups] = [undoHistory(store), groupBy(store.at('todos'), ({ list }) => list)]
  const { result } = renderHook(() => [
    useValue(store.at('todos', 0, 'list')),
    useValue(history.status).canUndo,
    useValue(groups.at('new')).size,
  ])
  act(() => store.at('todos', 0, 'list').set('new'))
  expect(result.current).toEqual(['new', true, 1])
})

test('a derived value that begins to throw fails the render', () => {
  const count = new MutGuard(1)
  const inverse = derive((get) => 1n / BigInt(get(count)))
  renderHook(() => useValue(inverse))
  expect(thrownByRender(() => act(() => count.set(0)))).toBeInstanceOf(RangeError)
})

test('what is no Readable gets a clear error', () => {
  const groups = groupBy(todoApp().at('todos'), () => 1)
  expect(thrownByRender(() => renderHook(() => useValue(groups))).message).toMatch(/pass its at\(key\)/)
})

test('derived values and views hydrate from the initial state, and then show the latest', async () => {
  function pageOf(store) {
    const all = query(store.at('todos'))
    const groups = groupBy(store.at('todos'), ({ list }) => list)
    const summary = derive((get) => `${get(all).size} ${get(groups.at(0)).size}`)
    const Page = () => <p>{`${useValue(summary)} ${useValue(groups.keys)}`}</p>
    return <Page />
  }
  const container = document.createElement('div')
  container.innerHTML = renderToString(pageOf(todoApp()))
  const [served, store, mismatches] = [container.textContent, todoApp(), []]
  store.at('todos', 9).set({ title: 'loaded', list: 5 })
  const root = await act(async () =>
    hydrateRoot(container, pageOf(store), { onRecoverableError: (error) => mismatches.push(error) }),
  )
  expect([served, container.textContent, mismatches]).toEqual(['3 2 0,1', '4 2 0,1,5', []])
  act(() => root.unmount())
})

test("[G9] a form on a row of a Table shows the issues of `each`, and commits beside others' insertions", async () => {
  const store = todoApp()
  function Form() {
    const { value, edit, issues, commit } = useTransaction(store.at('todos', 1))
    const type = (event) => edit((todo) => void (todo.title = event.target.value))
    return <input value={value.title} title={issues[0]?.message} onChange={type} onBlur={commit} />
  }
  const input = render(<Form />).container.firstChild
  fireEvent.change(input, { target: { value: '' } })
  expect(input.title).toBe('no title')
  act(() => store.at('todos', 0.5).set({ title: 'between' }))
  fireEvent.change(input, { target: { value: 'typed' } })
  await act(async () => fireEvent.blur(input))
  expect(Array.from(store.value.todos.values(), ({ title }) => title)).toEqual(['t0', 'between', 'typed', 't2'])
})
