// Leaks a transaction in each way that one can be opened.
import { MutGuard, createStore } from 'mutguard'

const options = { timeoutMs: 1 }
const hang = () => new Promise(() => {})
const ignore = () => {}

// No call is a tail call, whose frame WebKit would drop.
const WAYS = {
  appGuard: (store) => void store.guard('count', options),
  appTryGuard: (store) => void store.tryGuard(['count'], options),
  appGuardAsync: (store) => void store.guardAsync('count', options),
  appMutateAsync: (store) => void store.mutateAsync('count', hang, options).catch(ignore),
  appPartGuard: (store) => void store.at('count').guard(options),
  appPartGuardAsync: (store) => void store.at('count').guardAsync(options),
  appPartMutateAsync: (store) => void store.at('count').mutateAsync(hang, options).catch(ignore),
  appInSubscriber(store) {
    const other = new MutGuard(0)
    other.subscribe(function appInSubscriber() {
      store.guard('count', options)
    })
    other.set(1)
  },
}

/** For each way, the stack that the inspector gets, and the watchdog's warning. */
window.leakEach = async () => {
  const results = []
  for (const [name, leak] of Object.entries(WAYS)) {
    const store = createStore({ count: 0 })
    const warned = new Promise((resolve) => (console.warn = resolve))
    leak(store)
    const [{ stack }] = store.openTransactions()
    results.push({ name, stack, warning: await warned })
  }
  return results
}
