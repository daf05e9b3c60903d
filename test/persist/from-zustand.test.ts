import { applyPatches, createStore } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { memoryStorage } from 'mutguard/persist'
import { guarded } from 'mutguard/zustand'
import { describe, expect, test, vi } from 'vitest'
import { createJSONStorage, persist as zustandPersist } from 'zustand/middleware'
import { createStore as createZustand } from 'zustand/vanilla'
import { start, threeMethods } from '../support/storage.js'
import { sleep } from '../support/time.js'

function oldTab(storage, state, options = {}) {
  const settings = { name: 'app', storage: createJSONStorage(() => storage), ...options }
  const store = createZustand(zustandPersist(() => ({}), settings))
  store.setState(state)
  return store
}

describe("[G18] a save of zustand's persist", () => {
  const step = (to) => (state) => ({ ...state, notes: [...state.notes, to] })
  const VERSION_4 = { version: 4, migrations: { 2: step(2), 3: step(3), 4: step(4) } }

  test.each([
    [3.3, [4]],
    [0.1, [2, 3, 4]],
    [-1, [2, 3, 4]],
    [undefined, [2, 3, 4]],
    [NaN, [2, 3, 4]],
  ])('of version %s is taken over through the migrations %j', (version, steps) => {
    const storage = memoryStorage()
    oldTab(storage, { notes: ['kept'] }, { version })
    const { store, errors } = start(storage, VERSION_4)
    expect([store.value.notes, errors]).toEqual([['kept', ...steps], []])
  })

  test('of a later version is locked, with that version in the message', () => {
    const storage = memoryStorage()
    oldTab(storage, { notes: [] }, { version: 4.1 })
    expect(start(storage, VERSION_4).status()).toMatchObject({
      phase: 'locked',
      error: { message: expect.stringContaining('4.1') },
    })
  })

  test('gives a key that has no initial value, which is saved and undone from then on', () => {
    const storage = memoryStorage()
    oldTab(storage, { chats: ['first'] })
    const open = () => start(storage, { slices: ['chats'] }, createZustand(guarded(() => ({ busy: false })))).store
    const store = open()
    const history = undoHistory(store, { slices: ['chats', 'drafts'] })
    for (const chat of ['second', 'third']) store.setState(({ chats }) => ({ chats: [...chats, chat], busy: true }))
    history.undo()
    expect(open().getState()).toEqual({ busy: false, chats: ['first', 'second'] })
  })
})

describe("[G14] when an old tab's zustand overwrites the save", () => {
  function overwritten(wrap, beforeOverwrite = () => {}) {
    const storage = memoryStorage()
    const old = oldTab(storage, { notes: ['old'] })
    const tab = start(wrap(storage))
    tab.store.auto.notes.push('new')
    beforeOverwrite(tab)
    old.setState({ count: 1 })
    return { storage, tab }
  }

  test.each([
    ['a Web Storage', (storage) => storage],
    ['three methods', threeMethods],
  ])(
    'a running tab on %s reports it, with the patches that bring its state back, and rescues that',
    async (_, wrap) => {
      vi.stubGlobal('window', new EventTarget())
      vi.stubGlobal('navigator', {})
      const { storage, tab } = overwritten(wrap)
      const shown = tab.store.value
      window.dispatchEvent(Object.assign(new Event('storage'), { key: 'app', newValue: '', storageArea: storage }))
      await sleep(5)
      // Three methods have no events, so only a write finds out.
      await tab.store.mutateAsync(() => {})
      const { patches } = tab.errors.find(({ code }) => code === 'CONFLICT')
      expect([tab.store.value.count, applyPatches(tab.store.value, patches)]).toEqual([1, shown])
      await tab.saved.import((await tab.saved.rescued())[0])
      expect(start(wrap(storage)).store.value).toEqual(shown)
    },
  )

  test('the next page reports it, and rescues the commits that are left', async () => {
    const { storage } = overwritten(
      (given) => given,
      ({ saved }) => saved.dispose(),
    )
    const { store, saved, errors } = start(storage)
    store.auto.count++
    await sleep()
    expect(errors).toMatchObject([{ code: 'SAVE_DAMAGED', message: expect.stringContaining("zustand's persist") }])
    expect([store.value.notes, await saved.rescued()]).toEqual([['old'], [expect.stringContaining('"new"')]])
  })
})

test.each([
  [3.1, ''],
  [3.3, 'chosen'],
])('a migration is told that the save had version %d', (version, model) => {
  const storage = memoryStorage()
  storage.setItem('app', JSON.stringify({ state: { model: 'chosen' }, version }))
  const told = []
  const migrations = {
    4: (state, { from }) => (told.push(from), from < 3.3 ? { model: '' } : state),
    5: (state, { from }) => (told.push(from), state),
  }
  const { store } = start(storage, { version: 5, migrations }, createStore({ model: 'default' }))
  expect([store.value.model, new Set(told)]).toEqual([model, new Set([version])])
})
