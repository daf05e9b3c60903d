import {
  BorrowError,
  ClosedError,
  MutGuard,
  MutGuardError,
  StorageError,
  ValidationError,
  applyPatches,
  createStore,
} from 'mutguard'
import * as v from 'valibot'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { rejectionOf, thrownBy } from '../support/errors.js'
import { deferred, sleep } from '../support/time.js'

const bank = (options?) =>
  createStore(
    {
      account: MutGuard.wrap({ balance: 100 }, ({ balance }) => balance >= 0 || 'overdrawn'),
      savings: { balance: 0 },
      filter: 'all',
    },
    options,
  )

const transfer =
  (amount) =>
  ({ account, savings }) => {
    account.balance -= amount
    savings.balance += amount
  }

describe('a transaction', () => {
  test('[G1] is invisible until it commits, and gives its Commit', () => {
    const store = bank()
    using tx = store.guard('account', { label: 'pay' })
    tx.draft.balance -= 30
    expect([store.value.account.balance, tx.current().balance, tx.status]).toEqual([100, 70, 'open'])
    expect(tx.commit()).toEqual({
      id: 1,
      label: 'pay',
      origin: 'local',
      slices: ['account'],
      patches: [{ op: 'replace', path: ['account', 'balance'], value: 70 }],
      inversePatches: [{ op: 'replace', path: ['account', 'balance'], value: 100 }],
    })
    expect([store.value.account.balance, tx.status]).toEqual([70, 'committed'])
    expect(thrownBy(() => tx.commit())).toMatchObject({ code: 'CLOSED', reason: 'committed' })
  })

  test.each([
    ['development', 1],
    ['production', 0],
  ])('rolls back when its block ends without a commit (%s: %i warning)', (mode, warnings) => {
    vi.stubEnv('NODE_ENV', mode)
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const store = bank()
    for (const amount of [0, 30]) {
      using tx = store.guard('account')
      tx.draft.balance -= amount
    }
    expect([store.value.account.balance, store.openTransactions()]).toEqual([100, []])
    expect(warn).toHaveBeenCalledTimes(warnings)
  })

  test('[G2] over several slices is all or nothing, and notifies once', () => {
    const store = bank()
    const listener = vi.fn()
    store.subscribe(listener)
    const before = store.value
    expect(() => store.mutate(['account', 'savings'], transfer(500))).toThrow(ValidationError)
    expect(store.value).toBe(before)
    store.mutate(['account', 'savings'], transfer(40))
    expect(listener.mock.calls).toEqual([
      [{ account: { balance: 60 }, savings: { balance: 40 }, filter: 'all' }, before],
    ])
  })

  test('on a list of slices sees those alone, and can replace them', () => {
    const store = bank()
    const tx = store.guard(['savings', 'filter'])
    expect(Object.keys(tx.draft)).toEqual(['savings', 'filter'])
    tx.draft = { savings: { balance: 1 }, filter: 'done' }
    tx.commit()
    expect(store.value).toEqual({ account: { balance: 100 }, savings: { balance: 1 }, filter: 'done' })
  })

  test('that changes nothing runs no rule and tells nobody', () => {
    const [finish, listener, record] = [vi.fn(), vi.fn(), vi.fn()]
    const guard = MutGuard.wrap({ n: 1 }, finish)
    guard.subscribe(listener)
    guard.use({ record })
    guard.set({ n: 1 })
    expect([finish, listener, record].flatMap((spy) => spy.mock.calls)).toEqual([])
  })

  test('runs its steps in order, whatever the order of attaching', () => {
    const steps = []
    const note = (step) => () => void steps.push(`${step} ${store.value.slice.n}`)
    const schema = { '~standard': { validate: () => (steps.length && note('schema')()) || {} } }
    const repair = (draft) => void (draft.n && note('repair')())
    const store = createStore(
      { slice: new MutGuard({ n: 0 }, { repair, schema, finish: note('finish') }) },
      { finish: note('store') },
    )
    store.subscribe(note('subscriber'))
    store.use({ record: note('log') })
    store.use({ save: note('save') })
    store.at('slice', 'n').set(1)
    expect(steps).toEqual(['repair 0', 'schema 0', 'finish 0', 'store 0', 'save 0', 'log 1', 'subscriber 1'])
  })

  test('[G2] that is refused carries its patches, to be tried again', () => {
    const store = bank()
    const error = thrownBy(() => store.mutate(transfer(150)))
    store.mutate((draft) => {
      applyPatches(draft, error.patches)
      draft.account.balance += 50
    })
    expect(store.value).toMatchObject({ account: { balance: 0 }, savings: { balance: 150 } })
  })

  test('can be ended by its own recipe', () => {
    const store = bank()
    store.mutate('account', (draft, tx) => void [(draft.balance = 1), tx.rollback()])
    expect(store.value.account.balance).toBe(100)
    expect(store.mutate('account', (draft, tx) => draft.balance-- && tx.commit()).patches).toHaveLength(1)
  })
})

