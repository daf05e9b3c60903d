// Starting, switching, clearing and stopping, while other things go on.
import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { rejectionOf, thrownBy } from '../support/errors.js'
import {
  VERSION_2,
  asyncStorage,
  contentsOf,
  notesApp,
  reloaded,
  slowStorage,
  start,
  threeMethods,
} from '../support/storage.js'
import { sleep } from '../support/time.js'

const savedOn = (inner, options?) => start(threeMethods(inner), options).store.value
const push = (store, note) => store.mutateAsync('notes', (notes) => void notes.push(note))

/** A store whose write of the note 'pending' has begun and not landed. */
async function withPendingWrite(storageOf = (slow) => slow) {
  const inner = memoryStorage()
  const storage = storageOf(slowStorage(inner))
  const app = start(storage)
  await push(app.store, 'first')
  const pending = push(app.store, 'pending')
  await sleep(1)
  return { ...app, inner, storage, pending }
}

describe('two calls of persist on one store', () => {
  test.each([[undefined], [['notes', 'count']]])(
    'may not save the same slice (%j), until one is disposed',
    (slices) => {
      const { store, saved } = start(memoryStorage(), { slices: ['notes'] })
      expect(thrownBy(() => start(memoryStorage(), { slices }, store)).message).toContain('already saves')
      saved.dispose()
      expect(start(memoryStorage(), { slices }, store).status().phase).toBe('ready')
    },
  )

  test.each([threeMethods, asyncStorage])('switch one after the other, and wipe neither save (%#)', async (wrap) => {
    const storages = [memoryStorage(), memoryStorage()]
    const { store, saved: first } = start(storages[0], { slices: ['count'] })
    const { saved: second } = start(wrap(storages[1]), { slices: ['notes'] }, store)
    const alice = { count: 1, notes: ['alice'], settings: { theme: 'not saved' } }
    await store.setAsync(alice)
    for (const saved of [first, second]) await saved.switchTo('bob')
    expect(store.value).toEqual(notesApp().value)
    for (const saved of [first, second]) await saved.switchTo('app')
    expect(store.value).toEqual({ ...alice, settings: { theme: 'light' } })
  })
})

describe('while a write is on its way', () => {
  test.each([
    ['switchTo', (saved) => saved.switchTo('bob'), 'bob'],
    ['clear', (saved) => saved.clear(), 'app'],
  ])('%s refuses what a subscriber writes in answer to it', async (_, leave, name) => {
    const { store, saved, inner, pending } = await withPendingWrite()
    let answer
    const unsubscribe = store.subscribe(({ notes }) => {
      unsubscribe()
      answer = rejectionOf(store.at('settings', 'theme').setAsync(notes.join()))
    })
    await Promise.all([leave(saved), pending])
    expect([(await answer).code, store.value, savedOn(inner, { name })]).toEqual([
      'SAVE_CHANGED',
      notesApp().value,
      notesApp().value,
    ])
  })

  test('clear leaves nothing in a mirror', async () => {
    const mirror = memoryStorage()
    const { saved, inner, pending } = await withPendingWrite((slow) => [slow, mirror])
    await Promise.all([saved.clear(), pending])
    expect([contentsOf(inner), contentsOf(mirror)]).toEqual([{}, {}])
  })

  test.each(['the same store', 'a new store'])('persist after dispose waits for it, on %s', async (which) => {
    const { store, saved, inner, storage, pending } = await withPendingWrite()
    saved.dispose()
    const next = which === 'a new store' ? start(storage) : start(slowStorage(inner), {}, store)
    await Promise.all([pending, push(next.store, 'last')])
    expect([next.store.value.notes, savedOn(inner).notes]).toEqual(Array(2).fill(['first', 'pending', 'last']))
  })

  test('import takes its turn among the writes', async () => {
    const { store, saved, inner } = await withPendingWrite()
    const origins = []
    store.use({ record: ({ origin }) => origins.push(origin) })
    const text = JSON.stringify({ mutguard: 1, version: 1, state: { notes: ['imported'] } })
    await Promise.all([push(store, 'queued'), saved.import(text), push(store, 'after')])
    expect([savedOn(inner).notes, origins]).toEqual([
      ['imported', 'after'],
      ['local', 'local', 'import', 'local'],
    ])
  })
})

