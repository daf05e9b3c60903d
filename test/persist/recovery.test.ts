// A save meets the rules of another release.
import fc from 'fast-check'
import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { rejectionOf, thrownBy } from '../support/errors.js'
import { runsOf } from '../support/runs.js'
import { asyncStorage, contentsOf, limitedStorage, start, threeMethods } from '../support/storage.js'

const note = (id, title = `note ${id}`) => ({ id, title })
const Note = z.object({ title: z.string().min(3) })
const DEFAULTS = { notes: [], byId: {}, map: new Map(), boards: [], settings: { nick: 'anon', size: 1 } }
const STRICT = {
  notes: { schema: z.array(Note) },
  byId: { schema: z.record(z.string(), Note) },
  map: { schema: z.map(z.number(), Note) },
  boards: { schema: z.array(z.object({ cards: z.array(Note).min(1) })) },
  settings: { schema: z.object({ nick: z.string().min(3) }) },
}

function release(storage, rules = {}, options = {}, storeOptions = {}) {
  const slices = Object.entries(DEFAULTS).map(([name, value]) => [
    name,
    new MutGuard(structuredClone(value), rules[name]),
  ])
  return start(storage, options, createStore(Object.fromEntries(slices), storeOptions))
}

function savedWith(state, storage = memoryStorage()) {
  const { store, saved } = release(storage)
  store.set({ ...DEFAULTS, ...state })
  saved.dispose()
  return storage
}

/** One visit under the strict rules. */
function visit(storage, recipe = () => {}, rules = STRICT) {
  const { store, saved } = release(storage, rules)
  store.mutate((draft) => void recipe(draft))
  saved.dispose()
}

const [a, bad, c] = [note(1), note(2, 'x'), note(3)]

describe.each([
  ['a row of an array', 'notes[1]', { notes: [a, bad, c] }, { notes: [a, c] }],
  ['an entry of a record', 'byId.b', { byId: { a, b: bad, c } }, { byId: { a, c } }],
  [
    'an entry of a Map',
    'map[2]',
    {
      map: new Map([
        [2, bad],
        [1, a],
      ]),
    },
    { map: new Map([[1, a]]) },
  ],
  ['a row inside a row', 'boards[0].cards[0]', { boards: [{ cards: [bad, a] }] }, { boards: [{ cards: [a] }] }],
  [
    "a row that can't do without its bad part",
    'boards[0]',
    { boards: [{ cards: [bad] }, { cards: [a] }] },
    { boards: [{ cards: [a] }] },
  ],
  ['a field', 'settings.nick', { settings: { nick: 'x', size: 2 } }, { settings: { nick: 'anon', size: 2 } }],
  ['a field that is missing', 'settings.nick', { settings: { size: 2 } }, { settings: { size: 2, nick: 'anon' } }],
])('[G13] %s that breaks a new rule', (_, place, state, rest) => {
  const others = { notes: [note(9)] }

  test('is set aside alone, and the error names it', () => {
    const { store, status, errors } = release(savedWith({ ...others, ...state }), STRICT)
    expect([status().phase, store.value]).toEqual(['recovered', { ...DEFAULTS, ...others, ...rest }])
    expect(errors).toMatchObject([{ code: 'SAVE_DAMAGED', message: expect.stringContaining(`aside: ${place} (`) }])
  })

  test('comes back once, in its place, when the rules accept it', async () => {
    const storage = savedWith({ ...others, ...state })
    visit(storage, (draft) => (draft.settings.size = 2))
    visit(storage)
    const expected = { ...DEFAULTS, ...others, settings: { nick: 'anon', size: 2 }, ...state }
    for (const { store, saved, status } of [release(storage), release(storage)]) {
      expect([store.value, status().phase, await saved.rescued()]).toEqual([expected, 'ready', []])
      expect([Object.keys(store.value.byId), ...store.value.map.keys()]).toEqual([
        Object.keys(expected.byId),
        ...expected.map.keys(),
      ])
    }
  })
})

describe('[G13] a rule that names no place', () => {
  const state = { notes: [a, bad], settings: { nick: 'Ada', size: 2 } }

  test('takes its slice alone', () => {
    const { store } = release(savedWith(state), { notes: { finish: (notes) => notes.length < 2 } })
    expect(store.value).toEqual({ ...DEFAULTS, settings: state.settings })
  })

  test('across slices takes the smallest slice that is enough', () => {
    const finish = ({ notes, settings }) => notes.length < 2 || settings.size < 2
    expect(release(savedWith(state), {}, {}, { finish }).store.value).toEqual({ ...DEFAULTS, notes: state.notes })
  })

  test('across slices leaves those that it does not concern', () => {
    const finish = ({ notes, settings }) => notes.length < 2 && settings.size < 2
    const { store } = release(savedWith({ ...state, byId: { a } }), {}, {}, { finish })
    expect(store.value).toEqual({ ...DEFAULTS, byId: { a } })
  })
})

