import { StorageError, ValidationError } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { memoryStorage, persist } from 'mutguard/persist'
import { guarded } from 'mutguard/zustand'
import { expect, test, vi } from 'vitest'
import { create } from 'zustand'
import { bank, notOverdrawn } from './bank.js'

// `create` gives a hook with copies of the store's properties, and that is what users hold.
const make = () => create(guarded(bank, { finish: notOverdrawn }))

test('persist saves the data, and the next store loads it beside its own actions', () => {
  const storage = memoryStorage()
  const [first, second] = [make(), make()]
  persist(first, { name: 'bank', storage })
  first.getState().pay(30)

  const listener = vi.fn()
  second.subscribe(listener)
  persist(second, { name: 'bank', storage })
  expect(listener).toHaveBeenCalledOnce()
  second.getState().pay(5)
  expect(second.getState()).toMatchObject({ balance: 65, payments: [30, 5] })
  expect(second.getInitialState().balance).toBe(100)
})

test('an action whose save fails changes nothing', () => {
  const store = make()
  const listener = vi.fn()
  store.subscribe(listener)
  const setItem = vi.fn()
  persist(store, { name: 'bank', storage: { getItem: () => null, setItem, removeItem() {} } })
  setItem.mockImplementation(() => {
    throw new Error('disk')
  })
  expect(() => store.getState().pay(30)).toThrow(StorageError)
  expect([store.getState().balance, listener.mock.calls]).toEqual([100, []])
})

test('the log has each action by name, refused or not, and can jump back', async () => {
  const store = make()
  const log = mutationLog(store)
  store.getState().pay(30)
  expect(() => store.getState().pay(500)).toThrow(ValidationError)
  store.getState().pay(1)
  expect(log.entries.map(({ label, outcome }) => `${label} ${outcome}`)).toEqual([
    'pay committed',
    'pay refused',
    'pay committed',
  ])
  await log.jumpTo(log.entries[0])
  store.getState().pay(2)
  expect(store.getState().payments).toEqual([30, 2])
})

test("undo and redo reach zustand's subscribers", () => {
  const store = make()
  const history = undoHistory(store)
  const heard = []
  store.subscribe(({ balance }) => heard.push(balance))
  store.getState().pay(30)
  history.undo()
  history.redo()
  expect(heard).toEqual([70, 100, 70])
})
