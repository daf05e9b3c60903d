import fc from 'fast-check'
import { MutGuard, UsageError, createStore, draftable } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { memoryStorage } from 'mutguard/persist'
import { Table } from 'mutguard/table'
import { guarded } from 'mutguard/zustand'
import { describe, expect, test, vi } from 'vitest'
import { createStore as createZustand } from 'zustand/vanilla'
import { thrownBy } from '../support/errors.js'
import { hybridBrowser } from '../support/hybrid.js'
import { runsOf } from '../support/runs.js'
import { asyncStorage, contentsOf, reloaded, start, threeMethods } from '../support/storage.js'
import { browser, done, padding, pass } from '../support/tabs.js'

const OMIT = { omit: ['nodes.*.dragging', 'done.*.dragging', 'view.cursor', 'selection'] }
const node = (id, more = {}) => ({ id, x: 0, ...more })
const app = (nodes = [node('a'), node('b'), node('c')]) =>
  createStore({ nodes, done: [], view: { id: 1, cursor: 0, zoom: 1 }, selection: [], padding: '' })
const textIn = (storage) => JSON.stringify(contentsOf(storage))

describe('what omit names', () => {
  test.each([
    ['an array', [], (rows, row) => rows.push(row), [node('n')]],
    ['a record', {}, (rows, row) => (rows.n = row), { n: node('n') }],
    ['a Map', new Map(), (rows, row) => rows.set(7, row), new Map([[7, node('n')]])],
    ['a Table', new Table(), (rows, row) => rows.set(7, row), new Table([[7, node('n')]])],
    ['a Set', new Set(), (rows, row) => rows.add(row), new Set([node('n')])],
  ])('never reaches the storage, a mirror or an export, in a row that is added to %s', (_, rows, add, expected) => {
    const [first, mirror] = [memoryStorage(), memoryStorage()]
    const { store, saved } = start([first, mirror], OMIT, app(rows))
    store.mutate(({ nodes, view, selection }) => {
      add(nodes, node('n', { dragging: 'secret' }))
      view.cursor = 'secret'
      selection.push('secret')
    })
    expect([textIn(first), textIn(mirror), saved.export()].join()).not.toMatch(/secret|dragging|cursor|selection/)
    expect(reloaded(first, OMIT, app(rows))).toEqual({ ...app().value, nodes: expected })
  })

  test('is not written, so it may change synchronously on any storage, also while that loads', async () => {
    const disk = memoryStorage()
    await start(asyncStorage(disk), OMIT, app()).store.at('view', 'zoom').setAsync(2)
    const before = textIn(disk)
    const { store, saved, conflicts } = start(asyncStorage(disk), OMIT, app())
    store.auto.view.cursor++
    await saved.ready
    store.at('nodes').set((nodes) => nodes.map((old) => ({ ...old, dragging: true })))
    expect([textIn(disk), store.value.view, conflicts]).toEqual([before, { id: 1, cursor: 1, zoom: 2 }, []])
  })

  test('may be an action beside its data, which a load gives back', () => {
    const storage = memoryStorage()
    const make = () =>
      createZustand(
        guarded((set) => ({ user: { name: '', rename: (name) => set(({ user }) => ({ user: { ...user, name } })) } })),
      )
    for (const name of ['Ada', 'Bo'])
      start(storage, { omit: ['user.rename'] }, make())
        .store.getState()
        .user.rename(name)
    expect(start(storage, { omit: ['user.rename'] }, make()).store.getState().user.name).toBe('Bo')
  })

  test('may be a getter, or a field of a class', () => {
    class Cart {
      static [draftable] = true
      hovered = -1
      prices = []
    }
    const storage = memoryStorage()
    const options = { omit: ['**.total', 'shop.cart.hovered'], classes: { Cart } }
    const make = () =>
      createStore({
        shop: {
          cart: new Cart(),
          get total() {
            return this.cart.prices.length
          },
        },
      })
    start(storage, options, make()).store.mutate('shop', ({ cart }) => void (cart.hovered = cart.prices.push(5)))
    const { shop } = reloaded(storage, options, make())
    expect([shop.total, shop.cart instanceof Cart, { ...shop.cart }]).toEqual([1, true, { hovered: -1, prices: [5] }])
  })

  test('may be a field of a registered class that is not drafted', () => {
    class Session {
      user = 'Ada'
      token = 'secret'
    }
    const [storage, options] = [memoryStorage(), { omit: ['**.token'], classes: { Session } }]
    const { store } = start(storage, options)
    store.auto.notes.push(new Session())
    expect([store.value.notes[0].token, textIn(storage).includes('secret')]).toEqual(['secret', false])
    expect(reloaded(storage, options).notes).toStrictEqual([Object.setPrototypeOf({ user: 'Ada' }, Session.prototype)])
  })

  test('[G13] is not kept in a row that is set aside', async () => {
    const storage = memoryStorage()
    start(storage, {}, app([])).store.auto.nodes.push(node('bad', { dragging: 'secret' }))
    const strict = createStore({
      nodes: new MutGuard([], { each: ({ id }) => id !== 'bad' }),
      done: [],
      view: {},
      selection: [],
    })
    const { saved } = start(storage, OMIT, strict)
    expect(await saved.rescued()).toEqual([expect.stringContaining('"bad"')])
    expect(storage.getItem('app')).not.toContain('secret')
  })

  test('gets its default in a row of the initial value, wherever that has moved', () => {
    const storage = memoryStorage()
    const make = () => app([node('a', { dragging: false })])
    start(storage, OMIT, make())
      .store.at('nodes')
      .set([node('n', { dragging: true }), node('a', { dragging: true })])
    expect(reloaded(storage, OMIT, make()).nodes).toEqual([node('n'), node('a', { dragging: false })])
  })

  test('[G15] is reset by a clear, and left alone by an import', async () => {
    const { store, saved } = start(memoryStorage(), OMIT, app())
    const other = start(memoryStorage(), {}, app())
    other.store.at('view').set({ id: 1, cursor: 'theirs', zoom: 3 })
    store.at('view', 'cursor').set('mine')
    await saved.import(other.saved.export())
    expect(store.value.view).toEqual({ id: 1, cursor: 'mine', zoom: 3 })
    await saved.clear()
    expect(store.value).toEqual(app().value)
  })

  test.each([
    ['a Web Storage', (disk) => disk],
    ['three methods', threeMethods],
  ])('[G18] is dropped from an earlier save on %s, and has its default again in a release without omit', (_, wrap) => {
    const disk = memoryStorage()
    start(wrap(disk), {}, app()).store.mutate(({ nodes, view }) => void (nodes[0].dragging = view.cursor = 'secret'))
    const { store, errors } = start(wrap(disk), OMIT, app())
    expect([store.value, errors]).toEqual([app().value, []])
    store.auto.view.zoom++
    expect(disk.getItem('app')).not.toContain('secret')
    expect(start(wrap(disk), {}, app()).store.value.view).toEqual({ id: 1, zoom: 2, cursor: 0 })
  })

  test.each([
    ['a', 'takes a list'],
    [['nods.*.x'], 'no slice nods'],
    [['**'], 'the whole state'],
    [['nodes.0.x'], 'Write * for every row'],
    [['nodes[0]'], "can't read"],
  ])('is checked: %j', (omit, message) => {
    const error = thrownBy(() => start(memoryStorage(), { omit }, app()))
    expect([error instanceof UsageError, error.message]).toEqual([true, expect.stringContaining(message)])
  })
})