test('a storage that reads at once and writes later refuses set, and saves the setAsync that follows', async () => {
  const inner = memoryStorage()
  const { store } = start({ ...slowStorage(inner), getItem: inner.getItem })
  expect(thrownBy(() => store.auto.notes.push('refused')).code).toBe('STORAGE_ASYNC')
  await push(store, 'saved')
  await sleep(30)
  expect([store.value.notes, savedOn(inner).notes]).toEqual([['saved'], ['saved']])
})

describe('a later release', () => {
  function saveOf(slices, recipe, storage = memoryStorage(), options = {}) {
    const { store, saved } = start(storage, options, createStore(slices))
    store.mutate(recipe)
    saved.dispose()
    return storage
  }

  test('that requires a new default keeps the commits that two tabs once merged', () => {
    const storage = memoryStorage()
    const tabs = [0, 1].map(() => start(storage, {}, new MutGuard({ a: 0, b: 0 })))
    tabs[0].store.at('a').set(1)
    tabs[1].store.at('b').set(1)
    expect(
      reloaded(
        storage,
        {},
        MutGuard.wrap({ a: 0, b: 0, c: 7 }, ({ c }) => c === 7),
      ),
    ).toEqual({ a: 1, b: 1, c: 7 })
  })

  test('keeps in the save what it has no slice for', () => {
    const storage = saveOf({ a: 0, b: 0 }, (draft) => void (draft.b = 5))
    start(storage, VERSION_2, createStore({ a: 0 }))
      .store.at('a')
      .set(1)
    expect(reloaded(storage, VERSION_2, createStore({ a: 0, b: 0 }))).toEqual({ a: 1, b: 5 })

    storage.setItem('zustand', '{"state":{"a":1,"b":2},"version":0}')
    start(storage, { name: 'zustand' }, createStore({ a: 0 }))
    expect(JSON.parse(storage.getItem('zustand'))).toMatchObject({ mutguard: 2, state: { a: 1, b: 2 } })
  })

  test('that renames a slice does not bring back what the user deleted from it', () => {
    const storage = saveOf({ tags: { work: 1, home: 2 } }, ({ tags }) => void delete tags.work)
    const options = { version: 2, migrations: { 2: ({ tags }) => ({ labels: tags }) } }
    expect(reloaded(storage, options, createStore({ labels: { work: 1, home: 2, new: 3 } }))).toEqual({
      labels: { home: 2, new: 3 },
    })
  })

  test.each([true, false])('fills in a field that a migration once dropped (opened in between: %s)', (wasOpened) => {
    const storage = saveOf({ ui: { n: 0, theme: 1 } }, ({ ui }) => void ui.n++)
    const options = { version: 2, migrations: { 2: ({ ui }) => ({ ui: { n: ui.n } }) } }
    if (wasOpened) start(storage, options, createStore({ ui: { n: 0 } })).saved.dispose()
    expect(reloaded(storage, options, createStore({ ui: { n: 0, theme: 'dark' } })).ui).toEqual({ n: 1, theme: 'dark' })
  })

  test('that lacks a migration leaves the save as it is, for the one that has it', () => {
    const storage = saveOf({ count: 0 }, (draft) => void draft.count++)
    const migrations = { 3: ({ count }) => ({ count: count * 5 }) }
    expect(start(storage, { version: 3, migrations }).status().error.message).toContain(
      'version 2 failed: there is none',
    )
    expect(reloaded(storage, { version: 3, migrations: { ...migrations, 2: (state) => state } }).count).toBe(5)
  })

  test('whose migration gives no state leaves the save locked', () => {
    const storage = saveOf({ count: 0 }, (draft) => void draft.count++)
    expect(start(storage, { version: 2, migrations: { 2: () => null } }).status().error.code).toBe('MIGRATION_FAILED')
  })
})

