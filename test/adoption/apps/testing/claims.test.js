// What docs/testing.md says beside its samples.
import { undoHistory } from 'mutguard/history'
import { memoryStorage, persist } from 'mutguard/persist'
import { guarded } from 'mutguard/zustand'
import { createStore } from 'zustand/vanilla'
import { makeStore, pay } from './bank.js'

afterEach(() => void vi.useRealTimers())

async function reset(store) {
  const tests = store.use({})
  tests.abortAll(new Error('The test has ended.'))
  await tests.commitAsync({ value: store.getInitialState() }, { origin: 'reset' })
}

function open(storage) {
  const store = makeStore()
  persist(store, { name: 'bank', storage })
  return store
}

test('an async form rejects with the code and the issues', async () => {
  const refused = makeStore().at('account', 'balance').setAsync(-1)
  await expect(refused).rejects.toMatchObject({ code: 'INVALID', issues: [{ message: 'overdrawn' }] })
})

test('set is no reset', () => {
  const store = makeStore()
  pay(store, 40)
  expect(() => store.set(store.getInitialState())).toThrow('payments are never removed')
})

test('a reset is saved, and empties the history', async () => {
  const storage = memoryStorage()
  const store = open(storage)
  const history = undoHistory(store)
  pay(store, 40)
  await reset(store)
  expect(open(storage).value).toEqual(makeStore().value)
  expect(history.status.getState().canUndo).toBe(false)
})

test('a guarded zustand store is reset, and keeps its actions', async () => {
  const store = createStore(guarded((set) => ({ count: 0, add: () => set(({ count }) => ({ count: count + 1 })) })))
  store.getState().add()
  store.guard()
  await reset(store)
  store.getState().add()
  expect(store.getState().count).toBe(1)
})

test('faked and real Dates are edited and saved, and load under either clock', () => {
  const storage = memoryStorage()
  const store = open(storage)
  const real = new Date(1)
  vi.useFakeTimers({ now: 2 })
  store.auto.payments.push(real, new Date(), new Date(), new Date())
  store.mutate('payments', (dates) => void dates[2].setTime(3))
  store.auto.payments[3].setTime(4)
  const loadedTimes = () => open(storage).value.payments.map((date) => date.getTime())
  expect(loadedTimes()).toEqual([1, 2, 3, 4])
  vi.useRealTimers()
  expect(loadedTimes()).toEqual([1, 2, 3, 4])
})
