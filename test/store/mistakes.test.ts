// Mistakes that get a warning in development, and go on as they did.
import Joi from 'joi'
import { MutGuard, createStore } from 'mutguard'
import { groupBy, query } from 'mutguard/derive'
import { mutationLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { memoryStorage, persist } from 'mutguard/persist'
import { BinaryHeap, LoopCell, Prison, UniqueVec } from 'mutguard/structures'
import { defineSync } from 'mutguard/sync'
import { Table } from 'mutguard/table'
import { guarded } from 'mutguard/zustand'
import * as v from 'valibot'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import { createStore as createZustandStore } from 'zustand/vanilla'
import { thrownBy } from '../support/errors.js'

let warnings
beforeEach(() => {
  warnings = []
  vi.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message))
})

const make = () => createStore({ rows: [] })

describe('an option that is ignored', () => {
  const USES = {
    schema: (options) => createStore({ n: 0 }, options),
    repair: (options) => createStore({ n: 0 }, options),
    finnish: (options) => new MutGuard(0, options),
    validate: (options) => createZustandStore(guarded(() => ({}), options)),
    keys: (options) => new UniqueVec([], options),
    comparator: (options) => new BinaryHeap([], options),
    size: (options) => new Prison(options),
    onDrop: (options) => new LoopCell(0, options),
    lable: (options) => make().mutate(() => {}, options),
    whitelist: (options) => persist(make(), { name: 'app', storage: memoryStorage(), ...options }),
    max: (options) => undoHistory(make(), options),
    hide: (options) => mutationLog(make(), options),
    sortBy: (options) => query(make().at('rows'), options),
    filter: (options) => groupBy(make().at('rows'), () => 0, options),
    migrate: (options) => defineSync(make, { name: 'app', ...options }),
  }

  test.each(Object.keys(USES))('such as %s is named, in development alone', (name) => {
    const use = (value) => USES[name]({ [name]: value })
    use(undefined)
    vi.stubEnv('NODE_ENV', 'production')
    use(() => {})
    expect(warnings).toEqual([])
    vi.unstubAllEnvs()
    use(() => {})
    expect(warnings).toEqual([expect.stringContaining(`ignores the option ${name}. It takes `)])
  })

  test('of a write is named once', () => {
    for (const _ of [1, 2]) USES.lable({ undo: false })
    expect(warnings).toHaveLength(1)
  })
})

describe('a schema that casts', () => {
  test.each([
    ['yup', () => yup.object({ n: yup.number() })],
    ['joi', () => Joi.object({ n: Joi.number() })],
    ['zod', () => z.object({ n: z.coerce.number() })],
    ['valibot', () => v.object({ n: v.pipe(v.unknown(), v.transform(Number)) })],
  ])('of %s is named once, with the place, and the value stays as it was given', (name, schema) => {
    const store = createStore({
      [name]: new MutGuard({ n: 1 }, { schema: schema() }),
      [`${name}Rows`]: new MutGuard(new Table(), { each: schema() }),
    })
    for (const n of [2, '5', '6']) {
      store.at(name).set({ n })
      store.at(`${name}Rows`, 'a').set({ n })
    }
    expect(store.value[name].n).toBe('6')
    expect(warnings).toEqual([
      expect.stringContaining(`schema rule of ${name} has accepted a string at n by turning it into a number`),
      expect.stringContaining(`each rule of ${name}Rows has accepted a string at n`),
    ])
  })

  test('is not one that fills in a default, trims, drops a key, or copies', () => {
    const schema = z.object({
      tags: z.array(z.string().trim()),
      size: z.number().default(1),
      rows: z.map(z.string(), z.date()),
    })
    const value = { tags: [' a '], other: 1, rows: new Map([['a', new Date()]]) }
    expect([new MutGuard(value, { schema }).value, warnings]).toEqual([value, []])
  })
})

describe('a write to another store inside a recipe', () => {
  const withdraw = (account, receipts, amount, label) =>
    account.mutate(
      (draft) => {
        draft.balance -= amount
        receipts.auto.push(amount)
        if (!amount) throw new Error('nothing to take')
      },
      { label },
    )
  const open = () => [MutGuard.wrap({ balance: 10 }, ({ balance }) => balance >= 0), new MutGuard([])]

  test.each([
    ['is refused', 20],
    ['throws', 0],
  ])('that then %s stays, with a warning', (label, amount) => {
    const [account, receipts] = open()
    thrownBy(() => withdraw(account, receipts, amount, label))
    expect([account.value.balance, receipts.value]).toEqual([10, [amount]])
    expect(warnings).toEqual([expect.stringMatching(`"${label}".*had already committed to another store`)])
  })

  test('that commits gets none, and nor does a refusal after a write elsewhere', () => {
    const [account, receipts] = open()
    withdraw(account, receipts, 5, 'fine')
    receipts.auto.push(1)
    thrownBy(() => account.at('balance').set(-1))
    expect(warnings).toEqual([])
  })
})

test.each([
  ['guarded', () => createZustandStore(guarded(() => ({ n: 0 })))],
  ['persist', () => ((store) => (persist(store, { name: 'app' }), store))(createStore({ n: 0 }))],
  ['undoHistory', () => ((store) => (undoHistory(store), store))(createStore({ n: 0 }))],
])("on a server, a commit under %s reads neither the clock nor chance, which Next's prerender forbids", (_, open) => {
  const spies = [vi.spyOn(Date, 'now'), vi.spyOn(Math, 'random'), vi.spyOn(crypto, 'getRandomValues')]
  const store = open()
  store.at('n').set(1)
  expect(spies.map(({ mock }) => mock.calls.length)).toEqual([0, 0, 0])
  const times = []
  store.use({ record: ({ time }) => times.push(time) })
  spies[0].mockReturnValue(5)
  store.at('n').set(2)
  expect(times).toEqual([5])
})

test('a migration that leaves out a slice which the store still has is named', () => {
  const storage = memoryStorage()
  const old = createStore({ rooms: ['hall'], bookings: [], gone: 1 })
  const saved = persist(old, { name: 'app', storage })
  old.auto.rooms.push('attic')
  saved.dispose()
  const store = createStore({ rooms: ['hall'], bookings: [], added: 1 })
  persist(store, { name: 'app', storage, version: 2, migrations: { 2: ({ bookings }) => ({ bookings }) } })
  expect([store.value.rooms, warnings]).toEqual([['hall'], [expect.stringContaining('has left out rooms')]])
})