describe('rules', () => {
  test('finish sees [1], [1, 2] and [1, 2, 3]', () => {
    const seen = []
    const list = MutGuard.wrap([], (next) => seen.push(next))
    for (const n of [1, 2, 3]) list.mutate((draft) => draft.push(n))
    expect(seen).toEqual([[1], [1, 2], [1, 2, 3]])
  })

  test('a class instance brings its own finish, and keeps its methods', () => {
    const seen = []
    class Recorder {
      items = []
      add(item) {
        this.items.push(item)
      }
      finish() {
        seen.push(this.items)
        return this.items.length < 4 || 'full'
      }
    }
    const store = createStore({ recorder: new Recorder() })
    for (const n of [1, 2, 3]) store.mutate('recorder', (recorder) => recorder.add(n))
    expect(seen).toEqual([[1], [1, 2], [1, 2, 3]])
    expect(() => store.slices.recorder.auto.add(4)).toThrow(/full/)
    expect(store.value.recorder).toBeInstanceOf(Recorder)
  })

  test("a plain object's field called finish is no rule", () => {
    const guard = new MutGuard({ n: 0, finish: () => false })
    guard.at('n').set(1)
    expect(guard.value.n).toBe(1)
  })

  test('finish is given the previous value and patches from its slice', () => {
    const finish = vi.fn()
    const store = createStore({ a: MutGuard.wrap({ n: 0 }, finish), b: 0 })
    store.set({ a: { n: 1 }, b: 1 })
    expect(finish.mock.calls).toEqual([
      [{ n: 1 }, { previous: { n: 0 }, patches: [{ op: 'replace', path: ['n'], value: 1 }], origin: 'local' }],
    ])
  })

  test.each([
    [() => false, 'returned false', []],
    [() => 'too big', 'too big', []],
    [() => new Error('too big'), 'too big', []],
    [() => [{ message: 'too big', path: ['n'] }], 'n: too big', ['n']],
    [
      () => {
        throw new RangeError('too big')
      },
      'too big',
      [],
    ],
    [(next) => z.object({ n: z.string('too big') }).parse(next), 'n: too big', ['n']],
  ])('a verdict refuses (%#)', (finish, text, path) => {
    const error = thrownBy(() =>
      createStore({ slice: MutGuard.wrap({ n: 0 }, finish) })
        .at('slice', 'n')
        .set(1),
    )
    expect(error).toBeInstanceOf(MutGuardError)
    expect(error).toMatchObject({
      name: 'ValidationError',
      code: 'INVALID',
      slice: 'slice',
      issues: [{ path, rule: 'finish' }],
    })
    expect(error.message).toContain(text)
  })

  test.each([() => true, () => [], () => undefined, () => 3, (next) => next])('a verdict accepts (%#)', (finish) => {
    const guard = MutGuard.wrap(['a'], finish)
    guard.set(['b'])
    expect(guard.value).toEqual(['b'])
  })

  test.each([
    ['zod', z.object({ users: z.array(z.object({ name: z.string().trim().min(2, 'too short') })) })],
    [
      'valibot',
      v.object({ users: v.array(v.object({ name: v.pipe(v.string(), v.trim(), v.minLength(2, 'too short')) })) }),
    ],
  ])('a %s schema checks, with paths, and transforms nothing', (_, schema) => {
    const guard = new MutGuard({ users: [] }, { schema })
    guard.auto.users.push({ name: ' Ada ' })
    expect(thrownBy(() => guard.auto.users.push({ name: 'x' })).issues).toEqual([
      { message: 'too short', path: ['users', 1, 'name'], rule: 'schema' },
    ])
    expect(guard.value).toEqual({ users: [{ name: ' Ada ' }] })
    expect(() => new MutGuard({ users: [{ name: '' }] }, { schema })).toThrow(ValidationError)
  })

  test('repair edits the draft, for the initial value too, and the patches are those of the result', () => {
    const guard = new MutGuard({ volume: 50 }, { repair: (draft) => (draft.volume = Math.min(draft.volume, 10)) })
    expect(guard.value.volume).toBe(10)
    const commitVolume = (volume) => guard.mutate((draft, tx) => (draft.volume = volume) && tx.commit()).patches
    expect(commitVolume(99)).toEqual([])
    commitVolume(1)
    expect(commitVolume(99)).toEqual([{ op: 'replace', path: ['volume'], value: 10 }])
  })

  test('repair may return the new value', () => {
    const store = createStore({
      level: new MutGuard(0, { repair: (n) => Math.min(n, 10) }),
      tags: new MutGuard([], { repair: (tags) => [...new Set(tags)] }),
    })
    store.set({ level: 99, tags: ['a', 'b', 'a'] })
    expect(store.value).toEqual({ level: 10, tags: ['a', 'b'] })
  })

  test("[G3] the store's finish spans slices", () => {
    const store = bank({
      finish: ({ account, savings }) => account.balance + savings.balance === 100 || 'money is conserved',
    })
    store.mutate(transfer(1))
    expect(thrownBy(() => store.at('savings', 'balance').set(5))).toMatchObject({
      slice: undefined,
      issues: [{ message: 'money is conserved' }],
    })
  })

  test('check() gives the issues, and leaves the transaction open', () => {
    const store = bank()
    const tx = store.guard('account')
    tx.draft.balance = -1
    expect(tx.check()).toEqual([{ message: 'overdrawn', path: [], slice: 'account', rule: 'finish' }])
    tx.draft.balance = 1
    expect(tx.check()).toEqual([])
    tx.commit()
    expect(store.value.account.balance).toBe(1)
  })

  test.each([
    { finish: async () => true },
    { repair: (draft) => (draft.n ? Promise.reject(new Error('late')) : undefined) },
    { schema: { '~standard': { validate: ({ n }) => (n ? Promise.resolve({}) : {}) } } },
  ])('a rule that returns a promise is an error (%#)', (rules) => {
    expect(thrownBy(() => new MutGuard({ n: 0 }, rules).set({ n: 1 })).code).toBe('ASYNC_RULE')
  })

  test('a rule may not write to the store', () => {
    const store = createStore({ a: MutGuard.wrap(0, () => store.at('b').set(1)), b: 0 })
    expect(thrownBy(() => store.at('a').set(1)).code).toBe('WRITE_IN_RULE')
    expect(store.value).toEqual({ a: 0, b: 0 })
  })
})

