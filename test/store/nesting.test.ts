import { BorrowError, ClosedError, MutGuard, ValidationError, createStore } from 'mutguard'
import { describe, expect, test, vi } from 'vitest'
import { rejectionOf, thrownBy } from '../support/errors.js'
import { sleep } from '../support/time.js'

function make() {
  const store = createStore({ a: { n: 0, list: [] }, b: MutGuard.wrap({ n: 0 }, ({ n }) => n >= 0) })
  const listener = vi.fn()
  store.subscribe(listener)
  return { store, listener }
}

const fail = () => {
  throw new Error('fault')
}

describe('a nested call', () => {
  test('joins the recipe, sees its edits, and is published with it', () => {
    const { store, listener } = make()
    store.mutate('a', (a) => {
      a.n = 1
      store.at('a', 'n').set((n) => n + 1)
      store.mutate('b', (b) => void (b.n = a.n))
      store.mutate(['a', 'b'], (both) => void both.a.list.push(both.b.n))
      expect([store.value.b.n, listener.mock.calls]).toEqual([0, []])
    })
    expect(store.value).toEqual({ a: { n: 2, list: [2] }, b: { n: 2 } })
    expect(listener).toHaveBeenCalledOnce()
  })

  test('that throws undoes only its own edits', () => {
    const { store } = make()
    store.mutate('a', (a) => {
      const { list } = a
      list.push('outer')
      const failing = () => store.mutate((all) => fail(all.a.list.unshift('inner'), all.b.n++))
      expect(failing).toThrow('fault')
      list.push('after')
    })
    expect(store.value).toEqual({ a: { n: 0, list: ['outer', 'after'] }, b: { n: 0 } })
  })

  test('[G2] is refused with the outer transaction', () => {
    const { store } = make()
    expect(() => store.mutate('a', (a) => store.at('b', 'n').set(-++a.n))).toThrow(ValidationError)
    expect([store.value.a.n, store.openTransactions()]).toEqual([0, []])
  })

  test('needs its slice to be free, and then holds it', async () => {
    const { store } = make()
    const holder = store.guard('b')
    expect(() => store.mutate('a', () => store.at('b', 'n').set(1))).toThrow(BorrowError)
    const transaction = store.guard('a')
    expect(store.tryGuard('b', { transaction })).toBeUndefined()
    holder.rollback()
    store.at('b', 'n').set(1, { transaction })
    expect(store.tryGuard('b')).toBeUndefined()
  })

  test('on another store is its own transaction', () => {
    const [first, second] = [make().store, make().store]
    expect(() => first.mutate('a', () => fail(second.at('a', 'n').set(1)))).toThrow('fault')
    expect(second.value.a.n).toBe(1)
    expect(thrownBy(() => second.at('a', 'n').set(2, { transaction: first.guard() })).code).toBe('INVALID_ARGUMENT')
  })
})

describe('the transaction option', () => {
  test('joins after an await, and sees the new slice as it is by then', async () => {
    const { store, listener } = make()
    const outer = store.mutateAsync('a', async (a, transaction) => {
      a.n++
      const savepoint = transaction.savepoint()
      store.at('a').set({ n: 50, list: [] })
      await sleep(5)
      store.mutate('b', (b) => void b.n++, { transaction })
      savepoint.rollback()
      await store.mutateAsync('b', async (b) => void [await sleep(), b.n++], { transaction })
    })
    store.at('b', 'n').set(10)
    await outer
    expect([store.value.a.n, store.value.b.n, listener.mock.calls.length]).toEqual([1, 11, 2])
  })

  test('an async call that fails undoes only its own edits', async () => {
    const { store } = make()
    await store.mutateAsync('a', async (a, transaction) => {
      a.n++
      await rejectionOf(store.mutateAsync('b', async (b) => fail(b.n++, await sleep()), { transaction }))
    })
    expect([store.value.a.n, store.value.b.n]).toEqual([1, 0])
  })

  test.each([
    [
      'a sibling',
      (store, transaction) => store.mutateAsync('a', async (a) => void [await sleep(1), a.n++], { transaction }),
    ],
    ['the outer recipe', (_, transaction) => void transaction.draft.n++],
  ])('if undoing a failed call would lose edits by %s, everything is rolled back', async (_, editMeanwhile) => {
    const { store, listener } = make()
    const outer = store.mutateAsync('a', async (_a, transaction) => {
      const failing = store.mutateAsync('b', async (b) => fail(b.n++, await sleep(10)), { transaction })
      await Promise.allSettled([failing, editMeanwhile(store, transaction)])
    })
    expect((await rejectionOf(outer)).message).toBe('fault')
    expect(listener).not.toHaveBeenCalled()
  })

  test('[G2] the outer transaction cannot commit half of one that joined it', () => {
    const { store } = make()
    const transaction = store.guard('a')
    const inner = store.guard('b', { transaction })
    inner.draft.n++
    expect(() => transaction.commit()).toThrow(BorrowError)
    expect([store.value.b.n, inner.status]).toEqual([0, 'rolledBack'])
  })

  test('a joined transaction ends by itself, by dispose or by its signal', async () => {
    const { store } = make()
    const transaction = store.guard('a')
    {
      using dropped = await store.guardAsync('b', { transaction })
      dropped.draft.n = 5
    }
    const abort = new AbortController()
    store.guard('b', { transaction, signal: abort.signal }).draft.n = 6
    abort.abort()
    const kept = store.guard('b', { transaction })
    kept.draft.n++
    expect(kept.commit().patches).toEqual([])
    expect(() => kept.draft).toThrow(ClosedError)
    expect(transaction.commit().slices).toEqual(['b'])
    expect(store.value.b.n).toBe(1)
  })
})

