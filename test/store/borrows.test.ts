import { BorrowError, MutGuard, ValidationError, createStore } from 'mutguard'
import { describe, expect, test, vi } from 'vitest'
import { rejectionOf, thrownBy } from '../support/errors.js'
import { deferred, sleep } from '../support/time.js'

const make = (options?) =>
  createStore(
    {
      user: { name: 'a', address: { city: 'Rome' } },
      rows: [{ n: 0 }, { n: 1 }, { n: 2 }],
      count: 0,
      byId: new Map([[1, { n: 0 }]]),
    },
    options,
  )

describe('paths', () => {
  test('transactions that do not overlap are open together, and commit in any order', () => {
    const store = make()
    const open = [
      store.at('user', 'name'),
      store.at('user', 'address', 'city'),
      store.at('rows', 1, 'n'),
      store.at('byId', 1, 'n'),
    ].map((part) => part.guard())
    open.forEach((tx, index) => (tx.draft = `edit ${index}`))
    for (const index of [2, 0, 3, 1]) open[index].commit()
    const { user, rows, byId } = store.value
    expect([user.name, user.address.city, rows[1].n, byId.get(1).n]).toEqual(['edit 0', 'edit 1', 'edit 2', 'edit 3'])
  })

  test("[G3] each commit runs the whole slice's rules, on the merged state", () => {
    const pair = MutGuard.wrap({ a: 0, b: 0 }, ({ a, b }) => a + b <= 1)
    const [a, b] = [pair.at('a').guard(), pair.at('b').guard()]
    a.draft = b.draft = 1
    a.commit()
    expect(() => b.commit()).toThrow(ValidationError)
  })

  test.each([[[]], [['rows']], [['rows', 1]], [['rows', '1']], [['rows', 1, 'n']]])(
    'an overlap at %j names the holder',
    (path) => {
      const store = make()
      const holder = store.at('rows', 1).guard({ label: 'editor' })
      const error = thrownBy(() => store.at(...path).guard())
      expect(error).toBeInstanceOf(BorrowError)
      expect(error.message).toMatch(/"editor" on rows\[1\][^]*borrows\.test\.ts/)
      expect(store.at(...path).tryGuard()).toBeUndefined()
      holder.rollback()
      expect(store.at(...path).tryGuard().status).toBe('open')
    },
  )

  test('a missing path reads as undefined and can be set, but nothing below it can be guarded', () => {
    const store = make()
    expect(store.at('user', 'phone', 'home').value).toBeUndefined()
    for (const path of [
      ['user', 'phone', 'home'],
      ['count', 'x'],
      ['rows', 4],
      ['rows', 'length'],
    ]) {
      expect(thrownBy(() => store.at(...path).guard()).code).toBe('NO_SUCH_PATH')
    }
    store.at('user', 'phone').set({ home: 1 })
    store.at('rows', 3).set({ n: 3 })
    expect([store.value.user.phone, store.value.rows.length, store.openTransactions()]).toEqual([{ home: 1 }, 4, []])
  })

  test('settled() resolves when the last transaction has closed', async () => {
    const store = make()
    await store.settled()
    const [first, second] = [store.guard('user', { label: 'first' }), store.guard('rows', { optimistic: true })]
    const onSettled = vi.fn()
    void store.settled().then(onSettled)
    expect(store.openTransactions()).toMatchObject([
      { label: 'first', paths: [['user']], optimistic: false },
      { optimistic: true },
    ])
    first.commit()
    await sleep()
    expect(onSettled).not.toHaveBeenCalled()
    second.rollback()
    await sleep()
    expect(onSettled).toHaveBeenCalledOnce()
  })
})

