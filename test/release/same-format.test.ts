// A release that writes today's format shares a save with today's code: after a deploy, a rollback, and side by side.
import 'fake-indexeddb/auto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { createStore } from 'mutguard'
import { fileStorage } from 'mutguard/node'
import * as saving from 'mutguard/persist'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { runSteps, scenarios, show } from '../support/recipes.js'
import { OF_SAME_FORMAT, codeOf } from '../support/releases.js'
import { runsOf } from '../support/runs.js'
import { asyncStorage, contentsOf, threeMethods } from '../support/storage.js'
import { sleep } from '../support/time.js'

const { state: states, steps: recipes } = scenarios(false)

function newBrowser() {
  vi.stubGlobal('indexedDB', new IDBFactory())
  vi.stubGlobal('window', Object.assign(new EventTarget(), { localStorage: saving.memoryStorage() }))
}

const shared = (storage) => () => storage

/** Each makes an empty place for a save, and gives a function from a version's code to its storage there. */
const PLACES = {
  'a Web Storage': () => shared(saving.memoryStorage()),
  'three synchronous methods': () => shared(threeMethods(saving.memoryStorage())),
  'three asynchronous methods': () => shared(asyncStorage(saving.memoryStorage())),
  'a file'() {
    const parent = mkdtempSync(join(tmpdir(), 'mutguard-released-'))
    onTestFinished(() => rmSync(parent, { recursive: true }))
    return (code) => code.fileStorage(join(parent, 'save.json'))
  },
  IndexedDB() {
    newBrowser()
    return (code) => code.indexedDbStorage()
  },
  'hybrid storage'() {
    newBrowser()
    return (code) => code.hybridStorage()
  },
}

async function open(code, storageOf) {
  const store = code.createStore({ data: {} })
  const reports = []
  const report = (error) => reports.push(error)
  const saved = code.persist(store, { name: 'app', storage: storageOf(code), onError: report, onConflict: report })
  onTestFinished(() => saved.dispose())
  await saved.ready
  expect([saved.status.getState().phase, reports]).toEqual(['ready', []])
  return { store, saved, reports }
}

describe.each(OF_SAME_FORMAT)('[G18] release $commit', (release) => {
  const versions = { "today's code": { createStore, fileStorage, ...saving } }
  beforeAll(async () => void (versions['the release'] = await codeOf(release)))

  describe.each([
    ['the release', "today's code"],
    ["today's code", 'the release'],
  ])('what %s saves, %s', (writer, reader) => {
    const openWriter = (storageOf) => open(versions[writer], storageOf)
    const openReader = (storageOf) => open(versions[reader], storageOf)

    test.each(Object.keys(PLACES))('opens whole from %s, goes on, and hands back', async (place) => {
      const commits = fc.array(recipes, { maxLength: 5 })
      const property = fc.asyncProperty(states, commits, commits, async (state, before, after) => {
        const storageOf = PLACES[place]()
        async function finish({ store, saved }, edits) {
          for (const steps of edits) await store.mutateAsync('data', (data) => void runSteps(data, steps))
          saved.dispose()
          return show(store.value)
        }
        const first = await openWriter(storageOf)
        await first.store.at('data').setAsync(structuredClone(state))
        const left = await finish(first, before)
        const second = await openReader(storageOf)
        expect(show(second.store.value)).toBe(left)
        const handedBack = await finish(second, after)
        expect(await finish(await openWriter(storageOf), [])).toBe(handedBack)
      })
      await fc.assert(property, runsOf(30))
    })

    test('imports whole from an export', async () => {
      const property = fc.asyncProperty(states, async (state) => {
        const from = await openWriter(PLACES['a Web Storage']())
        const to = await openReader(PLACES['a Web Storage']())
        from.store.at('data').set(structuredClone(state))
        await to.saved.import(from.saved.export())
        expect(show(to.store.value)).toBe(show(from.store.value))
      })
      await fc.assert(property, runsOf(30))
    })

    test.each(['a Web Storage', 'IndexedDB', 'hybrid storage'])(
      'opens whole from %s after a burst with compactions',
      async (place) => {
        const storageOf = PLACES[place]()
        const { store, saved } = await openWriter(storageOf)
        for (let n = 0; n < 1200; n++) await store.at('data', `key ${n % 700}`).setAsync(n)
        saved.dispose()
        expect((await openReader(storageOf)).store.value).toEqual(store.value)
      },
    )

    test.each(['IndexedDB', 'hybrid storage'])('follows on %s while both are open', async (place) => {
      const storageOf = PLACES[place]()
      const [leading, following] = [await openWriter(storageOf), await openReader(storageOf)]
      await leading.store.at('data').setAsync({ rows: [{ id: 1 }, { id: 2 }] })
      await leading.store.mutateAsync('data', ({ rows }) => void rows.reverse())
      await expect.poll(() => following.store.value.data, { timeout: 10_000 }).toEqual({ rows: [{ id: 2 }, { id: 1 }] })
      expect([...leading.reports, ...following.reports]).toEqual([])
    })

    test('builds on with three methods while both are open', async () => {
      const storageOf = PLACES['three synchronous methods']()
      const [first, second] = [await openWriter(storageOf), await openReader(storageOf)]
      await first.store.at('data', 'first').setAsync(1)
      await second.store.at('data', 'second').setAsync(2)
      await first.store.at('data', 'late').setAsync(3)
      expect((await openReader(storageOf)).store.value.data).toEqual({ first: 1, second: 2, late: 3 })
      expect([...first.reports, ...second.reports]).toEqual([])
    })

    test("takes from hybrid storage's outbox, if it never reached IndexedDB", async () => {
      const storageOf = PLACES['hybrid storage']()
      const { store, saved } = await openWriter(storageOf)
      const refusing = vi.spyOn(IDBDatabase.prototype, 'transaction').mockImplementation(() => {
        throw new DOMException('The disk is gone.', 'UnknownError')
      })
      store.at('data', 'waiting').set(1)
      saved.dispose()
      await sleep(50)
      refusing.mockRestore()
      expect(Object.keys(contentsOf(window.localStorage))).toContainEqual(expect.stringContaining('.outbox.'))
      expect((await openReader(storageOf)).store.value.data).toEqual({ waiting: 1 })
    })
  })
})
