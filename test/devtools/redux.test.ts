import { MutGuard, UsageError, createStore } from 'mutguard'
import { connectReduxDevtools, mutationLog } from 'mutguard/devtools'
import { Table } from 'mutguard/table'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { sleep } from '../support/time.js'
import { bank, setBalance } from './bank.js'
import { installExtension } from './monitor.js'

function connected(store = bank(), options?) {
  const monitors = installExtension()
  const bridge = connectReduxDevtools(store, options)
  return { store, bridge, monitor: monitors[0], balance: () => store.value.account.balance }
}

const rich = () => ({
  big: 10n ** 20n,
  map: new Map([[1, new Set([new Date(5)])]]),
  table: new Table([[1, new Date(5)]]),
  odd: [undefined, NaN, Uint8Array.of(1)],
  keys: { $jsan: 'd5', $$jsan: 1, $type: 'Date', action: 'x' },
})

describe('the monitor', () => {
  test('gets named actions, refusals and leaks included', async () => {
    const { store, monitor } = connected(bank({ onLeak() {} }))
    setBalance(store, 70, { label: 'pay' })
    thrownBy(() => setBalance(store, -1))
    store.guard('filter', { label: 'forgotten', timeoutMs: 1 })
    await vi.waitUntil(() => !store.openTransactions().length)
    expect(monitor.actions().slice(1)).toMatchObject([
      { type: 'pay', slices: ['account'], patches: [{ op: 'replace', path: 'account.balance', value: 70 }] },
      { type: '[refused] account.balance', error: { issues: [{ rule: 'finish', message: 'overdrawn' }] } },
      { type: '[leaked] forgotten', leak: { reason: 'timeout', stack: expect.stringContaining('redux.test') } },
    ])
    expect(monitor.states().map(({ account }) => account.balance)).toEqual([100, 70, 70, 70])
  })

  test("is told which features there are, and the caller's options stay as they were", () => {
    const { monitor } = connected(bank(), Object.freeze({ name: 'bank' }))
    const supported = Object.entries(monitor.config.features).filter(([, isOn]) => isOn)
    expect(Object.fromEntries(supported)).toEqual({ pause: true, jump: true, export: true, import: 'custom' })
    expect(monitor.config).toMatchObject({ name: 'bank', maxAge: 50, features: { skip: false, dispatch: false } })
  })

  test('shows a jump that was made elsewhere', async () => {
    const { store, monitor } = connected()
    const log = mutationLog(store)
    for (const balance of [1, 2]) setBalance(store, balance)
    await log.jumpTo(log.entries[0])
    expect(monitor.types().at(-1)).toBe('[jump] jump to #1')
  })

  test('hears nothing after dispose', () => {
    const { store, monitor, bridge } = connected()
    bridge.dispose()
    setBalance(store, 1)
    expect([monitor.states().length, monitor.listeners.size]).toEqual([1, 0])
  })
})

describe('time travel', () => {
  test.each(['slideTo', 'jumpTo'])('%s reaches each line, also past maxAge, and adds none', async (move) => {
    const { store, monitor, balance } = connected(bank(), { maxAge: 4 })
    for (const value of [1, 2, 3, 4, 5]) setBalance(store, value)
    thrownBy(() => setBalance(store, -1))
    setBalance(store, 6)
    const reached = []
    for (const line of [0, 3, 1, 2]) {
      await monitor[move](line)
      reached.push(balance())
    }
    expect(monitor.states().map(({ account }) => account.balance)).toEqual([4, 5, 5, 6])
    expect([reached, monitor.errors]).toEqual([[4, 6, 5, 5], []])
  })

  test('brings back what JSON would lose, and secrets', async () => {
    const { store, monitor } = connected(createStore({ data: null, token: 'a' }), { redact: ['token'] })
    store.set({ data: rich(), token: 'b' })
    store.set({ data: null, token: 'c' })
    await monitor.jumpTo(1)
    expect(store.value).toEqual({ data: rich(), token: 'b' })
    expect(monitor.states()[1].data.big).toEqual({ $type: 'BigInt', value: '100000000000000000000' })
  })

  test('that a rule refuses is told to the monitor, and the state stays', async () => {
    let least = 0
    const { store, monitor } = connected(MutGuard.wrap(0, (value) => value >= least || 'too low'))
    store.set((least = 5))
    await monitor.jumpTo(0)
    expect([store.value, monitor.states()]).toEqual([5, [0, 5]])
    expect(monitor.errors).toEqual([expect.stringContaining('too low')])
  })

  test('takes quick jumps in order when the storage is slow', async () => {
    const { store, monitor, balance } = connected()
    for (const value of [1, 2, 3]) setBalance(store, value)
    const saved = []
    store.use({ save: ({ next }) => sleep(2).then(() => void saved.push(next.account.balance)) })
    for (const line of [2, 0, 1]) void monitor.slideTo(line)
    await vi.waitUntil(() => saved.length === 3)
    expect([saved, balance(), monitor.states().length]).toEqual([[2, 100, 1], 1, 4])
  })

  test('COMMIT sets the base, ROLLBACK returns to it, and RESET to the initial state', async () => {
    const { store, monitor, balance } = connected()
    const seen = []
    for (const [value, button] of [
      [1, 'commit'],
      [2, 'rollback'],
      [3, 'reset'],
    ]) {
      setBalance(store, value)
      await monitor.press(button)
      seen.push([balance(), ...monitor.states().map(({ account }) => account.balance)])
    }
    expect(seen.join(' ')).toBe('1,1 1,1 100,100')
  })

  test('PAUSE_RECORDING stops the sending, lasts through a COMMIT, and leaves the lines in step', async () => {
    const { store, monitor, balance } = connected()
    await monitor.press('pauseRecording', true)
    await monitor.press('commit')
    expect(monitor.showsPause()).toBe(true)
    setBalance(store, 1)
    await monitor.press('pauseRecording', false)
    for (const value of [2, 3]) setBalance(store, value)
    await monitor.jumpTo(1)
    expect([balance(), monitor.states().length]).toEqual([2, 3])
  })
})