describe('waiting', () => {
  test('[G6] 1,000 concurrent read-await-write increments give 1,000', async () => {
    const counter = new MutGuard({ n: 0 })
    const increment = async (draft) => {
      const { n } = draft
      await Promise.resolve()
      draft.n = n + 1
    }
    await Promise.all(Array.from({ length: 1000 }, () => counter.mutateAsync(increment)))
    expect(counter.value.n).toBe(1000)
  })

  test('a wide borrow is not starved by narrow ones that come later', async () => {
    const store = make()
    const order = []
    const holder = store.at('rows', 0).guard()
    const waits = Object.entries({
      wide: store.at('rows'),
      narrow: store.at('rows', 1),
      unrelated: store.at('user'),
    }).map(([name, part]) => part.mutateAsync(() => void order.push(name)))
    await sleep()
    holder.rollback()
    await Promise.all(waits)
    expect(order).toEqual(['unrelated', 'wide', 'narrow'])
  })

  test('slices asked for in opposite orders do not deadlock', async () => {
    const store = createStore({ a: 0, b: 0 })
    const both = (names) => store.mutateAsync(names, async (draft) => void [await sleep(), draft.a++, draft.b++])
    await Promise.all([both(['a', 'b']), both(['b', 'a']), both(['a', 'b'])])
    expect(store.value).toEqual({ a: 3, b: 3 })
  })

  test('a signal cancels a wait, and those behind it go on', async () => {
    const store = make()
    const abort = new AbortController()
    store.at('rows', 0).guard()
    const cancelled = rejectionOf(store.guardAsync('rows', { signal: abort.signal }))
    const behind = store.at('rows', 1).guardAsync()
    abort.abort('changed my mind')
    expect([await cancelled, (await behind).status]).toEqual(['changed my mind', 'open'])
    expect(await rejectionOf(store.guardAsync('count', { signal: abort.signal }))).toBe('changed my mind')
  })

  test('a signal rolls an open transaction back, even while its recipe hangs', async () => {
    const store = make()
    const abort = new AbortController()
    const tx = store.guard('rows', { signal: abort.signal })
    const hanging = store.mutateAsync('user', (user) => deferred((user.name = 'b')).promise, {
      signal: abort.signal,
    })
    abort.abort('stop')
    expect([await rejectionOf(hanging), store.value.user.name, store.openTransactions()]).toEqual(['stop', 'a', []])
    expect(thrownBy(() => tx.draft)).toMatchObject({ reason: 'aborted', cause: 'stop' })
  })

  test('waitMs limits the wait, not the work', async () => {
    const store = make()
    store.guard('rows', { label: 'slow' })
    const error = await rejectionOf(store.guardAsync('rows', { waitMs: 5 }))
    expect([error.code, error.message.includes('"slow"')]).toEqual(['WAIT_TIMEOUT', true])
    await store.mutateAsync('user', async (user) => void [await sleep(20), (user.name = 'b')], { waitMs: 1 })
    expect(store.value.user.name).toBe('b')
  })

  test('a recipe that awaits its own borrow times out, and the inner half never commits alone', async () => {
    const store = make({ timeoutMs: 10, onLeak() {} })
    let inner
    const outer = store.mutateAsync('user', async (user) => {
      user.name = 'outer'
      await (inner = store.at('user', 'address', 'city').setAsync('inner'))
    })
    expect((await rejectionOf(outer)).reason).toBe('timeout')
    const error = await rejectionOf(inner)
    expect([error.code, error.message.includes('{ transaction }')]).toEqual(['HOLDER_TIMEOUT', true])
    expect(store.value).toEqual(make().value)
  })

  test('a waiter whose path has gone is refused, and holds nothing', async () => {
    const store = make()
    const holder = store.guard('user')
    const waiting = rejectionOf(store.at('user', 'address', 'city').guardAsync())
    delete holder.draft.address
    holder.commit()
    expect([(await waiting).code, store.openTransactions()]).toEqual(['NO_SUCH_PATH', []])
  })
})