describe('[G13] what was set aside', () => {
  test.each([
    ['Web Storage', (storage) => storage],
    ['three methods', threeMethods],
  ])('follows its list through edits and compactions, on %s', (_, wrap) => {
    const storage = savedWith(
      {
        boards: [
          { id: 'p', cards: [a] },
          { id: 'q', cards: [a, bad, c] },
        ],
      },
      wrap(memoryStorage()),
    )
    const { store, saved } = release(storage, STRICT)
    store.auto.boards[1].cards.unshift(note(0))
    for (let n = 0; n < 600; n++) store.at('settings', 'size').set(n)
    store.auto.boards.reverse()
    saved.dispose()
    expect(release(storage).store.value.boards).toEqual([
      { id: 'q', cards: [note(0), a, bad, c] },
      { id: 'p', cards: [a] },
    ])
  })

  test.each([
    [
      'the field has been written, though back to its default',
      { settings: { nick: 'x' } },
      [(d) => (d.settings.nick = 'Ada'), (d) => (d.settings.nick = 'anon')],
    ],
    ['its key has been used', { byId: { b: bad } }, [(d) => (d.byId.b = a), (d) => delete d.byId.b]],
    ['its id is in use', { notes: [bad] }, [(d) => d.notes.push(note(2))]],
    ['the row around it is gone', { boards: [{ cards: [a, bad] }, { cards: [c] }] }, [(d) => d.boards.shift()]],
  ])('stays in rescued() alone if %s', async (_, state, recipes) => {
    const storage = savedWith(state)
    const strict = release(storage, STRICT)
    for (const recipe of recipes) strict.store.mutate((draft) => void recipe(draft))
    strict.saved.dispose()
    const { store, saved } = release(storage)
    expect([store.value, await saved.rescued()]).toEqual([strict.store.value, [expect.stringContaining('"x"')]])
  })

  test('never takes the place of a newer row', () => {
    const finish = (notes) =>
      notes.flatMap(({ title }, at) =>
        notes.findIndex((other) => other.title === title) < at ? { message: 'twice', path: [at] } : [],
      )
    const storage = savedWith({ notes: [bad] })
    visit(storage, () => {})
    visit(storage, ({ notes }) => notes.push(note(5, 'x')), {
      notes: { finish: (notes) => notes.every(({ id }) => id !== 2) },
    })
    expect(release(storage, { notes: { finish } }).store.value.notes).toEqual([note(5, 'x')])
  })

  test('stays aside if a repair would drop a newer row for it', async () => {
    const storage = savedWith({ notes: [bad] })
    visit(storage, ({ notes }) => notes.push(c))
    const { store, saved } = release(storage, { notes: { repair: (notes) => void notes.splice(1) } })
    expect([store.value.notes, await saved.rescued()]).toEqual([[c], [expect.stringContaining('"x"')]])
  })

  test('gets the defaults that were added meanwhile', () => {
    const storage = memoryStorage()
    const open = (settings, finish?) =>
      start(storage, {}, createStore({ settings: new MutGuard(settings, { finish }), n: 0 }))
    open({ size: 1 }).store.at('settings', 'size').set(9)
    open({ size: 1 }, ({ size }) => size < 9)
    open({ size: 1, font: 'serif' }, ({ size }) => size < 9).store.auto.n++
    expect(open({ size: 1, font: 'serif' }).store.value.settings).toEqual({ size: 9, font: 'serif' })
  })

  test('can be imported from rescued(), and then does not come back as well', async () => {
    const storage = savedWith({ notes: [{ title: 'x' }] })
    const [text] = await release(storage, STRICT).saved.rescued()
    const { saved } = release(storage, {
      notes: { finish: (notes, { origin }) => origin === 'import' || !notes.length },
    })
    await saved.import(text)
    expect(release(storage).store.value.notes).toEqual([{ title: 'x' }])
  })

  test.each([(storage) => storage, asyncStorage])(
    'is dropped by discardRescued(), and nothing else is (%#)',
    async (wrap) => {
      const storage = memoryStorage()
      savedWith({ notes: [a, bad] }, threeMethods(storage))
      storage.setItem('app.rescued.1', 'old junk')
      const mirror = memoryStorage()
      const { store, saved, status } = release([wrap(storage), mirror], STRICT)
      await store.at('settings', 'size').setAsync(2)
      await saved.discardRescued()
      expect([await saved.rescued(), status().phase]).toEqual([[], 'ready'])
      expect(JSON.stringify([contentsOf(storage), contentsOf(mirror)])).not.toMatch(/junk|\\"x\\"/)
      const later = release(wrap(storage))
      await later.saved.ready
      expect(later.store.value).toEqual(store.value)
    },
  )

  test('needs no room of its own', () => {
    const storage = savedWith({ notes: [note(1, '"'.repeat(450_000))] }, limitedStorage(1_000_000))
    const { store } = release(storage, { notes: { finish: ([first]) => first?.id !== 1 } })
    for (let n = 0; n < 20; n++) store.auto.notes.push(note(10 + n))
    expect(store.value.notes).toHaveLength(20)
  })
})

