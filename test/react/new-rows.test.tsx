// @vitest-environment happy-dom
import { act, renderHook } from '@testing-library/react'
import { MutGuard, createStore } from 'mutguard'
import { createStoreContext, useTransaction, useValue } from 'mutguard/react'
import { Table } from 'mutguard/table'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { mount, slowStorage } from './forms.js'
import './strict.js'

const User = z.object({ name: z.string().min(1, 'needed'), tags: z.array(z.string()) })
const blank = () => ({ name: '', tags: [] })
const fieldsOf = (form) => form.issues.map(({ field, rule }) => (rule === 'merge' ? rule : field))

describe.each([
  ['a Table', () => new MutGuard(new Table(), { each: User }), ['new']],
  ['a Map', () => new MutGuard(new Map(), { each: User }), [7]],
  ['a record', () => new MutGuard({}, { schema: z.record(z.string(), User) }), ['new']],
  ['the end of an array', () => new MutGuard([], { each: User }), [0]],
  ['a slice that is null', () => new MutGuard(null, { schema: User.nullable() }), []],
  ['a slice that is undefined', () => new MutGuard(undefined, { schema: User.optional() }), []],
])('a form with initial, for %s', (_, makeSlice, path) => {
  function open(options?) {
    const store = createStore({ users: makeSlice() })
    const row = store.at('users', ...path)
    return { store, row, form: mount(() => row, { initial: blank(), ...options }) }
  }

  test('shows it, and has neither edits nor issues', () => {
    const { store, form } = open()
    expect([form.value, form.dirty, form.issues, store.openTransactions()]).toEqual([blank(), false, [], []])
  })

  test('gives the issues at an untouched commit, and creates the row once they are mended', async () => {
    const { store, row, form } = open()
    const before = store.value
    expect(await form.commit()).toBe(false)
    expect([fieldsOf(form), form.error.code, form.dirty]).toEqual([[['name']], 'INVALID', false])
    expect(store.value).toBe(before)
    form.edit((user) => (user.name = 'Bo'))
    expect([form.dirty, form.issues]).toEqual([true, []])
    expect(await form.commit()).toBe(true)
    expect([row.value, form.value, form.dirty]).toEqual([{ name: 'Bo', tags: [] }, row.value, false])
    expect(store.openTransactions()).toEqual([])
  })

  test('creates the row once at a double click, if it is valid as it is', async () => {
    const { store, row, form } = open({ initial: { name: 'Bo', tags: [] } })
    const log = []
    store.use({ record: ({ outcome }) => log.push(outcome) })
    const { commit } = form
    expect(await act(() => Promise.all([commit(), commit()]))).toEqual([true, true])
    expect([row.value.name, log]).toEqual(['Bo', ['committed']])
  })

  test('keeps what is typed while the row is being saved, as an edit of that row', async () => {
    const { store, row, form } = open()
    const storage = slowStorage(store)
    form.edit((user) => (user.name = 'B'))
    form.startCommit()
    form.edit((user) => (user.name = 'Bo'))
    await storage.succeed()
    expect([row.value.name, form.value.name, form.issues]).toEqual(['B', 'Bo', []])
    form.startCommit()
    await storage.succeed()
    expect(row.value.name).toBe('Bo')
    expect(store.at('users', 1).value).toBe(undefined)
  })

  test('is clean again when it is typed back, and keeps the issues', () => {
    const { store, form } = open()
    for (const name of ['B', '']) form.edit((user) => (user.name = name))
    expect([form.dirty, fieldsOf(form), store.openTransactions()]).toEqual([false, [['name']], []])
    form.rollback()
    expect(form.issues).toEqual([])
  })

  test('judges it at a blur, and drops those issues when another commit makes the row', () => {
    const { store, row, form } = open()
    act(() => form.field('name').props.onBlur())
    expect([form.field('name').issues.length, form.dirty, store.openTransactions()]).toEqual([1, false, []])
    act(() => row.set({ name: 'Cy', tags: [] }))
    expect([form.value.name, form.issues]).toEqual(['Cy', []])
  })

  test('with autoCommit creates the row at the first valid edit, and not before', async () => {
    const { row, form } = open({ autoCommit: true })
    act(() => form.field('name').props.onBlur())
    form.edit((user) => user.tags.push('x'))
    expect(row.value?.tags).toBe(undefined)
    for (const name of ['B', 'Bo']) form.edit((user) => (user.name = name))
    expect(row.value).toEqual({ name: 'Bo', tags: ['x'] })
  })
})

