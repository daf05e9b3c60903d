// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { MutGuard, createStore } from 'mutguard'
import { memoryStorage, persist } from 'mutguard/persist'
import { useTransaction, useValue } from 'mutguard/react'
import { Table } from 'mutguard/table'
import { useEffect, useState } from 'react'
import { describe, expect, test, vi } from 'vitest'
import { sleep } from '../support/time.js'
import { mount, slowStorage } from './forms.js'
import './strict.js'

const clashesOf = (form) => form.issues.filter(({ rule }) => rule === 'merge').map(({ field }) => field)

describe.each([
  ['a dirty form', {}],
  ['a dirty form with a deadline', { timeoutMs: 60_000 }],
])('[G9] %s', (_, options) => {
  function typing() {
    const envelope = new MutGuard({ name: 'Car', goal: 200, notes: [{ text: 'a' }, { text: 'b' }] })
    const form = mount(() => envelope, options)
    form.edit((draft) => (draft.name = 'Van'))
    return { envelope, form }
  }

  test("shows another's change to a field that it has not touched, and can then edit that", async () => {
    const { envelope, form } = typing()
    act(() => envelope.at('goal').set(333))
    expect(form.value).toMatchObject({ name: 'Van', goal: 333 })
    form.edit((draft) => (draft.goal = 200))
    expect([await form.commit(), envelope.value.name, envelope.value.goal]).toEqual([true, 'Van', 200])
  })

  test('does not overwrite a commit that it has yet to render', async () => {
    const { envelope, form } = typing()
    const { set } = form.field('goal')
    act(() => (envelope.at('goal').set(333), set(201)))
    expect([await form.commit(), clashesOf(form), envelope.value.goal]).toEqual([false, [['goal']], 333])
  })

  test('edits the row that it shows at an index, before and after it has rendered a move', async () => {
    const { envelope, form } = typing()
    const { set } = form.field('notes', 0, 'text')
    act(() => (envelope.auto.notes.unshift({ text: 'new' }), set('A')))
    act(() => form.field('notes', 2, 'text').set('B'))
    await form.commit()
    expect(envelope.value.notes.map(({ text }) => text)).toEqual(['new', 'A', 'B'])
  })

  test('keeps a clash, and shows the rest of that commit', async () => {
    const { envelope, form } = typing()
    act(() => envelope.mutate((draft) => void Object.assign(draft, { name: 'Bus', goal: 333 })))
    act(() => envelope.at('goal').set(444))
    expect([form.value.name, form.value.goal, clashesOf(form)]).toEqual(['Van', 444, [['name']]])
    expect(await form.commit()).toBe(false)
    form.edit((draft) => (draft.goal = 555))
    form.resolve('theirs')
    await form.commit()
    expect(envelope.value).toMatchObject({ name: 'Bus', goal: 555 })
  })

  test("shows the other's value in a field that is typed back out of a clash", () => {
    const { envelope, form } = typing()
    form.edit((draft) => (draft.goal = 201))
    act(() => envelope.at('goal').set(333))
    form.edit((draft) => (draft.goal = 200))
    expect([form.value.name, form.value.goal, form.issues]).toEqual(['Van', 333, []])
  })

  test('follows a row that its source no longer names', () => {
    const rows = new MutGuard([{ id: 1 }, { id: 2, name: '', goal: 0 }, { id: 3 }])
    const form = mount(() => rows.at(1), options)
    form.edit((row) => (row.name = 'typed'))
    act(() => void rows.auto.shift())
    act(() => rows.at(0, 'goal').set(333))
    expect(form.value).toEqual({ id: 2, name: 'typed', goal: 333 })
  })
})