/** Each gives two tabs, and what lets them hear of each other. */
const TABS = {
  async localStorage(make, options) {
    const { open, deliver, disk } = browser()
    const tabs = [open(options, make()), open(options, make())]
    return { tabs, sync: deliver, stored: () => textIn(disk), load: () => reloaded(disk, options, make()) }
  },
  async hybridStorage(make, options) {
    const world = hybridBrowser()
    const tabs = [await world.open(options, make()), await world.open(options, make())]
    const stored = async () => JSON.stringify([world.writes, await world.stored()])
    return { tabs, sync: () => pass(50), stored, load: () => world.reloaded(options, make()) }
  },
}

describe.each(Object.keys(TABS))("on %s, another tab's commit leaves this tab's omitted fields alone", (name) => {
  test.each([
    ['an edit of the row', ({ nodes }) => nodes[1].x++],
    ['a move of the row', ({ nodes }) => nodes.reverse().push(nodes.splice(1, 1)[0])],
    ['a move with an edit', ({ nodes }) => nodes.unshift({ ...nodes.splice(1, 1)[0], x: 9 })],
    ['a move to another list', ({ nodes, done: list }) => list.push(...nodes.splice(1, 1))],
    ['a new list', (draft) => (draft.nodes = [node('n'), node('b', { x: 4 })])],
    ['a new object', (draft) => (draft.view = { id: 2, cursor: 'theirs', zoom: 5 })],
    ['its own omitted fields', ({ nodes, view }) => (view.cursor = nodes[1].dragging = nodes[0].x = 1)],
    ['a compaction', (draft) => (draft.nodes.reverse(), (draft.padding = padding()))],
  ])('%s', async (_, recipe) => {
    const { tabs, sync } = await TABS[name](app, OMIT)
    const [mine, theirs] = tabs.map(({ store }) => store)
    mine.mutate(({ nodes, view, selection }) => void selection.push((nodes[1].dragging = view.cursor = 'mine')))
    theirs.mutate((draft) => void recipe(draft))
    await sync()
    const { nodes, done: list, view, selection } = mine.value
    const dragged = [...nodes, ...list].filter((row) => 'dragging' in row).map(({ id, dragging }) => id + dragging)
    expect([dragged, view.cursor, selection]).toEqual([['bmine'], 'mine', ['mine']])
    expect(tabs[0].saved.export()).toBe(tabs[1].saved.export())
  })

  test('unless a rule needs them reset', async () => {
    const isSound = ({ ids, chosen }) => !chosen || ids.includes(chosen)
    const make = () => createStore({ list: MutGuard.wrap({ ids: ['a', 'b'], chosen: null }, isSound) })
    const { tabs, sync } = await TABS[name](make, { omit: ['list.chosen'] })
    tabs[0].store.auto.list.chosen = 'b'
    tabs[1].store.auto.list.ids.pop()
    await sync()
    expect([tabs[0].store.value.list, tabs[0].status().phase]).toEqual([{ ids: ['a'], chosen: null }, 'ready'])
  })

  test('[G14] and a race is no loss for a repair that keeps an omitted field', async () => {
    const repair = (list) => void (list.count = list.ids.length)
    const make = () => createStore({ list: new MutGuard({ ids: [], count: 0 }, { repair }) })
    const { tabs, sync } = await TABS[name](make, { omit: ['list.count'] })
    for (const [index, { store }] of tabs.entries()) store.auto.list.ids.push(index)
    await sync()
    expect(tabs.map(({ store }) => store.value.list.count)).toEqual([2, 2])
  })

  test('[G12] whatever two tabs do and undo, they and a reload agree, and each keeps its own', async () => {
    const SHAPES = {
      list: [[], (rows) => [...rows]],
      table: [new Table(), (rows) => [...rows.values()]],
      map: [new Map(), (rows) => [...rows.values()]],
      record: [{}, Object.values],
    }
    const make = () => createStore(Object.fromEntries(Object.entries(SHAPES).map(([slice, [rows]]) => [slice, rows])))
    const options = { omit: ['**.temp'] }
    const show = (state) =>
      JSON.stringify(state, (key, value) =>
        key === 'temp' ? undefined : value?.get ? [...value].filter(([inner]) => inner !== 'temp') : value,
      )
    const action = fc.record({
      tab: fc.nat(1),
      slice: fc.constantFrom(...Object.keys(SHAPES)),
      kind: fc.constantFrom('add', 'add', 'edit', 'mark', 'mark', 'both', 'remove', 'move', 'reorder', 'entry', 'undo'),
      at: fc.nat(5),
    })
    const property = fc.asyncProperty(fc.array(action, { maxLength: 25, size: 'max' }), async (actions) => {
      const { tabs, sync, stored, load } = await TABS[name](make, options)
      const histories = tabs.map(({ store }) => undoHistory(store, options))
      const marksIn = ({ store }) =>
        new Map(
          Object.entries(SHAPES)
            .flatMap(([slice, [, rowsOf]]) => rowsOf(store.value[slice]))
            .map((row) => [row.id, row.temp]),
        )
      for (const [turn, { tab, slice, kind, at }] of actions.entries()) {
        const marks = tabs.map(marksIn)
        const recipe = (rows) => {
          const put = (key, row) =>
            slice === 'list' ? rows.push(row) : rows.set ? rows.set(key, row) : (rows[key] = row)
          const all = SHAPES[slice][1](rows).filter(({ id }) => id)
          const row = all[at % all.length]
          const drop = () =>
            slice === 'list' ? rows.splice(rows.indexOf(row), 1) : rows.set ? rows.delete(row.id) : delete rows[row.id]
          if (kind === 'add') put(`r${turn}`, { id: `r${turn}`, temp: 'secret', a: 0, b: 0 })
          if (kind === 'entry' && slice !== 'list') put('temp', 'secret')
          if (!row) return
          if (kind === 'reorder') delete row.a
          if (kind === 'edit' || kind === 'both' || kind === 'reorder') row.a = turn
          if (kind === 'mark' || kind === 'both') row.temp = `secret${turn}`
          if (kind === 'remove' || kind === 'move') drop()
          if (kind === 'move') put(row.id, row)
        }
        try {
          if (kind === 'undo') histories[tab].undo()
          else tabs[tab].store.mutate(slice, recipe)
        } catch (error) {
          if (kind !== 'undo' || error.code !== 'CONFLICT') throw error
        }
        await sync()
        for (const index of kind === 'undo' ? [0, 1] : [1 - tab]) {
          const kept = [...marksIn(tabs[index])].filter(([id]) => marks[index].has(id))
          expect(kept).toEqual(kept.map(([id]) => [id, marks[index].get(id)]))
        }
        expect(show(tabs[0].store.value)).toBe(show(tabs[1].store.value))
      }
      expect(show(await load())).toBe(show(tabs[0].store.value))
      expect(await stored()).not.toContain('secret')
      expect(tabs.flatMap(({ errors, conflicts }) => [...errors, ...conflicts])).toEqual([])
      for (const { saved } of tabs) saved.dispose()
      await done(Promise.resolve())
    })
    await fc.assert(property, runsOf(name === 'localStorage' ? 300 : 40, 5))
  })
})

describe('a RegExp that matches the id of a row', () => {
  function warningsOf(rows, add, omit) {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const { store } = start(memoryStorage(), { omit }, createStore({ rows }))
    for (const id of ['plain', '_first', '_second'])
      store.mutate('rows', (draft) => void add(draft, { id, _hover: true }))
    return warn.mock.calls.flat()
  }

  const KINDS = [
    ['a Table', new Table(), (rows, row) => rows.set(row.id, row)],
    ['a Map', new Map(), (rows, row) => rows.set(row.id, row)],
    ['a record', {}, (rows, row) => (rows[row.id] = row)],
  ]

  test.each(KINDS)('of %s is warned of once, at that commit', (_kind, rows, add) => {
    expect(warningsOf(rows, add, [/^_/])).toEqual([expect.stringContaining('/^_/ matches the id "_first"')])
  })

  test.each(KINDS)('of %s gives no warning where the pattern names the level of the fields', (_kind, rows, add) => {
    expect(warningsOf(rows, add, [['rows', '*', /^_/]])).toEqual([])
  })
})
