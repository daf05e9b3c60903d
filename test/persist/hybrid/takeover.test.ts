import { hybridStorage, indexedDbStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { createJSONStorage, persist as zustandPersist } from 'zustand/middleware'
import { createStore as createZustand } from 'zustand/vanilla'
import { hybridBrowser, whenFull } from '../../support/hybrid.js'
import { VERSION_2, contentsOf, threeMethods } from '../../support/storage.js'
import { done, padding, pass } from '../../support/tabs.js'

const OLD = { localStorage: { storageOf: (storage) => storage }, IndexedDB: { storageOf: () => indexedDbStorage() } }
const add = ({ store }, note) => done(store.mutateAsync('notes', (notes) => void notes.push(note)))
const rescuedBy = async ({ saved }) => (await done(saved.rescued())).join()

async function withOldTab(kind) {
  const world = hybridBrowser()
  const old = await world.open({}, undefined, OLD[kind])
  for (const note of ['a', 'b']) await add(old, note)
  return { world, old }
}

describe.each(Object.keys(OLD))('[G18] a save in %s', (kind) => {
  test('is taken over, and a synchronous commit can follow at once', async () => {
    const { world } = await withOldTab(kind)
    const tab = await world.open()
    tab.store.auto.notes.push('c')
    await pass(3000)
    expect([(await world.reloaded()).notes, tab.errors]).toEqual([['a', 'b', 'c'], []])
    expect(Object.keys(contentsOf(world.disk))).toEqual(['app'])
    expect(world.disk.getItem('app').length).toBeLessThan(100)
  })

  test('is migrated as it moves', async () => {
    const { world } = await withOldTab(kind)
    const options = { version: 2, migrations: { 2: (state) => ({ ...state, count: state.notes.length }) } }
    await world.reloaded(options)
    expect(await world.reloaded({ version: 2 })).toMatchObject({ count: 2, notes: ['a', 'b'] })
  })

  test('locks its old tab, and a page that opens on the old storage', async () => {
    const { world, old } = await withOldTab(kind)
    await world.open()
    await pass(100)
    const reopened = await world.open({}, undefined, OLD[kind])
    for (const tab of [old, reopened]) {
      expect(tab.status()).toMatchObject({ phase: 'locked', error: { message: expect.stringContaining('hybrid') } })
      await expect(add(tab, 'late')).rejects.toMatchObject({ code: 'SAVE_NEWER' })
    }
  })

  test('is taken over once by tabs that open together', async () => {
    const { world } = await withOldTab(kind)
    const tabs = [world.begin(), world.begin()]
    await done(Promise.all(tabs.map(({ saved, store }) => saved.ready.then(() => store.auto.notes.push('new')))))
    await pass(3000)
    expect((await world.reloaded()).notes).toEqual(['a', 'b', 'new', 'new'])
    expect(tabs.flatMap(({ errors }) => errors)).toEqual([])
  })

  test.each([
    ['its migration fails', { version: 2 }, {}],
    ['IndexedDB is full', {}, { refuses: whenFull }],
  ])('stays as it is if %s', async (_, options, settings) => {
    const { world, old } = await withOldTab(kind)
    const tab = await world.open(options, undefined, settings)
    expect(() => tab.store.auto.notes.push('refused')).toThrow(expect.objectContaining({ name: 'StorageError' }))
    await add(old, 'c')
    tab.die()
    expect((await world.reloaded({}, undefined, OLD[kind])).notes).toEqual(['a', 'b', 'c'])
  })

  test('of a newer version locks the store, and clear() deletes it', async () => {
    const world = hybridBrowser()
    await add(await world.open(VERSION_2, undefined, OLD[kind]), 'secret')
    const tab = await world.open()
    expect(tab.status()).toMatchObject({ phase: 'locked', error: { code: 'SAVE_NEWER' } })
    await done(tab.saved.clear())
    tab.store.auto.notes.push('new')
    expect(JSON.stringify([contentsOf(world.disk), await world.stored()])).not.toContain('secret')
  })

  test('[G11] is whole after a death at any call of the move', async () => {
    let lastCall = 0
    for (let hasDied = true; hasDied;) {
      const { world, old } = await withOldTab(kind)
      old.saved.dispose()
      const dying = await world.open({}, undefined, { lastCall: ++lastCall })
      await pass(50)
      hasDied = dying.isDead
      dying.saved.dispose()
      const next = await world.open()
      await pass(50)
      expect([lastCall, next.store.value.notes, next.errors]).toEqual([lastCall, ['a', 'b'], []])
      expect(Object.keys(contentsOf(world.disk))).toEqual(['app'])
      next.saved.dispose()
    }
    expect(lastCall).toBeGreaterThan(20)
  })
})

describe('[G14] what an old tab writes to localStorage before it hears of the move', () => {
  async function moveUnheard() {
    const { world, old } = await withOldTab('localStorage')
    old.holdBack('news')
    return { world, old, tab: await world.open() }
  }

  test('is reported with its patches, and rescued', async () => {
    const { world, old, tab } = await moveUnheard()
    old.store.auto.notes.push('late')
    old.die()
    await pass(3000)
    expect(tab.errors).toMatchObject([{ code: 'CONFLICT', patches: [{ path: ['notes', 2], value: 'late' }] }])
    expect([await rescuedBy(tab), Object.keys(contentsOf(world.disk))]).toEqual([
      expect.stringContaining('late'),
      ['app'],
    ])
  })

  test('is rescued by the next page if it is a whole checkpoint, which that can import', async () => {
    const { world, old } = await withOldTab('localStorage')
    const checkpoint = world.disk.getItem('app').replace('"notes":[]', '"notes":["overwritten"]')
    old.saved.dispose()
    await world.reloaded()
    world.disk.setItem('app', checkpoint)
    const tab = await world.open()
    const [text] = await done(tab.saved.rescued())
    expect([tab.store.value.notes, tab.errors]).toMatchObject([['a', 'b'], [{ code: 'CONFLICT' }]])
    await done(tab.saved.import(text))
    expect([tab.store.value.notes, world.disk.getItem('app')]).toEqual([
      ['overwritten'],
      expect.stringContaining('hybrid'),
    ])
  })

  test('stays there while IndexedDB has no room to rescue it', async () => {
    const { world, old, tab } = await moveUnheard()
    tab.refuses = whenFull
    old.store.auto.notes.push('late')
    await pass(3000)
    expect([tab.errors[0].code, JSON.stringify(contentsOf(world.disk))]).toEqual([
      'STORAGE_FULL',
      expect.stringContaining('late'),
    ])
  })
})

test("[G15] a locked tab on localStorage can't reach the data, so its clear() is refused", async () => {
  const { world, old } = await withOldTab('localStorage')
  await world.open()
  await pass(100)
  await expect(old.saved.clear()).rejects.toMatchObject({ code: 'SAVE_NEWER' })
  expect([old.status().phase, (await world.reloaded()).notes]).toEqual(['locked', ['a', 'b']])
})

test('[G14] a loss that no old tab has reported is reported after the move', async () => {
  const { world, old } = await withOldTab('localStorage')
  const other = await world.open({}, undefined, OLD.localStorage)
  for (const [at, tab] of [old, other].entries()) tab.store.at('count').set(at + 1)
  for (const tab of [old, other]) tab.die()
  const tab = await world.open()
  await pass(4000)
  expect(tab.errors).toMatchObject([{ code: 'CONFLICT', patches: [{ value: 3 - tab.store.value.count }] }])
})

test('[G13] texts that were rescued in localStorage move too, and a damaged save joins them', async () => {
  const world = hybridBrowser({ items: { app: '{"mutguard":2,"vers', 'app.rescued.1': 'earlier' } })
  const tab = await world.open()
  expect([tab.status().phase, await done(tab.saved.rescued())]).toEqual([
    'recovered',
    ['{"mutguard":2,"vers', 'earlier'],
  ])
  expect(Object.keys(contentsOf(world.disk))).toEqual(['app'])
})

test("of a save in each of the two, IndexedDB's is taken over, and the other is rescued and reported", async () => {
  const { world } = await withOldTab('IndexedDB')
  await add(await world.open({}, undefined, OLD.localStorage), 'local')
  const tab = await world.open()
  expect([await rescuedBy(tab), tab.store.value.notes]).toEqual([expect.stringContaining('local'), ['a', 'b']])
  expect(tab.errors).toMatchObject([{ code: 'CONFLICT' }])
})

test('a save in localStorage is taken over also if a worker, which has none, was there first', async () => {
  const { world } = await withOldTab('localStorage')
  await world.open({}, undefined, { window: new EventTarget() })
  expect((await world.reloaded()).notes).toEqual(['a', 'b'])
})

test('a save that fills localStorage makes room as it moves', async () => {
  const world = hybridBrowser({ quota: 272_000 })
  await add(await world.open({}, undefined, OLD.localStorage), padding())
  const { store } = await world.open()
  store.auto.notes.push(padding())
  expect((await world.reloaded()).notes).toHaveLength(2)
})

describe("zustand's persist", () => {
  async function withZustandTab() {
    const world = hybridBrowser()
    const { storage } = await world.open({ name: 'unrelated' })
    const options = { name: 'app', storage: createJSONStorage(() => storage) }
    const zustand = createZustand(zustandPersist(() => ({ notes: [] }), options))
    zustand.setState({ notes: ['from zustand'] })
    return { world, zustand }
  }

  test('has its save taken over', async () => {
    const { world } = await withZustandTab()
    await world.reloaded()
    expect(await world.reloaded()).toEqual({ count: 0, notes: ['from zustand'], settings: { theme: 'light' } })
  })

  test("[G15] doesn't bring back a save that was cleared", async () => {
    const { world, zustand } = await withZustandTab()
    const tab = await world.open()
    await done(tab.saved.clear())
    tab.saved.dispose()
    zustand.setState(({ notes }) => ({ notes: [...notes, 'late'] }))
    const next = await world.open()
    expect([await rescuedBy(next), next.store.value.notes]).toEqual([expect.stringContaining('late'), []])
  })

  test("can't be locked, so its tab's latest text is rescued, and that is reported once", async () => {
    const { world, zustand } = await withZustandTab()
    const tab = await world.open()
    for (const note of ['late', 'later', 'latest']) {
      zustand.setState({ notes: [note] })
      await pass(2000)
    }
    expect(await done(tab.saved.rescued())).toEqual([expect.stringContaining('latest')])
    expect([tab.store.value.notes, tab.errors]).toMatchObject([['from zustand'], [{ code: 'CONFLICT' }]])
  })
})

test('a mirror that writes to localStorage is reported, and leaves the marker that locks older tabs', async () => {
  const world = hybridBrowser()
  const tab = await world.open({}, undefined, { storageOf: (storage) => [hybridStorage(), threeMethods(storage)] })
  const marker = world.disk.getItem('app')
  tab.store.auto.notes.push('a')
  await pass(3000)
  expect(tab.errors.map(({ message }) => message)).toEqual([expect.stringMatching(/a mirror .* without localStorage/)])
  expect(world.disk.getItem('app')).toBe(marker)
  expect((await world.reloaded()).notes).toEqual(['a'])
})

test('a tab on IndexedDB that never stops writing does not keep a new one from taking over', async () => {
  const { world, old } = await withOldTab('IndexedDB')
  const acknowledged = ['a', 'b']
  const writing = (async () => {
    for (let note = 0; ; acknowledged.push(note++))
      await old.store.mutateAsync('notes', (notes) => void notes.push(note))
  })().catch(({ code }) => code)
  const tab = await world.open()
  tab.store.auto.notes.push('new')
  expect(await done(writing)).toMatch(/^SAVE_(NEWER|CHANGED)$/)
  expect(tab.store.value.notes).toEqual([...acknowledged, 'new'])
})