describe("when the extension's filter drops lines", () => {
  function filtered(options?) {
    const { store, monitor } = connected(createStore({ count: 0, pointer: 0, token: '' }), options)
    monitor.hidden.push('pointer')
    return { store, monitor }
  }

  test.each(['slideTo', 'jumpTo'])('%s reaches each line that is left', async (move) => {
    const { store, monitor } = filtered()
    for (const value of [1, 2, 3]) for (const slice of ['pointer', 'count']) store.at(slice).set(value)
    const reached = []
    for (const line of [2, 0, 3, 1]) {
      await monitor[move](line)
      reached.push(store.value.count)
    }
    expect([reached, monitor.errors]).toEqual([[2, 0, 3, 1], []])
  })

  test('a jump or a revert to a line that those have pushed out is refused', async () => {
    const { store, monitor } = filtered({ maxAge: 3 })
    for (const count of [1, 2]) store.at('count').set(count)
    for (const x of [1, 2, 3]) store.at('pointer').set(x)
    await monitor.jumpTo(1)
    await monitor.press('rollback')
    expect(store.value).toMatchObject({ count: 2, pointer: 3 })
    expect(monitor.errors).toEqual(Array(2).fill(expect.stringContaining('no longer has that state')))
  })

  test('a jump is refused if it could mean either of two lines that differ in a secret', async () => {
    const { store, monitor } = filtered({ redact: ['token'] })
    for (const x of [1, 2]) store.at('pointer').set(x)
    store.at('count').set(1)
    store.at('token').set('new')
    await monitor.jumpTo(1)
    expect([store.value.token, monitor.errors.length]).toEqual(['new', 1])
  })
})

describe('IMPORT_STATE', () => {
  test('commits an exported history, whose lines and later ones can be jumped to', async () => {
    const make = (token) => connected(createStore({ data: null, token }), { redact: ['token'] })
    const source = make('theirs')
    source.store.at('data').set(rich(), { label: 'first' })
    source.store.at('data').set(2, { label: 'second' })
    const { store, monitor } = make('mine')
    await monitor.importFile(source.monitor.exportFile())
    expect(store.value).toEqual({ data: 2, token: 'mine' })
    store.at('data').set(3, { label: 'third' })
    expect(monitor.types()).toEqual(['@@INIT', 'first', 'second', 'third'])
    await monitor.jumpTo(1)
    expect(store.value).toEqual({ data: rich(), token: 'mine' })
    await monitor.jumpTo(3)
    expect(store.value.data).toBe(3)
  })

  test.each([
    ['of another kind', () => '[]', 'not a history'],
    ['damaged', (text) => text.replaceAll('"all"', '{"$type":"Map"}'), "can't be read"],
    ['against the rules', (text) => text.replaceAll('"balance":1}', '"balance":-1}'), 'overdrawn'],
  ])('refuses a file that is %s', async (_, damage, message) => {
    const { store, monitor, balance } = connected()
    setBalance(store, 1)
    await monitor.importFile(damage(monitor.exportFile()))
    expect([balance(), monitor.errors]).toEqual([1, [expect.stringContaining(message)]])
  })
})

describe('the bridge', () => {
  test('does nothing without the extension, but still checks its options', () => {
    const onError = vi.fn()
    const store = bank({ onError })
    connectReduxDevtools(store).dispose()
    setBalance(store, 1)
    expect(onError).not.toHaveBeenCalled()
    expect(() => connectReduxDevtools(store, { maxAge: 1 })).toThrow(UsageError)
    expect(() => connectReduxDevtools(store, { classes: [Date] })).toThrow('classes must name each class')
  })

  test('fails no commit when the extension throws, and stays in step', async () => {
    const onError = vi.fn()
    const { store, monitor, balance } = connected(bank({ onError }))
    const fault = new Error('fault')
    const fail = () => {
      throw fault
    }
    vi.spyOn(monitor.connection, 'send').mockImplementationOnce(fail)
    for (const value of [1, 2, 3]) setBalance(store, value)
    await monitor.jumpTo(1)
    vi.stubGlobal('__REDUX_DEVTOOLS_EXTENSION__', { connect: fail })
    connectReduxDevtools(store)
    expect([balance(), onError.mock.calls]).toEqual([2, [[fault], [fault]]])
  })

  test("ignores what it doesn't support, and says so of a line that it doesn't have", async () => {
    const { store, monitor, balance } = connected()
    setBalance(store, 1)
    await monitor.press('toggleAction', 1)
    await monitor.tell({ type: 'JUMP_TO_ACTION', actionId: 9 })
    expect([balance(), monitor.errors]).toEqual([1, [expect.stringContaining('no longer has that state')]])
  })
})
