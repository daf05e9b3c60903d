// @vitest-environment happy-dom
import { ValidationError } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { memoryStorage, persist as ourPersist } from 'mutguard/persist'
import { guarded } from 'mutguard/zustand'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { temporal } from 'zundo'
import { create } from 'zustand'
import { createJSONStorage, devtools, persist, subscribeWithSelector } from 'zustand/middleware'
import { immer } from 'zustand/middleware/immer'
import { sleep } from '../support/time.js'
import { bank, notOverdrawn } from './bank.js'

beforeEach(() => localStorage.clear())

const IS_ZUSTAND_4 = process.env.REACT_MAJOR === '18'

const saved = () => JSON.parse(localStorage.getItem('bank')).state
const save = (state) => localStorage.setItem('bank', JSON.stringify({ state, version: 0 }))

const storages = {
  sync: createJSONStorage(() => localStorage),
  async: createJSONStorage(() => ({
    getItem: async (name) => localStorage.getItem(name),
    setItem: async (name, text) => localStorage.setItem(name, text),
  })),
}

/** Stands in for the browser extension. */
function fakeExtension() {
  const sent = []
  let listener
  const connection = {
    init() {},
    send: (action, { balance }) => sent.push([action.type, balance]),
    subscribe: (given) => void (listener = given),
  }
  vi.stubGlobal('__REDUX_DEVTOOLS_EXTENSION__', { connect: () => connection })
  const jump = (state) =>
    listener({ type: 'DISPATCH', payload: { type: 'JUMP_TO_STATE' }, state: JSON.stringify(state) })
  return { sent, jump }
}

