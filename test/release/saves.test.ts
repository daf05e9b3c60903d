// What a release saves, with its real code, is opened by today's.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { createStore } from 'mutguard'
import { fileStorage } from 'mutguard/node'
import { memoryStorage } from 'mutguard/persist'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { runSteps, scenarios, show } from '../support/recipes.js'
import { OF_OLDER_FORMAT, RELEASES, codeOf } from '../support/releases.js'
import { runsOf } from '../support/runs.js'
import { asyncStorage, start, threeMethods } from '../support/storage.js'

const { state: states, steps: recipes } = scenarios(false)
const sameForBoth = (storage) => [storage, storage]

function files(released) {
  const parent = mkdtempSync(join(tmpdir(), 'mutguard-released-'))
  onTestFinished(() => rmSync(parent, { recursive: true }))
  return [released.fileStorage, fileStorage].map((make) => make(join(parent, 'save.json')))
}

/** Gives the text of the state that the release showed last, and its export. */
async function saveWithRelease(released, storage, state, commits) {
  const store = released.createStore({ data: {} })
  const saved = released.persist(store, { name: 'app', storage })
  await store.at('data').setAsync(structuredClone(state))
  for (const steps of commits) await store.mutateAsync('data', (data) => void runSteps(data, steps))
  const exported = saved.export()
  saved.dispose()
  return { shown: show(store.value), exported }
}

async function openToday(storage) {
  const app = start(storage, {}, createStore({ data: {} }))
  await app.saved.ready
  expect([app.status().phase, app.errors]).toEqual(['ready', []])
  return app
}

describe.each(RELEASES)('[G18] release $commit', (release) => {
  let released
  beforeAll(async () => void (released = await codeOf(release)))

  test("is not today's code", () => {
    expect(released.createStore).not.toBe(createStore)
  })

  test.each([
    ['a Web Storage', () => sameForBoth(memoryStorage())],
    ['three synchronous methods', () => sameForBoth(threeMethods(memoryStorage()))],
    ['three asynchronous methods', () => sameForBoth(asyncStorage(memoryStorage()))],
    ['a file', files],
  ])('saves random commits to %s, and they open whole', async (_, makeStorages) => {
    const property = fc.asyncProperty(states, fc.array(recipes, { maxLength: 5 }), async (state, commits) => {
      const [theirs, ours] = makeStorages(released)
      const { shown } = await saveWithRelease(released, theirs, state, commits)
      const { store, saved } = await openToday(ours)
      saved.dispose()
      expect(show(store.value)).toBe(shown)
    })
    await fc.assert(property, runsOf(60))
  })

  test('exports random states, and they are imported whole', async () => {
    const property = fc.asyncProperty(states, async (state) => {
      const { shown, exported } = await saveWithRelease(released, memoryStorage(), state, [])
      const { store, saved } = await openToday(memoryStorage())
      await saved.import(exported)
      saved.dispose()
      expect(show(store.value)).toBe(shown)
    })
    await fc.assert(property, runsOf(60))
  })

  test('saves a burst with compactions, and it opens whole', async () => {
    const storage = memoryStorage()
    const store = released.createStore({ data: {} })
    const saved = released.persist(store, { name: 'app', storage })
    for (let n = 0; n < 1200; n++) store.at('data', `key ${n % 700}`).set(n)
    saved.dispose()
    expect((await openToday(storage)).store.value).toEqual(store.value)
  })
})

describe.each(OF_OLDER_FORMAT)('[G18] release $commit, of an older format,', (release) => {
  let released
  beforeAll(async () => void (released = await codeOf(release)))

  test.each([
    ['a Web Storage', () => sameForBoth(memoryStorage())],
    ['three methods', () => sameForBoth(threeMethods(memoryStorage()))],
    ['a file', files],
  ])("locks what today's code has saved to %s, and leaves it as it is", async (_, makeStorages) => {
    const [theirs, ours] = makeStorages(released)
    await saveWithRelease(released, theirs, { rows: [{ id: 1 }, { id: 2 }] }, [])
    const { store, saved } = await openToday(ours)
    store.auto.data.rows.reverse()
    saved.dispose()
    const rolledBack = released.createStore({ data: {} })
    const { status } = released.persist(rolledBack, { name: 'app', storage: theirs, onError() {} })
    expect(status.getState()).toMatchObject({ phase: 'locked', error: { code: 'SAVE_NEWER' } })
    expect(() => rolledBack.at('data').set(1)).toThrow('newer mutguard')
    expect((await openToday(ours)).store.value).toEqual(store.value)
  })

  test.each([1, 2])(
    'goes on writing to three methods after %i commits, since it never reads again, and that is reported',
    async (count) => {
      const storage = threeMethods(memoryStorage())
      const old = released.createStore({ data: {} })
      const oldSave = released.persist(old, { name: 'app', storage })
      for (let n = 0; n < count; n++) old.at('data', 'old').set(n)
      const today = await openToday(storage)
      today.store.at('data', 'new').set(1)
      old.at('data', 'late').set(1)
      oldSave.dispose()
      await today.store.at('data', 'new').setAsync(1)
      const next = start(storage, {}, createStore({ data: {} }))
      await expect.poll(() => [...today.errors, ...next.errors]).toMatchObject([{ code: 'CONFLICT' }])
    },
  )
})