describe('savepoints', () => {
  test('keep drafts attached that were first read after them', () => {
    const guard = new MutGuard({ rows: [{ n: 0 }, { n: 1 }], when: new Date(0), bytes: Uint8Array.of(0) })
    guard.mutate((draft, tx) => {
      const savepoint = tx.savepoint()
      draft.rows.shift()
      const {
        rows: [second],
        when,
        bytes,
      } = draft
      second.n = when.setTime(9) + (bytes[0] = 9)
      savepoint.rollback()
      expect([second.n, +when, bytes[0]]).toEqual([1, 0, 0])
      second.n = 2
    })
    expect(guard.value).toEqual({ rows: [{ n: 0 }, { n: 2 }], when: new Date(0), bytes: Uint8Array.of(0) })
  })

  test('can be used again, unless an earlier one was', () => {
    const tx = new MutGuard(0).guard()
    const first = tx.savepoint()
    tx.draft = 1
    const second = tx.savepoint()
    for (const value of [2, 3]) {
      tx.draft = value
      second.rollback()
      expect(tx.draft).toBe(1)
    }
    first.rollback()
    expect(tx.draft).toBe(0)
    expect(() => second.rollback()).toThrow(ClosedError)
  })
})

describe('subscribers', () => {
  test('[G8] all see every commit in order, when one of them writes', () => {
    const count = new MutGuard(0)
    const seen = []
    count.subscribe((n) => n < 3 && count.set(n + 1))
    count.subscribe((next, previous) => seen.push([previous, next]))
    count.set(1)
    expect(seen).toEqual([
      [0, 1],
      [1, 2],
      [2, 3],
    ])
  })

  test.each([1, 2])('an endless loop of %i commits each is stopped', (commits) => {
    const onError = vi.fn()
    const count = new MutGuard(0, { onError })
    let isLooping = true
    count.subscribe(() => {
      for (let made = 0; isLooping && made < commits; made++) count.set((n) => n + 1)
    })
    onError.mockImplementation(() => (isLooping = false))
    count.set(1)
    expect(onError.mock.calls[0][0].code).toBe('SUBSCRIBER_LOOP')
    count.set(0)
    expect(count.value).toBe(0)
  })

  test('of a path hear of that path alone, also when its element moves', () => {
    const rows = new MutGuard([{ n: 0 }, { n: 1 }, { n: 2 }])
    const heard = []
    for (const index of [0, 1, 2]) rows.at(index, 'n').subscribe((next) => heard.push([index, next]))
    rows.auto[0].n = 5
    rows.auto[0].other = true
    rows.auto.splice(1, 1)
    expect(heard).toEqual([
      [0, 5],
      [1, 2],
      [2, undefined],
    ])
  })

  test('of other paths are not even read', () => {
    let reads = 0
    const guard = new MutGuard({
      busy: 0,
      quiet: {
        get n() {
          return reads++
        },
      },
    })
    guard.at('quiet', 'n').subscribe(() => {})
    guard.at('busy').set(1)
    expect(reads).toBe(0)
  })

  test('that come or go during a commit do not hear of it', () => {
    const count = new MutGuard(0)
    const listener = vi.fn()
    count.subscribe(() => [unsubscribe(), count.subscribe(listener)])
    const unsubscribe = count.subscribe(listener)
    count.set(1)
    expect(listener).not.toHaveBeenCalled()
  })
})

test('an endless loop of subscribers is stopped when their writes are async too', async () => {
  const count = new MutGuard(0)
  count.use({ save: async () => {} })
  const refusal = new Promise((resolve) => count.subscribe(() => void count.setAsync((n) => n + 1).catch(resolve)))
  await count.setAsync(1)
  expect([(await refusal).code, count.value]).toEqual(['SUBSCRIBER_LOOP', 1001])
})

test('the signal of a joined transaction undoes its edits alone', () => {
  const store = createStore({ a: 0, b: 0 })
  const controller = new AbortController()
  store.mutate('a', (_, transaction) => {
    transaction.draft = 1
    store.guard('b', { transaction, signal: controller.signal }).draft = 2
    controller.abort()
  })
  expect(store.value).toEqual({ a: 1, b: 0 })
})