describe.each([
  ['outside', (middleware, rules, initializer = bank) => create(guarded(middleware(initializer), rules))],
  ['inside', (middleware, rules, initializer = bank) => create(middleware(guarded(initializer, rules)))],
])('guarded %s', (order, compose) => {
  describe.each(Object.entries(storages))("zustand's persist, with %s storage", (_, storage) => {
    async function open(rules?) {
      const store = compose((inner) => persist(inner, { name: 'bank', storage }), { finish: notOverdrawn, ...rules })
      await sleep()
      return store
    }

    test('saves what set and mutate commit, and nothing that was refused', async () => {
      const store = await open()
      await store.getState().pay(10)
      expect(saved()).toEqual({ balance: 90, payments: [10] })
      store.mutate((draft) => void (draft.balance = 5))
      expect(saved().balance).toBe(5)
      expect(() => store.getState().pay(6)).toThrow(ValidationError)
      expect(() => store.mutate(() => void store.getState().pay(6))).toThrow(ValidationError)
      expect(saved()).toEqual({ balance: 5, payments: [10] })
    })

    test('loads a save as a load, with the actions and the initial state intact', async () => {
      save({ balance: 7 })
      const finish = vi.fn()
      const store = await open({ finish })
      expect(finish.mock.calls).toMatchObject([[{ balance: 7 }, { origin: 'load', previous: undefined }]])
      expect([store.getInitialState().balance, store.persist.hasHydrated()]).toEqual([100, true])
      store.getState().pay(1)
      save({ balance: 3 })
      await store.persist.rehydrate()
      expect(finish.mock.calls.map(([{ balance }, { origin }]) => [origin, balance])).toEqual([
        ['load', 7],
        ['local', 6],
        ['load', 3],
      ])
    })

    test('a save that breaks the rules is reported, not shown, and left in the storage', async () => {
      save({ balance: -1 })
      const onError = vi.fn()
      const store = await open({ onError })
      expect(onError.mock.calls).toEqual([[expect.any(ValidationError)]])
      const listener = vi.fn()
      store.subscribe(listener)
      await store.persist.rehydrate()
      expect([store.getState().balance, saved().balance, listener.mock.calls]).toEqual([100, -1, []])
      await store.getState().pay(1)
      await sleep()
      expect(saved().balance).toBe(99)
    })

    test('[G13] a save that breaks the rules is copied before a write replaces it, and the report says where', async () => {
      const copies = () => [1, 2, 3].map((n) => JSON.parse(localStorage.getItem(`bank.rescued.${n}`))?.state.balance)
      const onError = vi.fn()
      for (const balance of [-1, -1, -2]) {
        save({ balance })
        const store = await open({ onError })
        for (const amount of [1, 2]) store.getState().pay(amount)
        await sleep()
      }
      expect([copies(), saved().balance]).toEqual([[-1, -2, undefined], 97])
      expect(onError.mock.calls[0][0].message).toContain('bank.rescued.1')
    })

    test('[G13] such a save stays, and each write is reported, for as long as it can not be copied', async () => {
      save({ balance: -1 })
      const failures = []
      const noRoom = (name, value) => {
        if (name !== 'bank') throw new Error('full')
        return storage.setItem(name, value)
      }
      const options = { name: 'bank', storage: { ...storage, setItem: noRoom } }
      const store = compose((inner) => persist(inner, options), {
        finish: notOverdrawn,
        onError: (error) => failures.push(error),
      })
      await sleep()
      await (async () => store.setState({ balance: 5 }))().catch((error) => failures.push(error))
      await sleep()
      const codes = [...new Set(failures)].map(({ code }) => code)
      expect([saved().balance, codes]).toEqual([-1, ['INVALID', 'STORAGE_FAILED']])
    })

    test('[G13] a merge may write to the state that it is given, at any depth', async () => {
      save({ balance: 7, settings: { theme: 'dark' } })
      const initial = {
        balance: 100,
        settings: { theme: 'light', size: 1 },
        cache: { rows: [] },
        seen: new Map([['rows', []]]),
      }
      const merge = ({ settings, ...rest }, state) => {
        // As in a library that is not in strict mode, a write that fails doesn't throw.
        Reflect.set(state.settings, 'theme', settings.theme)
        state.seen.get('rows').push(1)
        return Object.assign(state, rest, { cache: structuredClone(state.cache) })
      }
      const options = { name: 'bank', storage, merge, skipHydration: true }
      const store = compose(
        (inner) => persist(inner, options),
        undefined,
        () => initial,
      )
      await store.persist.rehydrate()
      const { settings, cache, balance, seen } = store.getState()
      expect([seen.get('rows'), initial.seen.get('rows')]).toEqual([[1], []])
      expect([balance, settings, initial.settings.theme]).toEqual([7, { theme: 'dark', size: 1 }, 'light'])
      expect([cache === initial.cache, Object.isFrozen(settings)]).toEqual([true, true])
    })

    test('[G13] a save whose merge throws is reported, and copied before a write replaces it', async () => {
      save({ balance: 7 })
      const onError = vi.fn()
      const options = { name: 'bank', storage, merge: (state) => state.lacking.field, skipHydration: true }
      const store = compose((inner) => persist(inner, options), { onError })
      await store.persist.rehydrate()
      store.getState().pay(1)
      await sleep()
      expect([JSON.parse(localStorage.getItem('bank.rescued.1')).state, saved().balance]).toEqual([{ balance: 7 }, 99])
      expect(onError.mock.calls.map(([error]) => error.message)).toEqual([expect.stringMatching(/merge.*field/)])
    })

    test.each([
      ['breaks the rules', {}],
      ['fails in merge', { merge: (state) => state.lacking.field }],
    ])(
      'onRehydrateStorage is called back once, with the error, for each load of a save that %s',
      async (_how, more) => {
        save({ balance: -1 })
        const callback = vi.fn()
        const options = { name: 'bank', storage, onRehydrateStorage: () => callback, skipHydration: true, ...more }
        const store = compose((inner) => persist(inner, options), { finish: notOverdrawn, onError() {} })
        for (const load of [1, 2]) {
          await store.persist.rehydrate()
          expect(callback.mock.calls).toEqual(Array(load).fill([undefined, expect.any(Error)]))
        }
      },
    )

    test.each([
      ['throws', (state) => state.balance],
      ['breaks the rules', (_saved, state) => ({ ...state, balance: -1 })],
    ])('a merge that %s on a first visit is reported, with no word of a copy', async (_how, merge) => {
      const onError = vi.fn()
      const options = { name: 'bank', storage, merge, skipHydration: true }
      const store = compose((inner) => persist(inner, options), { finish: notOverdrawn, onError })
      await store.persist.rehydrate()
      store.getState().pay(1)
      await sleep()
      expect(onError.mock.calls.map(([error]) => error.message)).toEqual([expect.not.stringMatching(/loaded|copied/)])
      expect([saved().balance, localStorage.length]).toEqual([99, 1])
    })

    test('[G13] a save of another version, which merge is not given, is copied if that throws', async () => {
      vi.spyOn(console, 'error').mockImplementation(() => {})
      save({ balance: 7 })
      const options = { name: 'bank', storage, version: 2, merge: (state) => state.balance, skipHydration: true }
      const store = compose((inner) => persist(inner, options), { onError() {} })
      await store.persist.rehydrate()
      store.getState().pay(1)
      await sleep()
      expect(JSON.parse(localStorage.getItem('bank.rescued.1')).state).toEqual({ balance: 7 })
    })

    test('[G13] a refused save is copied also under a name and in a storage that setOptions gave', async () => {
      const store = await open({ onError() {} })
      const other = createJSONStorage(() => sessionStorage)
      sessionStorage.clear()
      for (const name of ['first', 'second']) {
        other.setItem(name, { state: { balance: -1 }, version: 0 })
        store.persist.setOptions({ name, storage: other })
        await store.persist.rehydrate()
        store.getState().pay(1)
        expect(other.getItem(`${name}.rescued.1`).state).toEqual({ balance: -1 })
      }
    })

    test("getOptions gives the app's own storage, and giving that back doesn't end a load", async () => {
      save({ balance: 7 })
      const store = compose((inner) => persist(inner, { name: 'bank', storage }))
      store.persist.setOptions({ storage: store.persist.getOptions().storage })
      await sleep()
      expect(store.persist.getOptions().storage).toBe(storage)
      expect([store.getState().balance, store.persist.hasHydrated()]).toEqual([7, true])
    })

    test('loading writes nothing, and a flag that onRehydrateStorage assigns is set', async () => {
      save({ balance: 7 })
      const setItem = vi.fn(storage.setItem)
      const quiet = compose((inner) => persist(inner, { name: 'bank', storage: { ...storage, setItem } }))
      const onRehydrateStorage = () => (state) => void (state.isReady = true)
      const flagged = compose((inner) => persist(inner, { name: 'bank', storage, onRehydrateStorage }))
      await sleep()
      // Before 4.5.5, zustand's `persist` itself writes back what it has loaded.
      expect([quiet.getState().balance, setItem.mock.calls.length]).toEqual([7, IS_ZUSTAND_4 ? 1 : 0])
      expect([flagged.getState(), flagged.persist.hasHydrated()]).toMatchObject([{ balance: 7, isReady: true }, true])
    })

    test('an onRehydrateStorage that writes further inside the state gets an error that says why', async () => {
      const onError = vi.fn()
      const onRehydrateStorage = () => (state) => state?.payments.push(1)
      const options = { name: 'bank', storage, onRehydrateStorage, skipHydration: true }
      await compose((inner) => persist(inner, options), { onError }).persist.rehydrate()
      expect(onError.mock.calls).toMatchObject([[{ message: expect.stringMatching(/onRehydrateStorage.*frozen/) }]])
    })
  })

  test('devtools hears of each commit once, by name, and can travel in time', () => {
    const { sent, jump } = fakeExtension()
    const store = compose((inner) => devtools(inner, { enabled: true }), { finish: notOverdrawn })
    store.getState().pay(10)
    expect(() => store.getState().pay(500)).toThrow(ValidationError)
    store.mutate((draft) => void (draft.balance = 1), { label: 'reset' })
    jump({ balance: 90 })
    store.getState().pay(5)
    expect(sent).toEqual([
      ['pay', 90],
      ['reset', 1],
      ['pay', 85],
    ])
  })

  test("an action's name reaches devtools, as a text or as an object", () => {
    const { sent } = fakeExtension()
    const store = compose((inner) => devtools(inner, { enabled: true }))
    store.setState({ balance: 1 }, false, 'plain')
    store.setState({ balance: 2 }, false, { type: 'typed', group: 'staff' })
    expect(sent).toEqual([
      ['plain', 1],
      ['typed', 2],
    ])
  })

  test.each([{}, { anonymousActionType: 'unnamed' }])('devtools names actions as it does alone, with %j', (options) => {
    const initializer = (set) => ({
      balance: 0,
      earn() {
        set({ balance: 1 })
      },
      spend: () => set({ balance: 0 }),
    })
    const named = (inner) => devtools(inner, { enabled: true, ...options })
    const [alone, ours] = [() => create(named(initializer)), () => compose(named, undefined, initializer)].map(
      (make) => {
        const { sent } = fakeExtension()
        const store = make()
        store.getState().earn()
        store.getState().spend()
        return sent
      },
    )
    expect([ours, alone.length]).toEqual([alone, 2])
  })

  test('a reset that changes nothing leaves later actions their names', async () => {
    const { sent } = fakeExtension()
    const store = compose((inner) => devtools(inner, { enabled: true }))
    await ourPersist(store, { name: 'guest', storage: memoryStorage() }).switchTo('user')
    for (const [balance, name] of ['first', 'second'].entries()) store.setState({ balance }, false, name)
    expect(sent.map(([name]) => name)).toEqual(['first', 'second'])
  })

  describe('zundo', () => {
    const pastOf = (store) => store.temporal.getState().pastStates.map(({ balance }) => balance)

    test('undoes and redoes each commit', () => {
      const store = compose(temporal)
      store.getState().pay(10)
      store.mutate((draft) => void (draft.balance = 5))
      store.mutate(({ pay }) => void [pay(1), pay(1)])
      const walk = (step) => [1, 2, 3].map(() => (store.temporal.getState()[step](), store.getState().balance))
      expect([walk('undo'), walk('redo')]).toEqual([
        [5, 90, 100],
        [90, 5, 3],
      ])
    })

    test('records nothing that was refused or rolled back', () => {
      const store = compose(temporal, { finish: notOverdrawn })
      expect(() => store.getState().pay(500)).toThrow(ValidationError)
      expect(() => store.mutate(({ pay }) => void [pay(1), pay(500)])).toThrow(ValidationError)
      store.mutate(({ pay }, transaction) => void [pay(1), pay(2), transaction.rollback()])
      store.getState().pay(1)
      expect(pastOf(store)).toEqual([100])
    })

    test('stays paused if the app has paused it', () => {
      const store = compose(temporal)
      store.temporal.getState().pause()
      store.mutate(({ pay }) => void pay(1))
      expect([pastOf(store), store.temporal.getState().isTracking]).toEqual([[], false])
    })
  })

  test('subscribeWithSelector follows set and mutate', () => {
    const store = compose(subscribeWithSelector)
    const listener = vi.fn()
    store.subscribe((state) => state.balance, listener)
    store.getState().pay(10)
    store.mutate((draft) => void draft.payments.pop())
    store.at('balance').set(1)
    expect(listener.mock.calls).toEqual([
      [90, 100],
      [1, 90],
    ])
  })

  test('all three work together', () => {
    const { sent } = fakeExtension()
    save({ balance: 50 })
    const store = compose((inner) =>
      devtools(subscribeWithSelector(persist(inner, { name: 'bank' })), { enabled: true }),
    )
    const listener = vi.fn()
    store.subscribe((state) => state.balance, listener)
    sent.length = 0
    store.mutate((draft) => void (draft.balance += 1))
    // zustand 4's `persist` drops the name before it reaches a `devtools` that is inside `guarded`.
    const name = IS_ZUSTAND_4 && order === 'outside' ? 'anonymous' : 'mutate'
    expect([sent, saved().balance, listener.mock.calls]).toEqual([[[name, 51]], 51, [[51, 50]]])
  })
})

