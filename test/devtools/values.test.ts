import { MutGuard, createStore, draftable } from 'mutguard'
import { connectReduxDevtools, mutationLog, replayLog } from 'mutguard/devtools'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { sleep } from '../support/time.js'
import { bank, setBalance } from './bank.js'
import { installExtension } from './monitor.js'

const exported = (log) => JSON.parse(log.export()).entries

const throwing = (thrown) => () => {
  throw thrown
}

describe('the log', () => {
  test('names three slices of a wide commit, and counts the rest', () => {
    const store = createStore({ a: 0, b: 0, c: 0, d: 0, e: 0 })
    const log = mutationLog(store)
    store.set({ a: 1, b: 1, c: 1, d: 1, e: 1 })
    expect(log.entries[0].label).toBe('a, b, c and 2 more')
  })

  test('exports whatever a recipe throws', () => {
    const count = new MutGuard(0)
    const log = mutationLog(count)
    for (const thrown of ['text', Object.create(null)]) thrownBy(() => count.mutate(throwing(thrown)))
    expect(exported(log)).toMatchObject([
      { outcome: 'rolledBack', slices: [], error: { name: 'Error', message: 'text' } },
      { error: { message: 'Something without a message was thrown.' } },
    ])
  })

  test('exports a leak with its place', async () => {
    const store = bank({ onLeak() {} })
    const log = mutationLog(store)
    store.guard('filter', { timeoutMs: 0 })
    await vi.waitUntil(() => log.entries.length)
    expect(exported(log)).toMatchObject([{ outcome: 'leaked', leak: { reason: 'timeout', path: ['filter'] } }])
  })

  test('can be disposed twice', () => {
    const store = bank()
    const [first, second] = [mutationLog(store), mutationLog(store)]
    first.dispose()
    first.dispose()
    setBalance(store, 1)
    expect([first.entries.length, second.entries.length]).toEqual([0, 1])
  })
})

describe('redact', () => {
  test("cuts a secret date out of a lone MutGuard's refusal, and leaves other dates and bytes", () => {
    const value = { age: 1, secret: { born: new Date(0), isSet: true }, seen: new Date(5), photo: Uint8Array.of(1) }
    const user = MutGuard.wrap(value, ({ secret }) => [{ path: ['age'], message: `not ${secret.born.toJSON()}` }])
    const log = mutationLog(user, { redact: ['**.secret'] })
    thrownBy(() => user.at('age').set(2))
    expect(exported(log)[0].error).toMatchObject({
      message: 'The value was refused: age: not [redacted]',
      issues: [{ path: 'age', message: 'not [redacted]' }],
    })
    expect(JSON.parse(log.export()).state).toMatchObject({ seen: { $type: 'Date' }, photo: { $type: 'Uint8Array' } })
  })

  test("leaves an object's own getter to compute from the hidden field", () => {
    const store = createStore({ session: null })
    const log = mutationLog(store, { redact: ['session.token'] })
    store.at('session').set({
      token: 'abc123',
      get header() {
        return `Bearer ${this.token}`
      },
    })
    expect(log.entries[0].patches[0].value.header).toBe('Bearer [redacted]')
  })
})

describe('a replay', () => {
  test("keeps the store's own symbols, and an object without a prototype", async () => {
    const make = (mark) => createStore({ data: { mark, table: Object.create(null) } })
    const [store, copy] = [make(Symbol('theirs')), make(Symbol.for('mine'))]
    const log = mutationLog(store)
    store.at('data', 'table', 'key').set(1)
    await replayLog(copy, log.export())
    const { mark, table } = copy.value.data
    expect([mark, table.key, Object.getPrototypeOf(table)]).toEqual([Symbol.for('mine'), 1, null])
  })

  test('brings back a class that is registered with save and load', async () => {
    const classes = { URL: { type: URL, save: (url) => url.href, load: (href) => new URL(href) } }
    const [store, copy] = [new MutGuard({}), new MutGuard({})]
    const log = mutationLog(store, { classes })
    store.at('home').set(new URL('https://example.com/a'))
    await replayLog(copy, log.export(), { classes })
    expect(copy.value.home.pathname).toBe('/a')
  })
})

describe('the Redux bridge', () => {
  function connected(store) {
    const monitors = installExtension()
    return { bridge: connectReduxDevtools(store), monitor: monitors[0] }
  }

  test('finds the extension on window', () => {
    const monitors = installExtension()
    vi.stubGlobal('window', { __REDUX_DEVTOOLS_EXTENSION__: globalThis.__REDUX_DEVTOOLS_EXTENSION__ })
    vi.stubGlobal('__REDUX_DEVTOOLS_EXTENSION__', undefined)
    connectReduxDevtools(new MutGuard(7))
    expect(monitors[0].states()).toEqual([7])
  })

  test('sends a leak without a stack in production', async () => {
    vi.stubEnv('NODE_ENV', 'production')
    const store = bank({ onLeak() {} })
    const { monitor } = connected(store)
    store.guard('filter', { timeoutMs: 0 })
    await vi.waitUntil(() => monitor.actions()[1])
    expect(monitor.actions()[1].leak).toEqual({ reason: 'timeout', path: 'filter', stack: null })
  })

  test('imports while paused, and starts the list from that state', async () => {
    const count = new MutGuard(0)
    const { monitor } = connected(count)
    count.set(1)
    const file = monitor.exportFile()
    count.set(2)
    await monitor.press('pauseRecording', true)
    await monitor.importFile(file)
    expect([count.value, monitor.states()]).toEqual([1, [1]])
  })

  test('refuses an empty file, and one with an instance that the store has no class for', async () => {
    class Point {
      static [draftable] = true
    }
    const file = connected(new MutGuard({ at: new Point() })).monitor.exportFile()
    const { monitor } = connected(new MutGuard({}))
    await monitor.tell({ type: 'IMPORT_STATE' })
    await monitor.importFile(file)
    expect(monitor.errors).toEqual([
      expect.stringContaining('not a history'),
      expect.stringMatching(/^The file holds an instance of Point/),
    ])
  })

  test('reports a fault of the extension during a command, and obeys the next', async () => {
    const onError = vi.fn()
    const count = new MutGuard(0, { onError })
    const { monitor } = connected(count)
    const fault = new Error('fault')
    vi.spyOn(monitor.connection, 'init').mockImplementationOnce(throwing(fault))
    count.set(1)
    await monitor.press('commit')
    await monitor.press('reset')
    expect([onError.mock.calls, count.value]).toEqual([[[fault]], 0])
  })

  test('tells the monitor nothing when it is disposed during a command', async () => {
    const count = new MutGuard(0)
    const { monitor, bridge } = connected(count)
    count.set(1)
    count.use({ save: () => sleep() })
    void monitor.press('reset')
    bridge.dispose()
    await count.settled()
    await sleep()
    expect([count.value, monitor.states()]).toEqual([0, [0, 1]])
  })
})