test("others' commits don't put off a form's deadline", async () => {
  vi.useFakeTimers()
  using _ = { [Symbol.dispose]: () => vi.useRealTimers() }
  const envelope = new MutGuard({ name: '', goal: 0 }, { onLeak() {} })
  const form = mount(() => envelope, { timeoutMs: 100 })
  form.edit((draft) => (draft.name = 'typed'))
  for (const goal of [1, 2]) {
    await act(() => vi.advanceTimersByTimeAsync(60))
    act(() => envelope.at('goal').set(goal))
  }
  expect(form.error).toMatchObject({ reason: 'timeout', patches: [{ value: 'typed' }] })
})

describe.each([
  ['autoCommit', { autoCommit: true }],
  ['commit()', {}],
])('[G9] with %s, a source that is switched away and back during a save', (_, options) => {
  test.each([
    ['', []],
    [', past another that is saving too', ['c']],
  ])('goes on from its own typing%s', async (_, between) => {
    const store = createStore({ a: '', b: '', c: '' })
    const storage = slowStorage(store)
    const form = mount((name) => store.at(name), options, 'a')
    const type = (key) => (form.set(form.value + key), options.autoCommit || form.startCommit())
    type('1')
    for (const name of between) {
      form.rerender(name)
      type('x')
    }
    form.rerender('b')
    expect(form.value).toBe('')
    form.rerender('a')
    expect([form.value, form.committing]).toEqual(['1', true])
    type('2')
    for (const _ of [1, 2, ...between]) await storage.succeed()
    expect([form.value, form.issues, form.error]).toEqual(['12', [], undefined])
    expect([store.value, store.openTransactions()]).toEqual([{ a: '12', b: '', c: between.length ? 'x' : '' }, []])
  })
})

describe.each([
  ['in the same render', ({ isThere, children }) => isThere && children],
  [
    'by an effect',
    function Closer({ isThere, children }) {
      const [isOpen, setOpen] = useState(true)
      useEffect(() => setOpen(isThere), [isThere])
      return isOpen && children
    },
  ],
])('[G9] a form that is unmounted with its row, %s,', (_, Parent) => {
  function typing(options?) {
    const errors = []
    const rules = { each: ({ name }) => name !== 'typed' || !options?.autoCommit }
    const store = createStore({ rows: new MutGuard(new Table(), rules) }, { onError: (error) => errors.push(error) })
    const saved = persist(store, { name: 'app', storage: memoryStorage() })
    const empty = saved.export()
    store.at('rows', 'car').set({ name: 'Car' })
    const form = {}
    const Dialog = () => void Object.assign(form, useTransaction(store.at('rows', 'car'), options))
    const App = () => (
      <Parent isThere={useValue(store.at('rows')).has('car')}>
        <Dialog />
      </Parent>
    )
    const { unmount } = render(<App />)
    act(() => form.field('name').set('typed'))
    return { store, saved, empty, form, errors, unmount }
  }
  const REMOVALS = [
    ['a commit', ({ store }) => store.auto.rows.delete('car')],
    ['an import', ({ saved, empty }) => saved.import(empty)],
    ['a clear', ({ saved }) => saved.clear()],
  ]

  describe.each([[undefined], [{ autoCommit: true }]])('with the options %j', (options) => {
    test.each(REMOVALS)('reports its edits once after %s', async (_, remove) => {
      const app = typing(options)
      await act(async () => remove(app))
      await act(() => sleep())
      expect(app.errors).toMatchObject([
        { code: 'CONFLICT', patches: [{ op: 'replace', path: ['rows', 'car', 'name'], value: 'typed' }] },
      ])
      expect(app.store.openTransactions()).toEqual([])
    })
  })

  test.each(REMOVALS)('reports nothing after a rollback and %s', async (_, remove) => {
    const app = typing()
    await act(async () => (app.form.rollback(), remove(app)))
    await act(() => sleep())
    expect(app.errors).toEqual([])
  })

  test('reports nothing if the user has left it, and the row is there', async () => {
    const { unmount, errors } = typing()
    unmount()
    await sleep()
    expect(errors).toEqual([])
  })
})