test('under an outer devtools, a jump passes a rule about transitions, and a refused one is taken back', () => {
  const { sent, jump } = fakeExtension()
  const onError = vi.fn()
  const finish = (next, { previous }) => (previous?.balance < next.balance ? 'only falls' : notOverdrawn(next))
  const store = create(devtools(guarded(persist(bank, { name: 'bank' }), { finish, onError }), { enabled: true }))
  const shown = new Set()
  store.subscribe(({ balance }) => shown.add(balance))
  store.getState().pay(10)
  jump({ balance: 100 })
  jump({ balance: -1 })
  expect([saved().balance, onError.mock.calls]).toEqual([100, [[expect.any(ValidationError)]]])
  store.getState().pay(5)
  expect([...shown]).toEqual([90, 100, 95])
  expect(sent.map(([, balance]) => balance)).toEqual([90, 95])
})

test('under an inner devtools, a jump that breaks the rules throws', () => {
  const { jump } = fakeExtension()
  const store = create(guarded(devtools(bank, { enabled: true }), { finish: notOverdrawn }))
  expect(() => jump({ balance: -1 })).toThrow(ValidationError)
  expect(store.getState().balance).toBe(100)
})

test('the name of an action reaches an outer devtools through guarded and persist', () => {
  const { sent } = fakeExtension()
  const store = create(devtools(guarded(persist(bank, { name: 'bank' })), { enabled: true }))
  store.getState().pay(10)
  store.mutate((draft) => void (draft.balance = 1), { label: 'reset' })
  expect(sent.map(([type]) => type)).toEqual(['pay', 'reset'])
})