describe('recipes', () => {
  test.each([
    [0, (n) => n + 1],
    [null, () => ({ name: 'a' })],
    [{ n: 0 }, (state) => ({ ...state, more: 1 })],
    [{ n: 0, other: 0 }, (state) => ({ n: state.n + 1 })],
    [[1], (list) => list.filter((n) => n > 1)],
  ])('[G5] a returned state does not pass in silence (%j)', (value, recipe) => {
    const error = thrownBy(() => new MutGuard(value).mutate(recipe))
    expect([error.code, error.message.includes('set(')]).toEqual(['RECIPE_RESULT', true])
  })

  test('other results are handed back', () => {
    const guard = new MutGuard({ n: 0, list: [1] })
    expect([
      guard.mutate((draft) => ++draft.n),
      guard.mutate((draft) => draft.list),
      guard.mutate(() => ({ ok: false })),
    ]).toEqual([1, [1], { ok: false }])
  })

  test('an async recipe given to mutate is an error, and commits nothing', async () => {
    const guard = new MutGuard({ n: 0 })
    const recipe = async (draft) => {
      draft.n++
      await sleep()
      draft.n++
    }
    expect(thrownBy(() => guard.mutate(recipe)).code).toBe('ASYNC_RECIPE')
    expect(thrownBy(() => guard.set(async () => ({ n: 1 }))).code).toBe('ASYNC_RECIPE')
    await sleep(5)
    expect(guard.value.n).toBe(0)
  })

  test('after a throw in a recipe, a rule or a subscriber, the store works as before', () => {
    const onError = vi.fn()
    const store = bank({ onError })
    const fault = new Error('fault')
    const raise = () => {
      throw fault
    }
    const later = vi.fn()
    expect(thrownBy(() => store.mutate((draft) => raise(transfer(1)(draft))))).toBe(fault)
    expect(() => store.mutate(transfer(999))).toThrow(ValidationError)
    store.subscribe(raise)
    store.subscribe(later)
    store.mutate(transfer(1))
    store.mutate(transfer(1))
    expect([store.value.savings.balance, later.mock.calls.length, onError.mock.calls]).toEqual([
      2,
      2,
      [[fault], [fault]],
    ])
  })
})

