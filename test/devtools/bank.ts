import { MutGuard, createStore } from 'mutguard'

export const bank = (options?) =>
  createStore(
    {
      account: MutGuard.wrap({ balance: 100 }, ({ balance }) => balance >= 0 || 'overdrawn'),
      savings: { balance: 0 },
      filter: 'all',
    },
    options,
  )

export const setBalance = (store, balance, options?) => store.at('account', 'balance').set(balance, options)
