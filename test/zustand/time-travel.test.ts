// @vitest-environment happy-dom
// The monitor of zustand's `devtools` has a state as JSON alone.
import { draftable } from 'mutguard'
import { memoryStorage, persist } from 'mutguard/persist'
import { Table } from 'mutguard/table'
import { guarded } from 'mutguard/zustand'
import { describe, expect, test, vi } from 'vitest'
import { temporal } from 'zundo'
import { devtools } from 'zustand/middleware'
import { createStore } from 'zustand/vanilla'
import { installExtension } from '../devtools/monitor.js'

class Point {
  static [draftable] = true
  constructor(public x: number) {}
}

const dated = (step) => ({ step, rows: [{ id: step, due: new Date(step) }] })

describe.each([
  ['outside', (initializer, rules) => devtools(guarded(initializer, rules), { enabled: true })],
  ['inside', (initializer, rules) => guarded(devtools(initializer, { enabled: true }), rules)],
])('with devtools %s guarded,', (_, compose) => {
  function open(initial, { storage = memoryStorage(), ...rules } = {}) {
    const monitors = installExtension()
    const onError = vi.fn()
    const store = createStore(compose(() => initial, { onError, ...rules }))
    const saved = persist(store, { name: 'app', storage, classes: { Point }, omit: ['actions'] })
    const reloaded = () => open(initial, { storage }).store.getState()
    return { store, saved, monitor: monitors[0], reloaded, errors: () => onError.mock.calls.map(([e]) => e.message) }
  }

  test.each([
    ['a Set', (n) => new Set([n])],
    ['a Map', (n) => new Map([[n, n]])],
    ['a Table', (n) => new Table([[n, { n }]])],
    ['a Date', (n) => new Date(n)],
    ['bytes', (n) => Uint8Array.of(n)],
    ['an instance', (n) => new Point(n)],
    ['an infinity', (n) => (n === 1 ? Infinity : n)],
    ['a row that has gone since', (n) => (n === 1 ? [{ due: new Date(n) }] : [])],
  ])('a jump commits and saves %s as it was', async (_kind, make) => {
    const { store, monitor, reloaded, errors } = open({ step: 0, value: 0 })
    for (const step of [1, 2]) store.setState({ step, value: make(step) })
    const state = { step: 1, value: make(1) }
    await monitor.jumpTo(1)
    expect([store.getState(), reloaded(), errors()]).toStrictEqual([state, state, []])
  })

  test.each([true, false])('the slider, Revert and Reset do too, with freeze: %s', async (freeze) => {
    const { store, monitor, errors } = open(dated(0), { freeze })
    store.setState(dated(1))
    await monitor.press('commit')
    for (const step of [2, 3]) store.setState(dated(step))
    const reached = []
    for (const move of [() => monitor.slideTo(1), () => monitor.press('rollback'), () => monitor.press('reset')]) {
      await move()
      reached.push(store.getState())
    }
    expect([reached, errors()]).toEqual([[2, 1, 0].map(dated), []])
  })

  test('a jump keeps the actions below the top level, and the identity of what it does not change', async () => {
    const initial = { step: 0, tags: new Set(['red']), actions: { run() {} } }
    const { store, monitor } = open(initial)
    for (const step of [1, 2]) store.setState({ step })
    const before = store.getState()
    await monitor.jumpTo(1)
    const { step, tags, actions } = store.getState()
    expect([step, tags === before.tags, actions === before.actions]).toEqual([1, true, true])
  })

  test('of the lines that differ only inside a Set, a jump takes the latest', async () => {
    const { store, monitor } = open({ step: 0, tags: new Set() })
    for (const tag of ['red', 'blue']) store.setState({ tags: new Set([tag]) })
    store.setState({ step: 1, tags: new Set(['green']) })
    await monitor.jumpTo(1)
    expect(store.getState()).toEqual({ step: 0, tags: new Set(['blue']) })
  })

  test('an import of dates that the store never had is reported, changes nothing, and the monitor goes on', async () => {
    const other = open(dated(0))
    other.store.setState(dated(7))
    const { store, monitor, reloaded, errors } = open(dated(0))
    store.setState(dated(1))
    await monitor.importFile(other.monitor.exportFile())
    expect([store.getState(), reloaded()]).toEqual([dated(1), dated(1)])
    expect(errors()).toEqual([expect.stringContaining('"rows" has held values that JSON loses')])
    store.setState({ step: 2 }, false, 'next')
    expect(monitor.types().at(-1)).toBe('next')
  })

  test('an import of plain fields is taken, beside a Set that stays', async () => {
    const [other, { store, monitor }] = [1, 2].map((n) => open({ names: [], due: new Date(n), tags: new Set([n]) }))
    other.store.setState({ names: ['Ada'], due: null })
    await monitor.importFile(other.monitor.exportFile())
    expect(store.getState()).toEqual({ names: ['Ada'], due: null, tags: new Set([2]) })
  })

  test('a jump reaches 50 states back, and is reported beyond', async () => {
    const { store, monitor, errors } = open(dated(0))
    for (let step = 1; step <= 51; step++) store.setState(dated(step))
    await monitor.jumpTo(2)
    await monitor.jumpTo(1)
    expect([store.getState(), errors().length]).toEqual([dated(2), 1])
  })

  test("a jump doesn't bring back a Set from before a switch of the save", async () => {
    const { store, saved, monitor } = open({ step: 0, tags: new Set() })
    store.setState({ step: 1, tags: new Set(["Ada's"]) })
    await saved.switchTo('other')
    await monitor.jumpTo(1)
    expect(store.getState().tags).toEqual(new Set())
  })

  test("the app's own set of what looks like JSON is taken as it is, also during a jump", async () => {
    const { store, monitor, errors } = open({ step: 0, due: new Date(0), note: new Date(0) })
    store.setState({ step: 1, due: new Date(0).toJSON() })
    store.setState({ step: 2 })
    store.subscribe(({ step, note }) => step === 1 && note !== 'seen' && store.setState({ note: 'seen' }))
    await monitor.jumpTo(1)
    expect([store.getState(), errors()]).toEqual([{ step: 1, due: new Date(0).toJSON(), note: 'seen' }, []])
  })
})

test("with the extension installed, an outer zundo's undo still gives the very values", () => {
  installExtension()
  const store = createStore(temporal(guarded(() => ({ value: null }))))
  const values = [{}, ...Array.from({ length: 60 }, (_, n) => new Set([n]))]
  for (const value of values) store.setState({ value })
  store.temporal.getState().undo(60)
  expect(store.getState().value).toBe(values[0])
})

test('with the extension installed, a getter in the state is not called while the store is made', () => {
  installExtension()
  const initializer = (_, get) => ({
    rows: [1],
    computed: {
      get count() {
        return get().rows.length
      },
    },
  })
  expect(createStore(guarded(initializer)).getState().computed.count).toBe(1)
})
