import { MutGuard, createStore } from 'mutguard'
import { describe, expect, test, vi } from 'vitest'
import { rejectionOf, thrownBy } from '../support/errors.js'
import { sleep } from '../support/time.js'

function watched(options?) {
  const store = createStore({ count: MutGuard.wrap(0, (n) => n < 20), other: 0 }, { onLeak() {}, ...options })
  const ended = []
  store.use({ transactionEnded: (id) => ended.push([id, store.openTransactions().length]) })
  return { store, ended }
}

describe('the hook transactionEnded', () => {
  test.each([
    ['commits', (tx) => ((tx.draft = 1), tx.commit())],
    ['commits nothing', (tx) => tx.commit()],
    ['is rolled back untouched', (tx) => tx.rollback()],
    ['is refused', (tx) => ((tx.draft = 20), thrownBy(() => tx.commit()))],
    ['times out', () => sleep(30)],
  ])('is called once, with the borrow free, when a transaction %s', async (_, end) => {
    const { store, ended } = watched()
    const tx = store.guard('count', { timeoutMs: 1 })
    const [{ id }] = store.openTransactions()
    await end(tx)
    expect(ended).toEqual([[id, 0]])
  })

  test('is called for one that never got its turn', async () => {
    const { store, ended } = watched()
    const holder = store.guard('count')
    await rejectionOf(store.guardAsync('count', { waitMs: 0 }))
    expect([ended.length, holder.status]).toEqual([1, 'open'])
  })

  test('is not called for one that has joined another', () => {
    const { store, ended } = watched()
    store.mutate('count', () => store.at('other').set(1))
    expect(ended).toHaveLength(1)
  })

  test('may not write, since that would call it again without end', () => {
    const onError = vi.fn()
    const { store, ended } = watched({ onError })
    store.use({ transactionEnded: () => store.at('other').set(1) })
    store.at('count').set(1)
    expect([ended.length, onError.mock.calls.map(([error]) => error.code)]).toEqual([1, ['WRITE_IN_RULE']])
  })

  test('hands a throw to onError, and the commit stands', () => {
    const onError = vi.fn()
    const { store } = watched({ onError })
    const fault = new Error('in the hook')
    store.use({
      transactionEnded() {
        throw fault
      },
    })
    store.at('count').set(1)
    expect([store.value.count, onError.mock.calls]).toEqual([1, [[fault]]])
  })
})
