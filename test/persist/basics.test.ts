import { MutGuard, StorageError, createStore, draftable } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { memoryStorage, persist } from 'mutguard/persist'
import { describe, expect, test, vi } from 'vitest'
import { persist as zustandPersist, createJSONStorage } from 'zustand/middleware'
import { createStore as createZustand } from 'zustand/vanilla'
import { rejectionOf, thrownBy } from '../support/errors.js'
import {
  asyncStorage,
  contentsOf,
  limitedStorage,
  notesApp,
  reloaded,
  start,
  storageWith,
  threeMethods,
  wrapStorage,
} from '../support/storage.js'
import { deferred, sleep } from '../support/time.js'

describe('a commit', () => {
  test('[G10] is in the storage and the log before a subscriber hears of it', () => {
    const storage = memoryStorage()
    const { store } = start(storage)
    const log = mutationLog(store)
    const seen = []
    store.subscribe(() => seen.push([reloaded(storage).count, log.entries.at(-1).outcome]))
    store.at('count').set(10)
    expect(seen).toEqual([[10, 'committed']])
  })

  test('is one write, as small as the change, however many slices it touches', () => {
    const writes = []
    const { store } = start(
      wrapStorage(memoryStorage(), (method, [, text], call) => call(method !== 'getItem' && writes.push(text))),
    )
    store.at('notes').set(Array.from({ length: 1000 }, (_, id) => ({ id, text: '' })))
    writes.length = 0
    store.mutate((draft) => void [draft.count++, (draft.notes[500].text = 'edited')])
    expect(writes.map((text) => text.length < 250)).toEqual([true])
  })

  test('that does not fit is refused, and the next that fits is saved', () => {
    const storage = limitedStorage(2000)
    const { store, status } = start(storage)
    store.at('count').set(1)
    const listener = vi.fn()
    store.subscribe(listener)
    const error = thrownBy(() => store.mutate((draft) => void [draft.count++, draft.notes.push('x'.repeat(5000))]))
    expect([error instanceof StorageError, error.code, status().error]).toEqual([true, 'STORAGE_FULL', error])
    expect([store.value.count, reloaded(storage).count, listener.mock.calls]).toEqual([1, 1, []])
    store.at('count').set(3)
    expect([reloaded(storage), status()]).toEqual([{ ...notesApp().value, count: 3 }, { phase: 'ready' }])
  })

  test('can be made without end on a state that fills 80% of the quota, however that grew', () => {
    const storage = limitedStorage(5_000_000)
    const { store } = start(storage)
    for (let note = 0; note < 40; note++) store.auto.notes.push({ text: 'x'.repeat(100_000) })
    for (let edit = 0; edit < 2000; edit++) store.at('notes', edit % 40, 'edited').set(`${edit}`.repeat(200))
    expect(reloaded(storage)).toEqual(store.value)
  })

  test.each([
    ['Web Storage', (storage) => storage],
    ['three methods', threeMethods],
  ])('can be made without end with room for only a few entries, on %s', (_, wrap) => {
    const app = () => createStore({ digits: Array.from({ length: 2000 }, () => 0) })
    // How much the last entry that fits leaves over depends on the quota.
    for (let quota = 5000; quota < 5400; quota += 13) {
      const storage = limitedStorage(quota)
      for (let page = 0; page < 4; page++) {
        const { store, saved } = start(wrap(storage), {}, app())
        for (let edit = 0; edit < 15; edit++) store.at('digits', page * 15 + edit).set(1)
        saved.dispose()
      }
      expect(reloaded(storage, {}, app()).digits.lastIndexOf(1)).toBe(59)
    }
  })

  test('by a subscriber of the load is saved', () => {
    const storage = memoryStorage()
    start(storage).store.at('count').set(1)
    const store = notesApp()
    store.at('count').subscribe(() => store.auto.notes.push('loaded'))
    start(storage, {}, store)
    expect(reloaded(storage)).toMatchObject({ count: 1, notes: ['loaded'] })
  })

  test('is taken back from one save if another refuses it', () => {
    const storage = memoryStorage()
    const { store } = start(storage, { slices: ['count'] })
    start(limitedStorage(0), { slices: ['notes'] }, store)
    expect(thrownBy(() => store.mutate((draft) => void [draft.count++, draft.notes.push(1)])).code).toBe('STORAGE_FULL')
    expect(reloaded(storage)).toEqual(notesApp().value)
  })

  test('is compacted into the checkpoint after a pause', async () => {
    vi.useFakeTimers()
    const storage = memoryStorage()
    const { store } = start(storage)
    for (let note = 0; note < 100; note++) {
      store.auto.notes.push(note)
      await vi.advanceTimersByTimeAsync(100)
    }
    expect(storage.length).toBe(101)
    await vi.advanceTimersByTimeAsync(2000)
    vi.useRealTimers()
    // The newest entry stays beside it.
    expect([storage.length, JSON.parse(storage.getItem('app')).state]).toEqual([2, store.value])
  })
})

