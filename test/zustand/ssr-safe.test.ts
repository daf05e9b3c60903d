import { guarded } from 'mutguard/zustand'
import { describe, expect, test, vi } from 'vitest'
import { devtools, persist, unstable_ssrSafe as ssrSafe } from 'zustand/middleware'
import { immer } from 'zustand/middleware/immer'
import { createStore } from 'zustand/vanilla'
import { bank } from './bank.js'

const WRITES = {
  'an action': (store) => store.getState().pay(1),
  setState: (store) => store.setState({ balance: 99 }),
  mutate: (store) => store.mutate((draft) => void draft.balance--),
  mutateAsync: (store) => store.mutateAsync((draft) => void draft.balance--),
  'a part': (store) => store.at('balance').set(99),
}

describe.each([
  ['outside guarded', (safe, rules) => safe(guarded(bank, rules))],
  ['outside devtools', (safe, rules) => safe(devtools(guarded(bank, rules)))],
  ['outside a persist without a storage', (safe, rules) => safe(persist(guarded(bank, rules), { name: 'bank' }))],
  ['inside guarded', (safe, rules) => guarded(safe(bank), rules)],
  ['inside guarded, around immer', (safe, rules) => guarded(safe(immer(bank)), rules)],
])('ssrSafe %s', (_, compose) => {
  test.each(Object.entries(WRITES))('stops a write through %s on a server', async (_name, write) => {
    const onError = vi.fn()
    const store = createStore(compose(ssrSafe, { onError }))
    await expect(async () => write(store)).rejects.toThrow('Cannot set state of Zustand store in SSR')
    expect([store.getState().balance, onError.mock.calls]).toEqual([100, []])
  })

  test('lets each write through in a browser', async () => {
    const balances = []
    for (const write of Object.values(WRITES)) {
      const store = createStore(compose((inner) => ssrSafe(inner, false)))
      await write(store)
      balances.push(store.getState().balance)
    }
    expect(balances).toEqual([99, 99, 99, 99, 99])
  })
})