test('registered instances that are members of a Set, or keys of a Map, can be deleted and edited under', () => {
  class Tag {
    constructor(name) {
      this.name = name
    }
  }
  const [a, b] = [new Tag('a'), new Tag('b')]
  const make = () => createStore({ set: new Set(), map: new Map(), count: 0 })
  const storage = memoryStorage()
  const { store } = start(storage, { classes: { Tag } }, make())
  store.mutate(({ set, map }) => void [set.add(a).add(b), map.set(b, { n: 0 })])
  store.mutate('set', (set) => void set.delete(a))
  store.mutate('map', (map) => void map.get(b).n++)
  store.at('count').set(1)
  expect(reloaded(storage, { classes: { Tag } }, make())).toStrictEqual(store.value)
})

describe('[G10] commits from before persist', () => {
  function early(storage) {
    const store = notesApp()
    store.auto.notes.push('early')
    return start(storage, {}, store)
  }

  test.each([threeMethods, asyncStorage])('are reported when the save replaces them (%#)', async (wrap) => {
    const storage = memoryStorage()
    start(threeMethods(storage)).store.at('count').set(1)
    const { store, saved, conflicts } = early(wrap(storage))
    await saved.ready
    expect(store.value).toMatchObject({ count: 1, notes: [] })
    expect(conflicts).toMatchObject([{ code: 'CONFLICT', patches: [{ path: ['notes', 0], value: 'early' }] }])
  })

  test('begin the save if there is none', () => {
    const storage = memoryStorage()
    expect([early(storage).conflicts, reloaded(storage).notes]).toEqual([[], ['early']])
  })

  test.each([0, 1])('count from the last dispose, whatever other tabs have saved since (%i of them)', (count) => {
    const storage = memoryStorage()
    const { store, saved } = early(storage)
    saved.dispose()
    start(storage).store.auto.notes.push('of another tab')
    if (count) store.at('count').set(1)
    expect(start(storage, {}, store).conflicts.map(({ paths }) => paths)).toEqual(count ? [[['count']]] : [])
  })
})

test('switchTo is locked out if another add-on refuses the reset, until it is called again', async () => {
  const storage = memoryStorage()
  const { store, saved, status } = start(storage)
  store.auto.notes.push('of Ada')
  const outbox = store.use({
    save() {
      throw new Error('the outbox is full')
    },
  })
  expect((await rejectionOf(saved.switchTo('bo'))).code).toBe('STORAGE_FAILED')
  await saved.ready
  outbox.dispose()
  expect([status().phase, thrownBy(() => store.auto.notes.push('x')).code]).toEqual(['locked', 'STORAGE_FAILED'])
  await saved.switchTo('bo')
  expect([status().phase, store.value.notes]).toEqual(['ready', []])
})

test.each([true, false])(
  '[G10] a commit that was asked for before dispose is saved (the load was through: %s)',
  async (hasLoaded) => {
    const storage = memoryStorage()
    const { store, saved, status } = start(asyncStorage(storage))
    if (hasLoaded) await saved.ready
    const pending = push(store, 'last')
    saved.dispose()
    await pending
    store.auto.notes.push('unsaved')
    expect([status().phase, savedOn(storage).notes]).toEqual(['disposed', ['last']])
  },
)

test('[G10] a commit from before persist is reported if switchTo comes before the load', async () => {
  const store = notesApp()
  store.auto.notes.push('early')
  const { saved, conflicts } = start(asyncStorage(memoryStorage()), {}, store)
  await saved.switchTo('bo')
  expect(conflicts).toMatchObject([{ patches: [{ value: 'early' }] }])
})
