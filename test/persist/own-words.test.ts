// An app whose data is made of mutguard's own field names, tags and markers. None of it may be taken for mutguard's.
import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { MutGuard, createStore } from 'mutguard'
import { mutationLog, replayLog } from 'mutguard/devtools'
import { memoryStorage } from 'mutguard/persist'
import { expect, test, vi } from 'vitest'
import { WORLD_NAMES, createWorld } from '../support/accounts/worlds.js'
import { filler } from '../support/filler.js'
import { applyEdit, build, classes, edit, rows, slices, spelled } from '../support/own-words/data.js'
import { MARKERS, PHRASES, WORDS } from '../support/own-words/vocabulary.js'
import { fromRoot } from '../support/paths.js'
import { seedRandomness } from '../support/random.js'
import { runsOf } from '../support/runs.js'
import { VERSION_2, start } from '../support/storage.js'
import { done, pass } from '../support/tabs.js'

/** With 20,000 characters of padding, a save on three methods has a journal. */
const storeOf = (plans, length = 0) =>
  createStore({ ...build({ kind: 'record', entries: plans }), padding: filler('', length) })

const namesOf = (plans) => plans.map(([name]) => name)

const commit = (store, names, change) =>
  store.mutateAsync((draft) => applyEdit(draft, names, change), { label: change.label })

const edits = fc.array(edit, { maxLength: 6 })

/** Runs a scene that opens tabs on a world. Nothing in it may be reported, except with one of the `expected` codes. */
async function onWorld(name, scene, expected = []) {
  seedRandomness(1)
  const world = createWorld(name)
  const tabs = []
  async function open(store, options?) {
    const tab = world.open({ classes, ...options }, store, (storage) => storage)
    tabs.push(tab)
    await done(tab.saved.ready)
    return tab
  }
  async function rest() {
    for (let round = 0; round < 3; round++) {
      world.deliver()
      await pass(1100)
    }
  }
  try {
    await scene({ open, rest })
    const reports = tabs.flatMap(({ errors, conflicts }) => [...errors, ...conflicts])
    expect(reports.filter(({ code }) => !expected.includes(code))).toEqual([])
  } finally {
    for (const { saved } of tabs) saved.dispose()
    await pass(50)
    vi.clearAllTimers()
    vi.clearAllMocks()
  }
}

/** Each phrase and marker in a state that no edit takes it out of, and each as the value of an edit. */
const EVERYTHING = [...PHRASES.map((json) => ({ json })), ...PHRASES, ...MARKERS]
const fullState = [
  ['state', { kind: 'record', entries: [] }],
  ['base', { kind: 'record', entries: EVERYTHING.map((plan, at) => [WORDS[at], plan]) }],
]
const overwriting = (value) => ({ way: [0], key: 'value', value, label: 'label' })
const fullEdits = ['base', { kind: 'array', entries: EVERYTHING.map((plan) => ['', plan]) }, 'state'].map(overwriting)

const step = fc.record({
  change: edit,
  tab: fc.noShrink(fc.nat(1)),
  next: fc.constantFrom('nothing', 'nothing', 'reload', 'checkpoint', 'race'),
})

test.each(WORLD_NAMES)('[G12] on %s, tabs, a reload and a migration have the data as it was written', async (name) => {
  const canRace = /^(localStorage|hybrid)/.test(name)
  const steps = fc.array(step, { minLength: 1, maxLength: 6 })
  const property = fc.asyncProperty(slices, steps, fc.constantFrom(0, 20_000), (plans, plays, length) =>
    onWorld(name, async ({ open, rest }) => {
      const [names, unsaved] = [namesOf(plans), storeOf(plans, length)]
      const tabs = [await open(storeOf(plans, length)), await open(storeOf(plans, length))]
      const inBoth = (tab, write) => done(Promise.all([write(unsaved), write(tabs[tab].store)]))
      async function load(options?) {
        const tab = await open(storeOf(plans, length), options)
        expect([tab.status(), spelled(tab.store.value)]).toEqual([{ phase: 'ready' }, spelled(unsaved.value)])
        return tab
      }

      for (const [at, { change, tab, next }] of plays.entries()) {
        const isRace = canRace && next === 'race'
        const writes = isRace ? [0, 1].map((each) => [each, [names[each]]]) : [[tab, names]]
        await Promise.all(writes.map(([each, own]) => inBoth(each, (store) => commit(store, own, change))))
        if (next === 'checkpoint') await inBoth(tab, (store) => store.at('padding').setAsync(filler(at, 270_000)))
        await rest()
        if (next !== 'reload') continue
        tabs[tab].saved.dispose()
        tabs[tab] = await load()
      }
      for (const { store, saved } of tabs) {
        // On a file, a tab reads the save again only when a transaction begins.
        await done(store.mutateAsync(() => {}))
        expect(spelled(store.value)).toEqual(spelled(unsaved.value))
        saved.dispose()
      }
      for (const release of [{}, VERSION_2, VERSION_2]) (await load(release)).saved.dispose()
    }),
  )
  const plays = fullEdits.map((change) => ({ change, tab: 0, next: 'nothing' }))
  await fc.assert(property, { ...runsOf(25), examples: [[fullState, plays, 20_000]] })
})

