import { MutGuard, UsageError, ValidationError } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { describe, expect, test, vi } from 'vitest'
import { rejectionOf, thrownBy } from '../support/errors.js'
import { deferred, sleep } from '../support/time.js'
import { bank, setBalance } from './bank.js'

const labelsOf = (log) => log.entries.map(({ label }) => label)

describe('an entry', () => {
  test('tells what a commit changed, when, and for how long it was open', () => {
    const store = bank()
    const log = mutationLog(store)
    vi.spyOn(Date, 'now').mockReturnValue(1234)
    const clock = vi.spyOn(performance, 'now').mockReturnValue(10)
    const tx = store.guard('account', { label: 'pay' })
    tx.draft.balance -= 30
    clock.mockReturnValue(17)
    tx.commit()
    expect(log.entries).toEqual([
      {
        id: 1,
        outcome: 'committed',
        label: 'pay',
        origin: 'local',
        slices: ['account'],
        patches: [{ op: 'replace', path: ['account', 'balance'], value: 70 }],
        inversePatches: [{ op: 'replace', path: ['account', 'balance'], value: 100 }],
        time: 1234,
        duration: 7,
      },
    ])
  })

  test('tells of a refusal, a rollback and a leak', async () => {
    const leaked = deferred()
    const store = bank({ onLeak: leaked.resolve })
    const log = mutationLog(store)
    const refusal = thrownBy(() => setBalance(store, -1))
    const thrown = thrownBy(() =>
      store.mutate('savings', (savings) => {
        savings.balance = 5
        throw new Error('no')
      }),
    )
    store.guard('filter', { timeoutMs: 1 })
    const borrowed = thrownBy(() => store.at('filter').set('done'))
    await Promise.all([leaked.promise, sleep(5)])
    expect(log.entries).toMatchObject([
      { outcome: 'refused', error: refusal, slices: ['account'], patches: [{ value: -1 }] },
      { outcome: 'rolledBack', error: thrown, slices: ['savings'], patches: [{ value: 5 }] },
      { outcome: 'refused', error: borrowed, slices: ['filter'], label: 'filter' },
      {
        outcome: 'leaked',
        slices: ['filter'],
        leak: { reason: 'timeout', stack: expect.stringContaining('log.test') },
      },
    ])
    expect(log.entries[0].error).toBe(refusal)
  })

  test("without a label takes the recipe's name, or the changed path", () => {
    const store = bank()
    const log = mutationLog(store)
    store.mutate('account', function deposit(account) {
      account.balance++
    })
    setBalance(store, 1)
    store.mutate(({ account, savings }) => void (account.balance++, savings.balance++))
    expect(labelsOf(log)).toEqual(['deposit', 'account.balance', 'account, savings'])
  })

  test('of a lone MutGuard has paths from its value', () => {
    const count = new MutGuard(0)
    const log = mutationLog(count)
    count.set(1)
    expect(log.entries).toMatchObject([{ label: 'the root', slices: [], patches: [{ path: [], value: 1 }] }])
  })
})

describe('the log', () => {
  test.each([
    [undefined, 500],
    [3, 3],
  ])('with a limit of %s keeps the last %i entries', (limit, kept) => {
    const store = bank()
    const log = mutationLog(store, { limit })
    for (let balance = 1001; balance <= 1600; balance++) setBalance(store, balance)
    expect(log.entries.map(({ patches }) => patches[0].value)).toEqual(
      Array.from({ length: kept }, (_, index) => 1601 - kept + index),
    )
  })

  test('hands out a read-only array, which stays the same until the log changes', () => {
    const store = bank()
    const log = mutationLog(store)
    setBalance(store, 1)
    const { entries } = log
    setBalance(store, 1)
    expect(log.entries).toBe(entries)
    expect(() => entries.pop()).toThrow(TypeError)
    setBalance(store, 2)
    expect([entries.length, log.entries.length]).toEqual([1, 2])
  })

  test('tells subscribers of entries and of clear, until they leave or it is disposed', () => {
    const store = bank()
    const log = mutationLog(store)
    const heard = []
    const leave = log.subscribe((entry) => heard.push([entry?.label, log.entries.length]))
    setBalance(store, 1, { label: 'one' })
    log.clear()
    leave()
    setBalance(store, 2, { label: 'two' })
    log.dispose()
    setBalance(store, 3)
    expect(heard).toEqual([
      ['one', 1],
      [undefined, 0],
    ])
    expect(labelsOf(log)).toEqual(['two'])
  })

  test('with a faulty subscriber fails no commit, and still tells the others', () => {
    const onError = vi.fn()
    const store = bank({ onError })
    const log = mutationLog(store)
    const fault = new Error('fault')
    const other = vi.fn()
    log.subscribe(() => {
      throw fault
    })
    log.subscribe(other)
    setBalance(store, 1)
    expect([store.value.account.balance, other.mock.calls.length, onError.mock.calls]).toEqual([1, 1, [[fault]]])
  })

  test.each([
    [() => mutationLog({}), 'takes a store'],
    [() => mutationLog(bank(), null), 'must be an object'],
    [() => mutationLog(bank(), { limit: 0 }), 'limit must be'],
    [() => mutationLog(bank(), { limit: '5' }), 'limit must be'],
    [() => mutationLog(bank()).subscribe(), 'takes a function'],
  ])('refuses bad input: %s', (call, message) => {
    expect(call).toThrow(UsageError)
    expect(call).toThrow(message)
  })
})

describe('a jump', () => {
  test('commits the state after an entry, backwards or forwards, and is logged', async () => {
    const store = bank()
    const log = mutationLog(store)
    setBalance(store, 1)
    thrownBy(() => setBalance(store, -1))
    store.at('filter').set('done')
    const [first, refused, last] = log.entries
    const states = []
    for (const entry of [first, last, refused]) {
      await log.jumpTo(entry)
      states.push([store.value.account.balance, store.value.filter])
    }
    expect(states.join(' ')).toBe('1,all 1,done 1,all')
    expect(log.entries[3]).toMatchObject({ origin: 'jump', outcome: 'committed', label: 'jump to #1' })
  })

  test('can be refused by a rule', async () => {
    let least = 0
    const count = MutGuard.wrap(0, (value) => value >= least)
    const log = mutationLog(count)
    count.set(1)
    count.set((least = 2))
    expect(await rejectionOf(log.jumpTo(log.entries[0]))).toBeInstanceOf(ValidationError)
    expect([count.value, log.entries[2].outcome]).toEqual([2, 'refused'])
  })

  test('to an entry that has left the log is an error', async () => {
    const store = bank()
    const log = mutationLog(store, { limit: 1 })
    setBalance(store, 1)
    const [gone] = log.entries
    setBalance(store, 2)
    await expect(log.jumpTo(gone)).rejects.toThrow('not in this log')
  })
})