describe('what is saved', () => {
  test('the chosen slices alone, and what else the save holds stays in it', () => {
    const storage = memoryStorage()
    start(storage).store.set({ count: 1, notes: ['kept'], settings: { theme: 'dark' } })
    const { store } = start(storage, { slices: ['count'] })
    store.at('settings', 'theme').set('blue')
    for (let n = 0; n < 600; n++) store.at('count').set(n % 10)
    expect([store.value.notes, reloaded(storage)]).toEqual([
      [],
      { count: 9, notes: ['kept'], settings: { theme: 'dark' } },
    ])
  })

  test.each([
    [0, 1],
    [null, { a: 1 }],
    [['a'], ['b', 'a']],
    [{ a: 1 }, undefined],
  ])('a lone value (%j)', (initial, next) => {
    const storage = memoryStorage()
    start(storage, {}, new MutGuard(initial)).store.set(next)
    expect(reloaded(storage, {}, new MutGuard(initial))).toEqual(next)
  })

  test("a lone object's actions and getters are left out", () => {
    const make = () =>
      new MutGuard({
        n: 0,
        old: 1,
        action() {},
        get double() {
          return this.n * 2
        },
      })
    const storage = memoryStorage()
    start(storage, {}, make()).store.mutate((draft) => void [draft.n++, delete draft.old, (draft.action = () => {})])
    expect({ ...reloaded(storage, {}, make()) }).toEqual({ n: 1, action: expect.any(Function), double: 2 })
  })

  class Point {
    static [draftable] = true
    x = 1
  }
  class Money {
    #cents
    constructor(cents) {
      this.#cents = cents
    }
    get cents() {
      return this.#cents
    }
  }
  const classes = { Point, Money: { type: Money, save: (money) => money.cents, load: (cents) => new Money(cents) } }

  test.each([1, 600])('[G12] values come back as they were, after %i commits', (commits) => {
    const values = () => [
      new Map([
        [{ key: 1 }, new Set([1n, undefined])],
        [NaN, new Date(5)],
      ]),
      [undefined, NaN, Infinity, -Infinity, -0, 2n ** 70n, { gone: undefined }],
      [Float64Array.of(0.1, NaN), BigInt64Array.of(-1n), Uint8Array.of(1, 2, 3).subarray(1), Buffer.from('hi')],
      [
        { $type: 'Date', value: '2020-01-01T00:00:00.000Z' },
        '2020-01-01T00:00:00.000Z',
        '$type',
        '\ud800</script>\u0000',
      ],
      [JSON.parse('{"__proto__":{"x":1}}'), Object.assign(Object.create(null), { a: 1 })],
      [new Point(), new Money(5n)],
    ]
    const storage = memoryStorage()
    const { store } = start(storage, { classes })
    store.at('notes').set([...values(), new Date(NaN)])
    for (let n = 0; n < commits; n++) store.at('count').set(n % 2)
    const { notes } = reloaded(storage, { classes })
    expect(notes.slice(0, -1)).toStrictEqual(values())
    expect([notes[5][1].cents, notes[6].getTime()]).toEqual([5n, NaN])
  })

  test('edits inside registered classes, and under keys that are objects, are replayed', () => {
    const storage = memoryStorage()
    const { store } = start(storage, { classes })
    store.at('notes').set([new Point(), new Map([[{ k: 1 }, { n: 0 }]]), new Set([{ n: 0 }, { n: 5 }])])
    store.mutate('notes', ([point, map, set]) => void [point.x++, [...map.values()][0].n++, [...set][0].n++])
    expect(reloaded(storage, { classes })).toStrictEqual(store.value)
  })

  test("the class of a slice's root needs no registering", () => {
    class Cart {
      items = []
      add(item) {
        this.items.push(item)
      }
    }
    const storage = memoryStorage()
    for (const item of ['a', 'b']) start(storage, {}, createStore({ cart: new Cart() })).store.auto.cart.add(item)
    const { cart } = reloaded(storage, {}, createStore({ cart: new Cart() }))
    expect([cart instanceof Cart, cart.items]).toEqual([true, ['a', 'b']])
  })

  test.each([
    () => {},
    Symbol('s'),
    /x/,
    new Blob([]),
    new Point(),
    new Money(1),
    {
      get x() {
        return 1
      },
    },
    { [Symbol('s')]: 1 },
  ])('[G12] anything else is refused at the commit, with its path (%#)', (value) => {
    const storage = memoryStorage()
    const { store } = start(storage, { classes: { Money } })
    const error = thrownBy(() => store.auto.notes.push({ bad: value }))
    expect([error.code, error.path.slice(0, 3), store.value.notes, reloaded(storage).notes]).toEqual([
      'NOT_STORABLE',
      ['notes', 0, 'bad'],
      [],
      [],
    ])
  })

  test('a symbol key on saved data is refused too', () => {
    const { store } = start(memoryStorage())
    expect(thrownBy(() => (store.auto.settings[Symbol('s')] = 1)).code).toBe('NOT_STORABLE')
  })
})

