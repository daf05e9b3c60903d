import { MutGuard, createStore } from 'mutguard'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { runModule } from '../support/process.js'
import { collectGarbage, sleep } from '../support/time.js'

function make(options?) {
  const leaks = []
  const records = []
  const store = createStore(
    { doc: { rows: [{ n: 0 }], when: new Date(0), map: new Map() } },
    { onLeak: (leak) => leaks.push(leak), ...options },
  )
  store.use({ record: (record) => records.push(record) })
  return { store, leaks, records }
}

/** Runs a program against the built package, in a process of its own. */
function runProgram(code, prelude = '') {
  const source = `${prelude}; const { MutGuard } = await import('mutguard'); ${code}`
  return runModule(source)
}

describe('a dropped transaction', () => {
  const { signal } = new AbortController()

  test.each([
    ['guard', (store) => void (store.guard('doc', { label: 'lost', signal }).draft.rows[0].n = 1)],
    [
      'guardAsync',
      (store) =>
        void store
          .guardAsync('doc', { label: 'lost', signal, waitMs: 60_000 })
          .then((tx) => void (tx.draft.rows[0].n = 1)),
    ],
    [
      'a recipe that never ends',
      (store) =>
        void store.mutateAsync('doc', (doc) => new Promise(() => doc.rows.pop()), { label: 'lost' }).catch(() => {}),
    ],
  ])('[G7] from %s is rolled back by the collector, and the next in line goes on', async (_, leak) => {
    const { store, leaks, records } = make()
    leak(store)
    const next = store.at('doc', 'rows', 0, 'n').setAsync((n) => n + 10)
    await collectGarbage(() => leaks.length > 0)
    expect(leaks).toEqual([
      { reason: 'collected', label: 'lost', path: ['doc'], stack: expect.stringContaining('watchdog.test.ts') },
    ])
    await next
    expect([store.value.doc.rows, records.map(({ outcome }) => outcome)]).toEqual([
      [{ n: 10 }],
      ['leaked', 'committed'],
    ])
  })

  test.each([
    ['a nested object', (doc) => doc.rows[0]],
    ['an array', (doc) => doc.rows],
    ['a Map', (doc) => doc.map],
    ['a Date', (doc) => doc.when],
  ])('lives as long as its draft of %s does', async (_, pick) => {
    const { store, leaks } = make()
    const kept = [pick(store.guard('doc').draft)]
    await collectGarbage(undefined, 5)
    expect([leaks, kept.length]).toEqual([[], 1])
    kept.pop()
    await collectGarbage(() => leaks.length > 0)
    expect(leaks).toHaveLength(1)
  })

  test('10,000 of them are all freed, with their memory', async () => {
    let leaks = 0
    const cells = new MutGuard(Array(10_000).fill(0), { onLeak: () => leaks++ })
    const payloads = cells.value.map((_, index) => {
      const payload = Array(100).fill(index)
      cells.at(index).guard().draft = payload
      return new WeakRef(payload)
    })
    await collectGarbage(() => leaks === 10_000)
    expect([leaks, cells.openTransactions(), payloads.filter((payload) => payload.deref())]).toEqual([10_000, [], []])
  })
})

describe('the deadline', () => {
  test('[G7] rolls back, and later use says why', async () => {
    const { store, leaks } = make({ timeoutMs: 5 })
    const tx = store.guard('doc')
    const { rows } = tx.draft
    await store.settled()
    expect([leaks[0].reason, tx.status]).toEqual(['timeout', 'rolledBack'])
    const error = thrownBy(() => rows.push(1))
    expect([error.reason, error.message.includes('timeoutMs')]).toEqual(['timeout', true])
  })

  test('is 30 s by default, none if optimistic, and warns on the console by default', async () => {
    vi.useFakeTimers()
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const store = createStore({ a: 0, b: 0, c: new MutGuard(0, { timeoutMs: Infinity }) })
    const open = [store.guard('a', { label: 'slow' }), store.guard('b', { optimistic: true }), store.guard('c')]
    await vi.advanceTimersByTimeAsync(29_999)
    expect(warn).not.toHaveBeenCalled()
    await vi.advanceTimersByTimeAsync(3_600_000)
    vi.useRealTimers()
    expect(open.map(({ status }) => status)).toEqual(['rolledBack', 'open', 'open'])
    expect(warn.mock.calls).toEqual([[expect.stringContaining('"slow" on a leaked')]])
  })

  test('a transaction that ends in time is no leak', async () => {
    const { store, leaks } = make({ timeoutMs: 200 })
    await store.mutateAsync('doc', () => sleep(1))
    await sleep(220)
    await collectGarbage(undefined, 3)
    expect(leaks).toEqual([])
  })

  test('does not keep Node running', () => {
    expect(runProgram('globalThis.tx = new MutGuard(0).guard()')).toMatchObject({ status: 0, stderr: '' })
  })

  test('a process that waits for the borrow stays until it gets it, with no FinalizationRegistry, WeakRef or Symbol.dispose', () => {
    const prelude = `delete globalThis.FinalizationRegistry; delete globalThis.WeakRef
      const native = Symbol
      globalThis.Symbol = Object.assign((name) => native(name), { for: native.for, iterator: native.iterator })`
    const code = `const count = new MutGuard(0, { timeoutMs: 50, onLeak: ({ reason }) => console.log(reason) })
      count.guard()[Symbol.for('Symbol.dispose')]()
      count.guard()
      count.setAsync(1).then(() => console.log(count.value))`
    expect(runProgram(code, prelude)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^timeout\n.*1.*\n$/) })
  })
})