describe('optimistic transactions', () => {
  function race(mine, theirs, state = make().value) {
    const guard = new MutGuard(state)
    const tx = guard.guard({ optimistic: true })
    mine(tx.draft)
    for (const recipe of [theirs].flat()) guard.mutate((draft) => void recipe(draft))
    tx.commit()
    return guard.value
  }

  test('different fields merge', () => {
    expect(
      race(
        (d) => (d.user.name = 'b'),
        (d) => (d.user = { ...d.user, age: 3 }),
      ).user,
    ).toEqual({ name: 'b', address: { city: 'Rome' }, age: 3 })
  })

  test.each([
    ['the same field', (d) => (d.user.name = 'b'), (d) => (d.user.name = 'c'), ['user', 'name']],
    ['the same field, to the same value', (d) => d.count++, (d) => d.count++, ['count']],
    ['the same new key', (d) => d.byId.set(2, 1), (d) => d.byId.set(2, 1), ['byId', 2]],
    [
      'a parent that is gone',
      (d) => (d.user.address.city = 'Oslo'),
      (d) => delete d.user.address,
      ['user', 'address', 'city'],
    ],
    ['a removed element', (d) => d.rows[1].n++, (d) => d.rows.splice(1, 1), ['rows', 1, 'n']],
    [
      'an element that another has replaced',
      (d) => (d.rows[1].done = true),
      (d) => (d.rows[1] = { n: 9 }),
      ['rows', 1, 'done'],
    ],
    ['removing what another edited', (d) => d.rows.pop(), (d) => d.rows[2].n++, ['rows', 2]],
  ])('[G6] %s is a conflict', (_, mine, theirs, path) => {
    expect(thrownBy(() => race(mine, theirs))).toMatchObject({
      name: 'ConflictError',
      paths: [path],
      patches: [{ path }],
    })
  })

  test('an edit follows its element', () => {
    const { rows } = race(
      (d) => (d.rows[1].mine = true),
      [(d) => d.rows.unshift('a', 'b'), (d) => (d.rows = d.rows.filter((row) => row.n !== 0))],
    )
    expect(rows).toEqual(['a', 'b', { n: 1, mine: true }, { n: 2 }])
  })

  test('appends to one list all survive, in order', () => {
    expect(race((d) => d.push('m1', 'm2'), [(d) => d.push('t1'), (d) => d.push('t2')], [0])).toEqual([
      0,
      't1',
      't2',
      'm1',
      'm2',
    ])
  })

  test("a Map's numeric keys do not shift like indices", () => {
    expect([
      ...race(
        (d) => d.byId.get(1).n++,
        (d) => d.byId.set(0, 'new'),
      ).byId,
    ]).toEqual([
      [1, { n: 1 }],
      [0, 'new'],
    ])
  })

  test('check() reports a conflict before the commit does', () => {
    const store = make()
    const tx = store.guard('user', { optimistic: true })
    tx.draft.name = 'mine'
    store.auto.user.name = 'theirs'
    expect(tx.check()).toMatchObject([{ rule: 'merge', slice: 'user', path: ['name'] }])
  })

  test('cannot commit into what is borrowed, nor move it', () => {
    const store = make()
    store.at('rows', 1).guard()
    const optimistically = (recipe) => store.mutate('rows', recipe, { optimistic: true })
    expect(() => optimistically((rows) => rows[1].n++)).toThrow(BorrowError)
    expect(() => optimistically((rows) => rows.shift())).toThrow(BorrowError)
    optimistically((rows) => rows[2].n++)
    expect(store.value.rows).toEqual([{ n: 0 }, { n: 1 }, { n: 3 }])
  })

  test('a borrower whose element a repair has moved still edits that element', () => {
    const dropDone = (rows) => rows.filter((row) => !row.done)
    const rows = new MutGuard([{ name: 'a' }, { name: 'b' }, { name: 'c' }], { repair: dropDone })
    const tx = rows.at(1).guard()
    tx.draft.name = 'B'
    rows.at(0, 'done').set(true)
    tx.commit()
    expect(rows.value).toEqual([{ name: 'B' }, { name: 'c' }])
  })
})

test('guarding past the end of an array names its length', () => {
  expect(thrownBy(() => new MutGuard([1]).at(5).set(1)).message).toContain('array of length 1')
})