describe('a loaded state', () => {
  const saveWith = (notes) => {
    const storage = memoryStorage()
    start(storage).store.at('notes').set(notes)
    return storage
  }

  test('is frozen to the bottom, and leaves the slices that it does not change as they were', () => {
    const notes = [{ tags: ['a'] }, new Map([[{ key: 1 }, new Set([new Date(0)])]]), Object.create(null)]
    const { store } = start(saveWith(notes))
    const [{ tags }, map, bare] = store.value.notes
    const [[key, set]] = map
    expect([store.value, store.value.notes, tags, key, bare].map(Object.isFrozen)).toEqual(Array(5).fill(true))
    for (const write of [() => map.clear(), () => set.clear(), () => [...set][0].setTime(1)])
      expect(thrownBy(write).code).toBe('READ_ONLY')
    expect(store.value.settings).toBe(store.getInitialState().settings)
    store.mutate('notes', (list) => void (list[2].a = 1))
    expect(Object.getPrototypeOf(store.value.notes[2])).toBe(null)
  })

  test('stays unfrozen with freeze: false', () => {
    const { store } = start(saveWith([{}]), {}, createStore({ notes: [] }, { freeze: false }))
    expect([store.value, store.value.notes[0]].map(Object.isFrozen)).toEqual([false, false])
  })

  test('keeps its typed arrays from a predicate that writes', () => {
    const { store } = start(saveWith([{ bytes: Uint8Array.of(1) }]))
    const before = store.value.notes[0].bytes
    store.mutate('notes', (notes) => void notes.some(({ bytes }) => bytes[0]++))
    expect([before[0], store.value.notes[0].bytes[0]]).toEqual([1, 2])
  })

  test('merges with a form that was opened while it loaded', async () => {
    const storage = memoryStorage()
    start(threeMethods(storage)).store.at('settings', 'theme').set('dark')
    const { store, saved } = start(asyncStorage(storage))
    const form = store.guard('settings', { optimistic: true })
    form.draft.font = 'serif'
    await saved.ready
    await form.commitAsync()
    expect(store.value.settings).toEqual({ theme: 'dark', font: 'serif' })
  })
})