describe('[G13] a migration', () => {
  const toVersion2 = (edit) => ({
    version: 2,
    migrations: { 2: (state) => ({ ...state, notes: state.notes.map(edit) }) },
  })
  function withBadRowAside() {
    const storage = savedWith({ notes: [a, bad, c] })
    visit(storage)
    return storage
  }

  test('whose result breaks a rule locks the save, which still gives its text', async () => {
    const storage = savedWith({ notes: [a] })
    const contents = contentsOf(storage)
    const { store, saved, status } = release(
      storage,
      STRICT,
      toVersion2(({ title }) => ({ titel: title })),
    )
    expect(status()).toMatchObject({
      phase: 'locked',
      error: { code: 'MIGRATION_FAILED', message: expect.stringContaining('notes[0].title') },
    })
    expect([thrownBy(() => store.auto.notes.push(c)).code, (await rejectionOf(saved.discardRescued())).code]).toEqual([
      'MIGRATION_FAILED',
      'MIGRATION_FAILED',
    ])
    expect([contentsOf(storage), await saved.rescued()]).toEqual([contents, [expect.stringContaining('note 1')]])
  })

  test('can mend what was set aside', async () => {
    const { store, saved } = release(
      withBadRowAside(),
      STRICT,
      toVersion2((row) => ({ ...row, title: row.title.padEnd(3, '!') })),
    )
    expect([store.value.notes, await saved.rescued()]).toEqual([[a, note(2, 'x!!'), c], []])
  })

  test('may spread it over two places, and both come back', () => {
    const storage = withBadRowAside()
    const options = {
      version: 2,
      migrations: {
        2: (state) => ({
          ...state,
          notes: state.notes.map(({ id }) => id),
          byId: Object.fromEntries(state.notes.map((row) => [row.id, row])),
        }),
      },
    }
    const finish = ({ notes, byId }) =>
      notes.flatMap((id, at) => (id in byId ? [] : { message: 'gone', path: ['notes', at] }))
    expect(release(storage, { byId: STRICT.byId }, options, { finish }).store.value.notes).toEqual([1, 3])
    expect(release(storage, {}, options, { finish }).store.value).toMatchObject({ notes: [1, 2, 3], byId: { 2: bad } })
  })

  test('that does not mend it leaves it aside in the new layout', () => {
    const [storage, options] = [withBadRowAside(), toVersion2((row) => ({ ...row, isNew: true }))]
    expect(release(storage, STRICT, options).store.value.notes).toHaveLength(2)
    expect(release(storage, {}, options).store.value.notes[1]).toEqual({ ...bad, isNew: true })
  })

  test.each([
    ['throws on it', STRICT, (row) => ({ ...row, second: row.title[1].trim() })],
    ['meets a rule that would take its whole slice', { notes: { finish: (notes) => notes.length < 3 } }, (row) => row],
  ])('that %s goes on without it', async (_, rules, edit) => {
    const { store, saved, status } = release(withBadRowAside(), rules, toVersion2(edit))
    expect([status().phase, store.value.notes.length, await saved.rescued()]).toEqual([
      'ready',
      2,
      [expect.stringContaining('"x"')],
    ])
  })
})

test('[G13] whatever rows a rule refuses, and however it names them, the rest loads and all of them come back', () => {
  const cards = fc.array(fc.constantFrom('good', 'good', 'x'), { maxLength: 6 })
  const property = fc.property(
    fc.array(cards, { maxLength: 5 }),
    fc.boolean(),
    fc.boolean(),
    (titles, namesFirstOnly, sorts) => {
      const boards = titles.map((list, at) => ({ cards: list.map((title, index) => note(10 * at + index, title)) }))
      const finish = (all) =>
        all
          .flatMap((board, at) =>
            board.cards.flatMap(({ title }, index) =>
              title === 'x' ? { message: 'bad', path: [at, 'cards', index, 'title'] } : [],
            ),
          )
          .slice(0, namesFirstOnly ? 1 : Infinity)
      // A repair that reorders makes the paths of issues misleading.
      const repair = sorts ? (all) => all.forEach((board) => board.cards.sort((p, q) => q.id - p.id)) : undefined
      const idsIn = (all, isWanted = () => true) =>
        all.map((board) =>
          board.cards
            .filter(isWanted)
            .map(({ id }) => id)
            .sort(),
        )
      const storage = savedWith({ boards })
      const strict = release(storage, { boards: { finish, repair } })
      strict.saved.dispose()
      const loose = release(storage)
      loose.saved.dispose()
      expect(idsIn(strict.store.value.boards)).toEqual(idsIn(boards, ({ title }) => title !== 'x'))
      expect(sorts ? idsIn(loose.store.value.boards) : loose.store.value.boards).toEqual(sorts ? idsIn(boards) : boards)
    },
  )
  fc.assert(property, runsOf(200))
})