describe('slices', () => {
  test('stay live in their store, with earlier parts and subscribers', () => {
    const account = new MutGuard({ balance: 1 })
    const balance = account.at('balance')
    const listener = vi.fn()
    const unsubscribe = balance.subscribe(listener)
    balance.set(2)
    const store = createStore({ account })
    balance.set(3)
    const tx = account.guard()
    expect(() => store.guard('account')).toThrow(BorrowError)
    tx.rollback()
    unsubscribe()
    store.mutate(account, (draft) => draft.balance++)
    expect([store.slices.account === account, account.value, store.getInitialState()]).toEqual([
      true,
      { balance: 4 },
      { account: { balance: 2 } },
    ])
    expect(listener.mock.calls).toEqual([
      [2, 1],
      [3, 2],
    ])
  })

  test.each([
    ['NO_SUCH_SLICE', (store) => store.guard('acount')],
    ['NO_SUCH_SLICE', (store) => store.at('acount').set(1)],
    ['NO_SUCH_SLICE', (store) => store.guard(new MutGuard(1))],
    ['NO_SUCH_SLICE', (store) => store.mutate((draft) => void (draft.extra = 1))],
    ['NO_SUCH_SLICE', (store) => store.mutate((draft) => void delete draft.filter)],
    ['NO_SUCH_SLICE', (store) => store.mutate(['account'], (draft) => void (draft.filter = 'x'))],
    ['NO_SUCH_SLICE', (store) => store.set({ ...store.value, extra: 1 })],
    ['INVALID_ARGUMENT', (store) => store.set({ filter: 'x' })],
    ['INVALID_ARGUMENT', (store) => store.at('filter').set(() => {})],
    ['INVALID_ARGUMENT', (store) => store.guard([])],
    ['INVALID_ARGUMENT', (store) => store.mutate('filter', 'done')],
    ['INVALID_ARGUMENT', (store) => store.guard({ timeoutMs: NaN })],
    ['INVALID_ARGUMENT', (store) => store.subscribe('filter')],
    ['INVALID_ARGUMENT', (store) => store.slices.account.use({})],
    ['INVALID_ARGUMENT', (store) => createStore({ again: store.slices.account })],
    ['INVALID_ARGUMENT', () => createStore(() => ({}))],
    ['INVALID_ARGUMENT', () => new MutGuard(0, () => true)],
    ['INVALID_ARGUMENT', () => new MutGuard(0, { schema: {} })],
  ])('misuse gets %s, and changes nothing (%#)', (code, misuse) => {
    const store = bank()
    const before = store.value
    expect(thrownBy(() => misuse(store)).code).toBe(code)
    expect([store.value === before, store.openTransactions()]).toEqual([true, []])
  })
})