test("zustand's immer middleware works inside guarded", () => {
  const store = create(guarded(immer(bank), { finish: notOverdrawn }))
  store.setState((draft) => void draft.payments.push(1))
  store.mutate((draft) => void draft.payments.push(2))
  expect(() => store.setState((draft) => void (draft.balance = -1))).toThrow(ValidationError)
  expect(store.getState()).toMatchObject({ balance: 100, payments: [1, 2] })
})

test('a persist around some of the fields leaves the others in the initial state', () => {
  save({ balance: 7 })
  const store = create(guarded((...args) => ({ ...persist(bank, { name: 'bank' })(...args), theme: 'dark' })))
  expect(store.getInitialState()).toMatchObject({ balance: 100, theme: 'dark' })
  expect(store.getState()).toMatchObject({ balance: 7, theme: 'dark' })
})

test.each([
  [7, 7],
  [-1, 100],
])('a flag that onRehydrateStorage sets holds, after a save of %i', (balance, shown) => {
  save({ balance })
  const initializer = (set) => ({ balance: 100, isReady: false, ready: () => set({ isReady: true }) })
  const options = { name: 'bank', onRehydrateStorage: (state) => () => state.ready() }
  const store = create(guarded(persist(initializer, options), { finish: notOverdrawn, onError() {} }))
  expect(store.getState()).toMatchObject({ balance: shown, isReady: true })
})