test.each(['localStorage, with Web Locks', 'three synchronous methods', 'IndexedDB', 'hybrid storage', 'a file'])(
  '[G13] on %s, rows that are set aside come back as they were, by a load and by an import',
  async (name) => {
    const property = fc.asyncProperty(rows, fc.constantFrom('record', 'array', 'Map', 'Table'), (entries, kind) => {
      const shelf = (each?) => createStore({ setAside: new MutGuard(build({ kind, entries: [] }), { each }) })
      const [all, none] = [entries, []].map((some) => spelled(build({ kind, entries: some })))
      async function scene({ open, rest }) {
        async function visit(store, act?) {
          const { saved } = await open(store)
          const result = await done(Promise.resolve(act?.(saved, store)))
          await rest()
          saved.dispose()
          return [spelled(store.value.setAside), result]
        }
        await visit(shelf(), (_saved, store) => store.at('setAside').setAsync(build({ kind, entries })))
        const [left, [rescued]] = await visit(
          shelf(() => 'refused'),
          (saved) => saved.rescued(),
        )
        const [loaded] = await visit(shelf())
        const copy = start(memoryStorage(), { classes }, shelf())
        await done(copy.saved.import(rescued))
        copy.saved.dispose()
        expect([left, loaded, spelled(copy.store.value.setAside)]).toEqual([none, all, all])
      }
      return onWorld(name, scene, ['SAVE_DAMAGED'])
    })
    await fc.assert(property, runsOf(25))
  },
)

test('[G12] an export is imported as it was, and then loads so', async () => {
  const property = fc.asyncProperty(slices, edits, async (plans, changes) => {
    const storage = memoryStorage()
    const [source, target] = [memoryStorage(), storage].map((each) => start(each, { classes }, storeOf(plans)))
    for (const change of changes) await done(commit(source.store, namesOf(plans), change))
    await done(target.saved.import(source.saved.export()))
    const tabs = [source, target, start(storage, { classes }, storeOf(plans))]
    for (const { saved } of tabs) saved.dispose()
    const expected = [spelled(source.store.value), []]
    for (const { store, errors } of tabs.slice(1)) expect([spelled(store.value), errors]).toEqual(expected)
  })
  await fc.assert(property, { ...runsOf(200), examples: [[fullState, fullEdits]] })
})

test('a log is replayed to the same state, and its export has the labels', async () => {
  const property = fc.asyncProperty(slices, edits, async (plans, changes) => {
    const [store, copy] = [storeOf(plans), storeOf(plans)]
    const log = mutationLog(store, { classes })
    const labels = []
    for (const change of changes) {
      const before = store.value
      await done(commit(store, namesOf(plans), change))
      if (store.value !== before) labels.push(change.label)
    }
    const file = log.export()
    await done(replayLog(copy, file, { classes }))
    expect(spelled(copy.value)).toEqual(spelled(store.value))
    expect(JSON.parse(file).entries.map(({ label }) => label)).toEqual(labels)
  })
  await fc.assert(property, { ...runsOf(200), examples: [[fullState, fullEdits]] })
})

test('the vocabulary has each field and tag in the tables of the storage format', () => {
  const page = readFileSync(fromRoot('docs/contributing/storage-format.md'), 'utf8')
  const named = [...page.matchAll(/^\|[^|]*/gm)].flatMap(([cell]) =>
    [...cell.matchAll(/`([$\w]+)`/g)].map(([, name]) => name),
  )
  expect(named).toContain('covers')
  expect(named.filter((name) => !WORDS.includes(name))).toEqual([])
})
