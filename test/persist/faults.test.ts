import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test, vi } from 'vitest'
import { rejectionOf, thrownBy } from '../support/errors.js'
import {
  VERSION_2,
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
import { sleep } from '../support/time.js'

function savedHistory(wrap = (storage) => storage) {
  const storage = memoryStorage()
  const { store, saved } = start(wrap(storage))
  for (const count of [5, 10, 15]) store.at('count').set(count)
  saved.dispose()
  return contentsOf(storage)
}

describe('[G11] killed after any single storage call', () => {
  const migration = { version: 2, migrations: { 2: (state) => ({ ...state, settings: { theme: 'migrated' } }) } }
  const asVersion2 = (state, isSaved) => (isSaved ? migration.migrations[2](state) : state)

  test.each([
    ['Web Storage', (storage) => storage],
    ['three methods', threeMethods],
    ['three async methods', asyncStorage],
  ])('%s loads the last acknowledged commit or the one in flight, and goes on', async (_, wrap) => {
    const inner = memoryStorage()
    const points = []
    let allowed
    const storage = wrap(
      wrapStorage(inner, (method, _args, call) => {
        const result = call()
        if (method !== 'getItem') points.push({ contents: contentsOf(inner), allowed })
        return result
      }),
    )
    async function commitAll({ store }, view, notes) {
      for (const note of notes) {
        const next = { ...store.value, count: store.value.count + 1, notes: [note, ...store.value.notes.slice(0, 2)] }
        allowed = [view(store.value), view(next)]
        await store.setAsync(next)
      }
    }
    // The long notes force compactions.
    const notes = ['a', 'b', 'x'.repeat(200_000), 'c', 'y'.repeat(200_000), 'd', 'e']
    const first = start(storage)
    await first.saved.ready
    await commitAll(first, (state) => asVersion2(state, true), notes)
    first.saved.dispose()
    allowed = [asVersion2(first.store.value, true)]
    const second = start(storage, migration)
    await second.saved.ready
    await commitAll(second, (state) => state, notes)
    allowed = [second.store.value, notesApp().value]
    await second.saved.clear()
    await commitAll(second, (state) => state, ['f', 'g'])

    expect(points.length).toBeGreaterThan(25)
    for (const point of points) {
      const copy = storageWith(point.contents)
      const { store, saved, errors, status } = start(wrap(copy), migration)
      await saved.ready
      expect([status().phase, errors]).toEqual(['ready', []])
      expect(point.allowed).toContainEqual(store.value)
      for (const note of ['after', 'the', 'crash']) await store.mutateAsync('notes', (list) => list.push(note))
      saved.dispose()
      const again = start(wrap(copy), migration)
      await again.saved.ready
      expect([again.store.value, again.errors]).toEqual([store.value, []])
    }
  })

  test('a write that fails after it has landed does not come back later', () => {
    const inner = memoryStorage()
    let isFlaky = false
    const { store } = start(
      threeMethods(
        wrapStorage(inner, (method, _, call) => {
          const result = call()
          if (isFlaky && method === 'setItem') throw new Error('timed out')
          return result
        }),
      ),
    )
    store.auto.notes.push('a')
    isFlaky = true
    expect(thrownBy(() => store.auto.notes.push('refused')).code).toBe('STORAGE_FAILED')
    isFlaky = false
    store.auto.notes.push('b')
    expect(start(threeMethods(inner)).store.value.notes).toEqual(['a', 'b'])
  })
})

describe('a storage that the app wipes behind its back', () => {
  test('counts as cleared if it is a Web Storage, and the commit that finds out is refused', async () => {
    const storage = memoryStorage()
    const { store } = start(storage)
    store.at('count').set(5)
    storage.clear()
    expect(thrownBy(() => store.auto.notes.push('refused')).code).toBe('SAVE_CHANGED')
    await sleep(5)
    store.auto.notes.push('saved')
    expect([store.value, reloaded(storage)]).toEqual(Array(2).fill({ ...notesApp().value, notes: ['saved'] }))
  })

  test('is reported if it has three methods, since its key may have expired, and does not come back', async () => {
    const storage = memoryStorage()
    const { store, errors } = start(threeMethods(storage))
    store.at('count').set(5)
    storage.clear()
    await store.mutateAsync('notes', (notes) => notes.push('saved'))
    expect(start(threeMethods(storage)).store.value).toEqual({ ...notesApp().value, notes: ['saved'] })
    expect(errors).toMatchObject([{ code: 'STORAGE_FAILED', patches: [{ path: ['count'], value: 5 }] }])
  })
})

describe('[G13] a damaged save', () => {
  test.each([
    '{"mutguard":1,"version":1,"state":{"cou',
    '',
    'null',
    '[]',
    '{"someone":"else"}',
    '{"mutguard":1,"version":1,"state":7}',
    '{"mutguard":1,"version":1,"state":{"notes":{"$type":"Nope"}}}',
  ])('is reported and never overwritten (%j)', async (text) => {
    const storage = storageWith({ app: text })
    const { store, saved, errors, status } = start(storage)
    expect([status().phase, errors.map(({ code }) => code), store.value]).toEqual([
      'recovered',
      ['SAVE_DAMAGED'],
      notesApp().value,
    ])
    expect([contentsOf(storage), await saved.rescued()]).toEqual([{ app: text }, [text]])
    store.at('count').set(1)
    const later = start(storage)
    expect([later.store.value.count, later.status().phase, await later.saved.rescued()]).toEqual([1, 'ready', [text]])
  })

  test.each([
    ['cut short', (text) => text.slice(0, 40)],
    ['for another state', (text) => text.replace('"count"', '"no","such"')],
    ['missing', () => undefined],
  ])('with an entry that is %s loads the state before that', async (_, damage) => {
    const contents = savedHistory()
    const key = Object.keys(contents).find((name) => name.endsWith('.2'))
    const damaged = JSON.parse(JSON.stringify({ ...contents, [key]: damage(contents[key]) }))
    const storage = storageWith(damaged)
    const { store, saved, status } = start(storage)
    expect([store.value.count, status().phase]).toEqual([5, 'recovered'])
    store.auto.notes.push('on we go')
    const [raw] = await saved.rescued()
    for (const text of Object.values(damaged)) expect(raw).toContain(text)
    expect(reloaded(storage)).toMatchObject({ count: 5, notes: ['on we go'] })
  })

  test.each([
    ['checkpoint', (contents) => ({ app: contents.app.slice(0, -600) }), 0],
    ['entry', (contents) => ({ ...contents, 'app.journal.9w.1': 'junk' }), 1],
  ])('whose %s is damaged, and that has no room for a copy, is kept under its own key', async (_, damage, count) => {
    const whole = memoryStorage()
    start(whole).store.set({ count: 1, notes: Array(40_000).fill('"quoted"'), settings: {} })
    const contents = damage(contentsOf(whole))
    const storage = limitedStorage(Object.entries(contents).flat().join('').length * 1.05)
    for (const [key, text] of Object.entries(contents)) storage.setItem(key, text)
    const { store } = start(storage)
    for (let n = 0; n < 600; n++) store.at('settings', 'n').set(n)
    const { saved, store: later } = start(storage)
    expect([later.value.count, later.value.settings.n]).toEqual([count, 599])
    expect(await saved.rescued()).toEqual([count ? '.journal.9w.1 junk' : contents.app])
    await saved.discardRescued()
    expect([await saved.rescued(), reloaded(storage)]).toEqual([[], later.value])
  })

  test('gives way to a good mirror, and a damaged mirror is kept too', () => {
    const [first, second, third] = [
      storageWith({ app: 'junk 1' }),
      storageWith(savedHistory()),
      storageWith({ app: 'junk 3' }),
    ]
    const { store, status } = start([first, second, third])
    expect([store.value.count, status().phase]).toEqual([15, 'recovered'])
    store.at('count').set(16)
    expect([first.getItem('app.rescued.1'), third.getItem('app.rescued.1'), reloaded(first).count]).toEqual([
      'junk 1',
      'junk 3',
      16,
    ])
  })
})

describe('[G13] a save that must not be touched', () => {
  const fail = () => {
    throw new Error('fault')
  }
  const newer = (from, to) => () =>
    Object.fromEntries(Object.entries(savedHistory()).map(([key, text]) => [key, text.replace(from, to)]))

  test.each([
    ['SAVE_NEWER', newer('"version":1', '"version":2'), {}],
    ['SAVE_NEWER', newer('"mutguard":2', '"mutguard":3'), {}],
    ['SAVE_NEWER', () => ({ app: '{"state":{},"version":2}' }), {}],
    ['MIGRATION_FAILED', savedHistory, { version: 2, migrations: { 2: (state) => fail((state.count = 0)) } }],
    ['MIGRATION_FAILED', savedHistory, { version: 2, migrations: { 2: () => {} } }],
    ['MIGRATION_FAILED', savedHistory, { version: 2, migrations: { 2: async (state) => state } }],
    ['STORAGE_FAILED', savedHistory, {}, (storage) => ({ ...threeMethods(storage), getItem: fail })],
    ['STORAGE_FAILED', savedHistory, {}, (storage) => ({ ...threeMethods(storage), getItem: async () => fail() })],
    ['STORAGE_FAILED', savedHistory, {}, (storage) => ({ ...threeMethods(storage), getItem: () => ({ state: {} }) })],
  ])(
    '%s: commits to saved slices are refused (%#)',
    async (code, makeContents, options, wrap = (storage) => storage) => {
      const contents = makeContents()
      const storage = storageWith(contents)
      const { store, saved, status, errors } = start(wrap(storage), { ...options, slices: ['count', 'notes'] })
      await saved.ready
      expect([status(), errors.length]).toMatchObject([{ phase: 'locked', error: { code } }, 1])
      expect([
        thrownBy(() => store.at('count').set(1)).code,
        (await rejectionOf(store.at('count').setAsync(1))).code,
        thrownBy(saved.export).code,
      ]).toEqual([code, code, code])
      store.at('settings', 'theme').set('unsaved slices go on')
      expect(contentsOf(storage)).toEqual(contents)
    },
  )

  test('can still be cleared on purpose', async () => {
    const storage = storageWith(newer('"version":1', '"version":2')())
    const { store, saved } = start(storage)
    await saved.clear()
    expect(storage.length).toBe(0)
    store.at('count').set(1)
    expect(reloaded(storage).count).toBe(1)
  })

  test('an old tab stops as soon as a new one has migrated', async () => {
    const storage = memoryStorage()
    const old = start(storage)
    old.store.at('count').set(1)
    start(storage, VERSION_2)
    const contents = contentsOf(storage)
    expect(thrownBy(() => old.store.at('count').set(2)).code).toBe('SAVE_NEWER')
    await sleep(5)
    expect([
      old.status().phase,
      old.conflicts,
      contentsOf(storage),
      JSON.parse(old.saved.export()).state.count,
    ]).toEqual(['locked', [], contents, 1])
  })

  test('a mirror of a newer version is left alone', () => {
    const mirror = storageWith({ app: '{"mutguard":1,"version":9,"state":{}}' })
    const { store, errors } = start([storageWith(savedHistory()), mirror])
    store.at('count').set(1)
    expect([errors[0].code, mirror.getItem('app')]).toEqual(['SAVE_NEWER', '{"mutguard":1,"version":9,"state":{}}'])
  })
})

describe('import', () => {
  const state = () => ({ count: 7, notes: ['naïve 😀\r\n', new Map([[1, new Date(0)]])], settings: {} })
  function exported() {
    const { store, saved } = start(memoryStorage())
    store.set(state())
    return saved.export()
  }
  const sortKeys = (_, value) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => b.localeCompare(a)))
      : value
  const utf16 = (text) => Buffer.from(text, 'utf16le')

  test.each([
    ['as it is', (text) => text],
    ['as UTF-8 bytes', (text) => new TextEncoder().encode(text).buffer],
    ['with a byte-order mark', (text) => `\ufeff${text}`],
    ['as bytes with a byte-order mark', (text) => Buffer.from(`\ufeff${text}`)],
    ['as UTF-16LE', (text) => utf16(`\ufeff${text}`)],
    ['as UTF-16BE', (text) => utf16(`\ufeff${text}`).swap16()],
    ['as UTF-16 without a mark', (text) => utf16(text)],
    [
      'reformatted, with CRLF',
      (text) => `${JSON.stringify(JSON.parse(text), sortKeys, '\t')}\n`.replaceAll('\n', '\r\n'),
    ],
    ['with escaped letters', (text) => text.replaceAll('$', '\\u0024')],
  ])('takes an export %s, in one commit', async (_, resave) => {
    const storage = memoryStorage()
    const { store, saved } = start(storage)
    const listener = vi.fn()
    store.subscribe(listener)
    await saved.import(resave(exported()))
    expect([store.value, reloaded(storage), listener.mock.calls.length]).toEqual([state(), state(), 1])
  })

  test('takes a date that a JSON tool has rewritten with an offset, and no date whose moment is unclear', async () => {
    const { store, saved } = start(memoryStorage())
    const withDates = (...texts) =>
      JSON.stringify({ mutguard: 1, version: 1, state: { notes: texts.map((value) => ({ $type: 'Date', value })) } })
    await saved.import(withDates('1970-01-01T05:30:01+05:30', '1969-12-31 23:00:01.000-0100', new Date(-8e15)))
    expect(store.value.notes).toEqual([new Date(1000), new Date(1000), new Date(-8e15)])
    for (const text of ['2024-02-01T10:00:00', '2024-02-30T10:00:00Z', '01/02/2024'])
      expect((await rejectionOf(saved.import(withDates(text)))).message).toContain(text)
  })

  test('runs the migrations', async () => {
    const { store, saved } = start(asyncStorage(memoryStorage()), {
      version: 2,
      migrations: { 2: (old) => ({ ...old, count: old.count * 2 }) },
    })
    await saved.import(exported())
    expect(store.value.count).toBe(14)
  })

  test.each([
    ['IMPORT_INVALID', /empty/, () => ' '],
    ['IMPORT_INVALID', /JSON/, (text) => text.slice(0, -5)],
    ['IMPORT_INVALID', /not written by mutguard/, () => '{"count":1}'],
    ['IMPORT_INVALID', /not valid UTF-8/, (text) => Buffer.from(text.replace('😀', ''), 'latin1')],
    ['IMPORT_INVALID', /neither text nor bytes/, (text) => new Blob([text])],
    ['IMPORT_INVALID', /does not save: other/, (text) => text.replace('"count":7', '"other":7')],
    ['IMPORT_INVALID', /"Date" that is not well formed/, (text) => text.replace('1970-01-01T', '01/02/1970 ')],
    ['IMPORT_INVALID', /1.5 GiB/, () => new Uint8Array(3 * 2 ** 29 + 1)],
    [
      'IMPORT_INVALID',
      /nested/,
      (text) => text.replace('"count":7', `"count":${'['.repeat(100_000)}${']'.repeat(100_000)}`),
    ],
    [
      'TOO_DEEP',
      /512/,
      () => `{"mutguard":1,"version":1,"state":{"notes":${'['.repeat(100_000)}${']'.repeat(100_000)}}}`,
    ],
    ['SAVE_NEWER', /version 3/, (text) => text.replace('"version":1', '"version":3')],
    ['INVALID', /below 20/, (text) => text.replace('"count":7', '"count":70')],
  ])('refuses with %s, %s, and changes nothing', async (code, message, spoil) => {
    const storage = memoryStorage()
    const { store, saved } = start(storage)
    const before = store.value
    const error = await rejectionOf(saved.import(spoil(exported())))
    expect([error.code, error.message, store.value === before, storage.length]).toEqual([
      code,
      expect.stringMatching(message),
      true,
      0,
    ])
  })
})
