/** An ordinary zustand initializer, which knows nothing of mutguard. */
export const bank = (set, get) => ({
  balance: 100,
  payments: [],
  pay: (amount) => set({ balance: get().balance - amount, payments: [...get().payments, amount] }, false, 'pay'),
})

export const notOverdrawn = ({ balance }) => balance >= 0 || 'overdrawn'