describe('extensions', () => {
  test('when one save fails, those before it are taken back', () => {
    const store = bank()
    const revert = vi.fn()
    store.use({ save() {}, revert })
    const broken = store.use({
      save() {
        throw new Error('disk on fire')
      },
    })
    const error = thrownBy(() => store.at('filter').set('done'))
    expect([
      error instanceof StorageError,
      error.message.includes('disk on fire'),
      revert.mock.calls.length,
      store.value.filter,
    ]).toEqual([true, true, 1, 'all'])
    broken.dispose()
    store.at('filter').set('done')
    expect(store.value.filter).toBe('done')
  })

  test('a fault in a record hook never fails a commit', () => {
    const onError = vi.fn()
    const store = bank({ onError })
    store.use({ record: () => JSON.parse('{') })
    store.at('filter').set('done')
    expect([store.value.filter, onError.mock.calls.length]).toEqual(['done', 1])
  })

  test('while a commit awaits its storage, it is untouchable and others wait their turn', async () => {
    const store = bank()
    const disk = deferred()
    const saved = []
    store.use({
      save: ({ slices }) => (slices[0] === 'filter' ? undefined : disk.promise.then(() => void saved.push(slices[0]))),
    })
    const abort = new AbortController()
    const tx = store.at('account', 'balance').guard({ signal: abort.signal, timeoutMs: 1 })
    tx.draft = 1
    const first = tx.commitAsync()
    const second = store.at('savings', 'balance').setAsync(2)
    abort.abort()
    tx[Symbol.dispose]()
    await sleep(10)
    expect([tx.status, store.value.account.balance]).toEqual(['committing', 100])
    expect(() => (tx.draft = 5)).toThrow(ClosedError)
    expect(thrownBy(() => store.at('account', 'note').set('x')).code).toBe('COMMIT_IN_PROGRESS')
    store.at('filter').set('unsaved slices go on')
    disk.resolve()
    await Promise.all([first, second])
    expect([saved, store.value]).toEqual([
      ['account', 'savings'],
      { account: { balance: 1 }, savings: { balance: 2 }, filter: 'unsaved slices go on' },
    ])
  })

  test('a save that rejects refuses the commit, and a synchronous commit cannot wait for one', async () => {
    const store = bank()
    store.use({
      save: ({ next }) => (next.filter === 'bad' ? Promise.reject(new Error('offline')) : Promise.resolve()),
    })
    expect((await rejectionOf(store.at('filter').setAsync('bad'))).code).toBe('STORAGE_FAILED')
    expect(thrownBy(() => store.at('filter').set('good')).code).toBe('STORAGE_ASYNC')
    await store.at('filter').setAsync('good')
    expect(store.value.filter).toBe('good')
  })

  test('an edit passes borrows only if it is already saved, and then has no previous value', () => {
    const finish = vi.fn()
    const store = createStore({ a: MutGuard.wrap({ x: 0, y: 0 }, finish) })
    const save = vi.fn()
    const extension = store.use({ save })
    const tx = store.guard('a')
    tx.draft.y = 1
    const patches = [{ op: 'replace', path: ['a', 'x'], value: 1 }]
    expect(() => extension.commit({ patches }, { origin: 'undo' })).toThrow(BorrowError)
    extension.commit({ patches }, { origin: 'remote' })
    expect([finish.mock.calls[0][1].previous, save.mock.calls]).toEqual([undefined, []])
    tx.commit()
    expect(store.value.a).toEqual({ x: 1, y: 1 })
  })
})