describe('new defaults', () => {
  const app = (settings) => createStore({ settings })

  test.each([0, 600])(
    'are filled in at any depth, and what the user deleted stays deleted (%i more commits)',
    (commits) => {
      const storage = memoryStorage()
      const first = start(storage, {}, app({ keys: { save: 's', open: 'o' } }))
      delete first.store.auto.settings.keys.open
      first.saved.dispose()
      const newer = () => app({ keys: { save: 's', open: 'o', quit: 'q', find: 'f' }, font: { size: 12 } })
      const { store } = start(storage, {}, newer())
      expect(store.value.settings).toEqual({ keys: { save: 's', quit: 'q', find: 'f' }, font: { size: 12 } })
      delete store.auto.settings.keys.quit
      for (let n = 0; n <= commits; n++) store.auto.settings.font.size++
      expect(reloaded(storage, {}, newer()).settings).toEqual({
        keys: { save: 's', find: 'f' },
        font: { size: 13 + commits },
      })
    },
  )

  test('a state that a new repair changes goes on being saved correctly', () => {
    const storage = memoryStorage()
    start(storage, {}, new MutGuard([])).store.set(['b', 'b', 'c'])
    const unique = () => new MutGuard([], { repair: (list) => [...new Set(list)] })
    start(storage, {}, unique()).store.at(1).set('edited')
    expect(reloaded(storage, {}, new MutGuard([]))).toEqual(['b', 'edited'])
  })
})

describe('versions', () => {
  test('migrations run in order, once', () => {
    const storage = memoryStorage()
    start(storage).store.auto.notes.push('a')
    const step = (mark) => vi.fn((state) => ({ ...state, notes: state.notes.map((note) => note + mark) }))
    const options = { version: 4, migrations: { 4: step('4'), 3: step(''), 2: step('2') } }
    expect(start(storage, options).store.value.notes).toEqual(['a24'])
    expect(reloaded(storage, options).notes).toEqual(['a24'])
    expect(options.migrations[2]).toHaveBeenCalledOnce()
  })

  test.each([0, 2])("a save of zustand's persist is taken over, with its version (%i)", (version) => {
    const storage = memoryStorage()
    const old = createZustand(
      zustandPersist(() => ({ count: 0, notes: [] }), {
        name: 'app',
        version,
        storage: createJSONStorage(() => storage),
      }),
    )
    old.setState({ count: 3, notes: [{ $type: 'Date' }] })
    const options = { version: 2, migrations: { 2: (state) => ({ ...state, count: state.count + 10 }) } }
    const { store, status } = start(storage, options)
    store.auto.notes.push('new')
    expect([status().phase, reloaded(storage, options)]).toEqual([
      'ready',
      { count: version ? 3 : 13, notes: [{ $type: 'Date' }, 'new'], settings: { theme: 'light' } },
    ])
  })
})

describe('storages', () => {
  test('three synchronous methods are enough', () => {
    const storage = memoryStorage()
    for (const session of [0, 1, 2]) {
      const { store } = start(threeMethods(storage))
      for (let note = 0; note < 300; note++) store.auto.notes.push(session * 300 + note)
    }
    expect(start(threeMethods(storage)).store.value.notes).toEqual([...Array(900).keys()])
  })

  test('[G10] with an async one, subscribers hear only once the write is complete', async () => {
    const inner = memoryStorage()
    const disk = deferred()
    const { store, saved } = start(
      threeMethods(wrapStorage(inner, async (method, _, call) => call(method === 'setItem' && (await disk.promise)))),
    )
    await saved.ready
    const seen = []
    store.subscribe(() => seen.push(reloaded(inner).count))
    expect(thrownBy(() => store.at('count').set(1)).message).toMatch(/mutateAsync.*commitAsync/)
    const writing = Promise.all([store.at('count').setAsync(2), store.at('count').setAsync((n) => n + 1)])
    await sleep(5)
    expect([store.value.count, seen]).toEqual([0, []])
    disk.resolve()
    await writing
    expect(seen).toEqual([2, 3])
  })

  test('[G10] a write before loading has finished waits or is refused, and never wipes the save', async () => {
    const inner = memoryStorage()
    start(threeMethods(inner)).store.at('notes').set(['saved'])
    const { store, saved, status } = start(asyncStorage(inner))
    expect([status().phase, thrownBy(() => store.auto.notes.push('sync')).code, thrownBy(saved.export).code]).toEqual([
      'loading',
      'STORAGE_LOADING',
      'STORAGE_LOADING',
    ])
    const early = store.guard('count')
    early.draft = 5
    await Promise.all([store.mutateAsync('notes', (notes) => notes.push('async')), early.commitAsync()])
    expect(reloaded(inner)).toMatchObject({ count: 5, notes: ['saved', 'async'] })
  })

  test('of a list, the first with data is read, and all are written', async () => {
    const [first, second, third] = [memoryStorage(), memoryStorage(), memoryStorage()]
    start(threeMethods(second)).store.at('count').set(2)
    start(third).store.at('count').set(3)
    const { store, saved } = start([first, asyncStorage(second), third])
    await saved.ready
    expect(reloaded(first).count).toBe(2)
    store.auto.notes.push('a')
    await sleep(5)
    expect([first, second, third].map((storage) => reloaded(storage))).toEqual(Array(3).fill(store.value))
    await saved.clear()
    expect([first.length, second.length, third.length]).toEqual([0, 0, 0])
  })

  test("the first decides a commit, and a mirror's failure is reported", () => {
    const mirror = memoryStorage()
    expect(() =>
      start([limitedStorage(0), mirror])
        .store.at('count')
        .set(1),
    ).toThrow(StorageError)
    expect(mirror.length).toBe(0)
    const { store, errors } = start([memoryStorage(), limitedStorage(0)])
    store.at('count').set(1)
    expect([store.value.count, errors[0].message]).toEqual([1, expect.stringContaining('mirror')])
  })

  test('a large copy reaches its mirror off the hot path, and at the latest on dispose', () => {
    const mirror = memoryStorage()
    const { store, saved } = start([memoryStorage(), mirror])
    store.auto.notes.push('x'.repeat(40_000))
    store.at('count').set(1)
    expect(reloaded(mirror).count).toBe(0)
    saved.dispose()
    expect(reloaded(mirror).count).toBe(1)
  })

  test('on a server it goes on in memory, quietly', () => {
    const warn = vi.spyOn(console, 'warn')
    const { store, status, errors } = start(undefined)
    store.at('count').set(1)
    expect([status().phase, store.value.count, errors, warn.mock.calls]).toEqual(['memory', 1, [], []])
  })
})