test.each([true, false])('one initial serves many rows, and is never written to (freeze: %s)', async (freeze) => {
  const initial = blank()
  const users = new MutGuard({}, { freeze })
  const form = mount((id) => users.at(id), { initial }, 'a')
  for (const [id, next] of ['ab', 'bc']) {
    form.edit((user) => void user.tags.push((user.name = id)))
    await form.commit()
    form.rerender(next)
  }
  expect(users.value).toEqual({ a: { name: 'a', tags: ['a'] }, b: { name: 'b', tags: ['b'] } })
  expect([initial, form.value]).toEqual([blank(), blank()])
})

test('[G9] a new row never overwrites one that another commit has made under its key', async () => {
  const users = new MutGuard(new Table())
  const form = mount(() => users.at('a'), { initial: blank() })
  form.edit((user) => (user.name = 'mine'))
  act(() => users.at('a').set({ name: 'theirs', tags: [] }))
  expect([await form.commit(), fieldsOf(form), form.value.name]).toEqual([false, ['merge'], 'mine'])
  expect(users.value.get('a').name).toBe('theirs')
})

test("[G9] a new row at the end of an array keeps its typing through another's, and both land", async () => {
  const users = new MutGuard([], { each: User })
  const form = mount(() => users.at(users.value.length), { initial: blank() })
  form.edit((user) => user.tags.push('mine'))
  act(() => void users.auto.push({ name: 'theirs', tags: [] }))
  form.rerender()
  expect([form.value.tags, fieldsOf(form)]).toEqual([['mine'], [['name']]])
  form.edit((user) => (user.name = 'mine'))
  expect(await form.commit()).toBe(true)
  expect(users.value.map(({ name }) => name)).toEqual(['theirs', 'mine'])
})

test('an initial that differs at each render is edited as it was last shown', () => {
  const users = new MutGuard({})
  const options = {
    get initial() {
      return { id, name: '' }
    },
  }
  let id = 1
  const form = mount(() => users.at('a'), options)
  id = 2
  form.rerender()
  form.edit((user) => (user.name = 'Bo'))
  id = 3
  form.rerender()
  expect(form.value).toEqual({ id: 2, name: 'Bo' })
})

test('a commit with nowhere to put the row is false, and says why', async () => {
  const teams = new MutGuard({})
  const form = mount(() => teams.at('gone', 'lead'), { initial: blank() })
  expect([await form.commit(), form.error.code]).toEqual([false, 'NO_SUCH_PATH'])
})

test('a commit after its signal has dropped the typing does not create the row from initial', async () => {
  const [users, controller] = [new MutGuard({}), new AbortController()]
  const form = mount(() => users.at('a'), { initial: blank(), signal: controller.signal })
  form.edit((user) => (user.name = 'Bo'))
  act(() => controller.abort())
  expect([await form.commit(), users.value]).toEqual([false, {}])
})

test("a context's hook takes initial too", async () => {
  const { Provider, useTransaction, useStore } = createStoreContext(() => createStore({ user: null }))
  const { result } = renderHook(() => [useTransaction('user', { initial: blank() }), useStore()], { wrapper: Provider })
  await act(() => result.current[0].commit())
  expect(result.current[1].value.user).toEqual(blank())
})

test('[G9] a new row that is found by its id stays one row under autoCommit, while a repair and others move it', () => {
  const todos = new MutGuard([{ id: 1, title: 'b' }], {
    repair: (rows) => void rows.sort((a, b) => a.title.localeCompare(b.title)),
  })
  const { result } = renderHook(() => {
    const rows = useValue(todos)
    const index = rows.findIndex(({ id }) => id === 9)
    return useTransaction(todos.at(index < 0 ? rows.length : index), {
      initial: { id: 9, title: '' },
      autoCommit: true,
    })
  })
  const type = (key) => act(() => result.current.field('title').set((title) => title + key))
  type('a')
  act(() => void todos.auto.push({ id: 2, title: 'a' }, { id: 3, title: '0' }))
  for (const key of 'xy') type(key)
  expect(todos.value.map(({ id, title }) => `${id} ${title}`)).toEqual(['3 0', '2 a', '9 axy', '1 b'])
})
