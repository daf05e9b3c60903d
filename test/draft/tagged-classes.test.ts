import { MutGuard, createStore, draftable } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { reloaded, start } from '../support/storage.js'

/** A class whose `Symbol.toStringTag` is its name, as that of a built-in is, or another, as after minifying. */
function tagged(tag, Base = Object) {
  return class Money extends Base {
    static [draftable] = true
    get [Symbol.toStringTag]() {
      return tag
    }
  }
}

describe.each(['Money', 'Minified'])('a class that has opted in, with the tag %s,', (tag) => {
  const Money = tagged(tag)
  const make = () =>
    createStore({
      account: MutGuard.wrap({ cash: Object.assign(new Money(), { amount: 10 }) }, ({ cash }) => cash.amount >= 0),
    })

  test('[G1] is edited as a draft, under the rules', () => {
    const store = make()
    expect(thrownBy(() => store.mutate('account', ({ cash }) => void (cash.amount -= 50))).code).toBe('INVALID')
    store.auto.account.cash.amount -= 3
    expect([store.getInitialState().account.cash.amount, store.value.account.cash.amount]).toEqual([10, 7])
  })

  test('[G12] is saved with its class, and never as a plain object', () => {
    const storage = memoryStorage()
    const unregistered = start(memoryStorage(), {}, createStore({ cash: null })).store
    expect(thrownBy(() => unregistered.at('cash').set(new Money())).code).toBe('NOT_STORABLE')
    start(storage, { classes: { Money } }, make()).store.auto.account.cash.amount = 7
    const { cash } = reloaded(storage, { classes: { Money } }, make()).account
    expect([cash instanceof Money, cash.amount]).toEqual([true, 7])
  })

  test('is an array if it extends one, and is refused if it extends a Map', () => {
    const List = tagged(tag, Array)
    const holder = new MutGuard({ list: List.of(1) })
    holder.mutate(({ list }) => void list.push(2))
    expect([Array.isArray(holder.value.list), [...holder.value.list]]).toEqual([true, [1, 2]])
    expect(thrownBy(() => new MutGuard({ map: new (tagged(tag, Map))() })).message).toContain('it extends Map')
  })
})

test("a slice's root with its name for a tag is drafted if it has a finish", () => {
  class Account {
    balance = 10
    finish() {
      return this.balance >= 0
    }
    get [Symbol.toStringTag]() {
      return 'Account'
    }
  }
  const account = new MutGuard(new Account())
  thrownBy(() => account.mutate((draft) => void (draft.balance = -1)))
  expect(account.value.balance).toBe(10)
})