test('set takes write options, through immer too, and devtools gets their label', () => {
  const { sent } = fakeExtension()
  const store = create(devtools(guarded(immer(() => ({ balance: 0, width: 0 }))), { enabled: true }))
  const history = undoHistory(store)
  for (const label of ['down', 'up']) store.setState((draft) => void draft.balance++, false, { group: 1, label })
  store.setState({ width: 9 }, false, { undoable: false })
  expect(sent.map(([name]) => name).slice(0, 2)).toEqual(['down', 'up'])
  expect([history.undo(), history.undo(), store.getState()]).toEqual([true, false, { balance: 0, width: 9 }])
})

test('[G17] the fields of an action with a type are no write options', () => {
  const store = create(guarded(() => ({ balance: 0 })))
  const history = undoHistory(store)
  for (const balance of [1, 2]) store.setState({ balance }, false, { type: 'pay', group: 'staff' })
  history.undo()
  expect(store.getState().balance).toBe(1)
})

test.each(['partialize', 'migrate', 'merge', 'skipHydration', 'onRehydrateStorage'])(
  "our persist reports zustand's option %s",
  (option) => {
    const onError = vi.fn()
    ourPersist(create(guarded(bank, { onError })), { name: 'bank', storage: memoryStorage(), [option]: () => ({}) })
    expect(onError.mock.calls).toMatchObject([[{ code: 'INVALID_ARGUMENT', message: expect.stringContaining(option) }]])
  },
)