describe('the controller', () => {
  test('clear() empties the storage, and goes back to the initial state even if a rule would refuse it', async () => {
    const storage = storageWith({ other: 'kept' })
    const { store, saved } = start(
      storage,
      { slices: ['name'] },
      createStore({ name: MutGuard.wrap('', (name) => name !== ''), tab: 0 }),
    )
    store.set({ name: 'Ada', tab: 1 })
    await saved.clear()
    expect([store.value.name, contentsOf(storage)]).toEqual(['', { other: 'kept' }])
    store.at('name').set('Bo')
    expect(reloaded(storage, {}, createStore({ name: '' }))).toEqual({ name: 'Bo' })
  })

  test.each([(inner) => inner, asyncStorage])('[G15] switchTo() carries nothing over (%#)', async (wrap) => {
    const inner = memoryStorage()
    const { store, saved } = start(wrap(inner), { slices: ['notes'] })
    await store.setAsync({ count: 5, notes: ['of Ada'], settings: {} })
    const form = store.guard('notes', { optimistic: true })
    form.draft.push('half typed')
    const slow = rejectionOf(store.mutateAsync('notes', async (notes) => notes.push(await sleep(5))))
    const switching = saved.switchTo('bo')
    await store.mutateAsync('notes', (notes) => notes.push('of Bo'))
    await switching
    expect([store.value, form.status, (await slow).code]).toEqual([
      { ...notesApp().value, notes: ['of Bo'] },
      'rolledBack',
      'SAVE_CHANGED',
    ])
    await saved.switchTo('app')
    expect(store.value.notes).toEqual(['of Ada'])
  })

  test('after dispose(), commits go on unsaved', async () => {
    const storage = memoryStorage()
    const { store, saved, status } = start(storage)
    saved.dispose()
    store.at('count').set(1)
    expect([storage.length, status().phase, (await rejectionOf(saved.clear())).code]).toEqual([
      0,
      'disposed',
      'INVALID_ARGUMENT',
    ])
  })

  test.each([
    { name: '' },
    { version: 0 },
    { version: 1.5 },
    { migrations: { 2: () => {} } },
    { storage: {} },
    { storage: [] },
    { slices: ['typo'] },
    { slices: 'count' },
  ])('bad options are refused (%j)', (options) => {
    expect(thrownBy(() => persist(notesApp(), { name: 'app', storage: memoryStorage(), ...options })).code).toMatch(
      /INVALID_ARGUMENT|NO_SUCH_SLICE/,
    )
  })
})
