import fc from 'fast-check'
import { MutGuard, ValidationError, createStore, draftable } from 'mutguard'
import { mutationLog, replayLog } from 'mutguard/devtools'
import { guarded } from 'mutguard/zustand'
import { expect, test } from 'vitest'
import { createStore as createZustandStore } from 'zustand/vanilla'
import { rejectionOf, thrownBy } from '../support/errors.js'
import { runSteps, scenarios, show } from '../support/recipes.js'
import { runsOf } from '../support/runs.js'
import { bank, setBalance } from './bank.js'

test('an export is JSON with the first state and every entry, and a replay makes its commits again', async () => {
  const store = bank()
  const log = mutationLog(store, { limit: 3 })
  setBalance(store, 1)
  setBalance(store, 2, { label: 'two' })
  thrownBy(() => setBalance(store, -1))
  setBalance(store, 3, { label: 'three' })
  expect(JSON.parse(log.export())).toMatchObject({
    state: { account: { balance: 1 } },
    entries: [{ label: 'two' }, { error: { code: 'INVALID', issues: [{ rule: 'finish', message: 'overdrawn' }] } }, {}],
  })
  const copy = bank()
  const replayed = mutationLog(copy)
  await replayLog(copy, log.export())
  expect(replayed.entries.map(({ origin, label, patches }) => [origin, label, patches[0].value])).toEqual([
    ['import', 'start of the replay', 1],
    ['import', 'two', 2],
    ['import', 'three', 3],
  ])
})

test('a replay and a jump each reach the very state, whatever it holds', async () => {
  const { state, steps } = scenarios(false)
  await fc.assert(
    fc.asyncProperty(state, fc.array(steps, { maxLength: 5 }), async (initial, recipes) => {
      const store = createStore({ data: initial })
      const log = mutationLog(store, { limit: 3 })
      const states = new Map()
      log.subscribe((entry) => states.set(entry, show(store.value)))
      for (const recipe of recipes) store.mutate('data', (data) => void runSteps(data, recipe))
      const copy = createStore({ data: null })
      await replayLog(copy, log.export())
      expect(show(copy.value)).toBe(show(store.value))
      for (const entry of log.entries.slice(0, 1)) {
        await log.jumpTo(entry)
        expect(show(store.value)).toBe(states.get(entry))
      }
    }),
    runsOf(300, 7),
  )
})

test('the store keeps its own secrets, each with its row', async () => {
  const users = (...ids) => createStore({ users: ids.map((id) => ({ id, name: '', key: `key ${id}` })) })
  const store = users(1, 2, 3)
  const log = mutationLog(store, { redact: ['users.*.key'] })
  store.mutate('users', (list) => {
    list.shift()
    Object.assign(list[1], { name: 'C', key: 'new' })
    list.push({ id: 4, name: 'D', key: 'key 4' })
  })
  const copy = users(3, 2)
  await replayLog(copy, log.export())
  expect(copy.value.users).toEqual([
    { id: 2, name: '', key: 'key 2' },
    { id: 3, name: 'C', key: 'key 3' },
    { id: 4, name: 'D', key: '[redacted]' },
  ])
})

test('a zustand store keeps its actions', async () => {
  const counter = () => createZustandStore(guarded((set) => ({ n: 0, add: () => set(({ n }) => ({ n: n + 1 })) })))
  const [store, copy] = [counter(), counter()]
  const log = mutationLog(store)
  store.getState().add()
  await replayLog(copy, log.export())
  copy.getState().add()
  expect([store.getState().n, copy.getState().n]).toEqual([1, 2])
})

test("an instance takes the class of the store's own, or else needs its class registered", async () => {
  class Cart {
    items = []
  }
  class Item {
    static [draftable] = true
    price = 3
  }
  const shop = () =>
    createStore({
      cart: new Cart(),
      sum: {
        a: 1,
        get double() {
          return this.a * 2
        },
      },
    })
  const store = shop()
  const [plain, registered] = [mutationLog(store), mutationLog(store, { classes: { Item } })]
  store.at('sum', 'a').set(2)
  store.auto.cart.items.push(new Item())
  await expect(replayLog(shop(), plain.export())).rejects.toThrow('instance of Item where the store has none')
  const copy = shop()
  await replayLog(copy, registered.export(), { classes: { Item } })
  expect(copy.value.cart).toStrictEqual(store.value.cart)
  expect(copy.value.sum.double).toBe(4)
})

test('a replay stops at the commit that a rule refuses', async () => {
  const count = new MutGuard(0)
  const log = mutationLog(count)
  for (const value of [1, -1, 2]) count.set(value)
  const strict = MutGuard.wrap(0, (value) => value >= 0)
  expect(await rejectionOf(replayLog(strict, log.export()))).toBeInstanceOf(ValidationError)
  expect(strict.value).toBe(1)
})

test.each([
  ['cut short', (text) => text.slice(0, -9), 'JSON'],
  ['of another kind', () => '{}', 'did not write it'],
  ['newer', (text) => text.replace('"version":1', '"version":2'), 'version 2'],
  ['with a patch that fits nowhere', (text) => text.replace('["account","balance"]', '["a","b"]'), 'no such place'],
])('a file that is %s is refused, and changes nothing', async (_, damage, message) => {
  const store = bank()
  const log = mutationLog(store)
  setBalance(store, 1)
  const error = await rejectionOf(replayLog(store, damage(log.export())))
  expect(error).toMatchObject({ code: 'IMPORT_INVALID', message: expect.stringContaining(message) })
  expect(log.entries).toHaveLength(1)
})
