// Tabs that open, close and die, under rules that change, on storages that fail. test/support/accounts has the game.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { BALANCED } from '../support/accounts/books.js'
import { play } from '../support/accounts/moves.js'
import { QUIRKY_WORLD_NAMES, WORLD_NAMES } from '../support/accounts/worlds.js'
import { runsOf } from '../support/runs.js'

/** How often each move is drawn. */
const WEIGHTS = {
  3: 'together deliver',
  2: 'short long count visit strict export import overlap',
  1: `move medium large revisit receive wait loose fail full drop die outage loadAmidOutage lose kill clear
      clearAmidLoad migrate migrateAmidCommits raceAndClose discard discardAmidCommit`,
}
const DECK = Object.entries(WEIGHTS).flatMap(([weight, kinds]) =>
  kinds.split(/\s+/).flatMap((kind) => Array(Number(weight)).fill(kind)),
)

// Only the list is shrunk, since each try plays a whole game.
const move = fc.noShrink(fc.record({ kind: fc.constantFrom(...DECK), tab: fc.nat(2), n: fc.nat(5), ms: fc.nat(20) }))
const game = fc.record({
  moves: fc.array(move, { minLength: 1, maxLength: 24, size: 'max' }),
  isSplit: fc.boolean(),
  omits: fc.boolean(),
  seed: fc.noShrink(fc.nat()),
})

/** Reads moves such as `short lose:n=2,ms=5`. */
const movesOf = (text) =>
  text.split(' ').map((word) => {
    const settings = [...word.matchAll(/(\w+)=(\d+)/g)].map(([, name, value]) => [name, Number(value)])
    return { kind: word.split(':')[0], ...Object.fromEntries(settings) }
  })

const EVERY_WORLD = [...WORLD_NAMES, ...QUIRKY_WORLD_NAMES]

test.each(EVERY_WORLD)(
  '[G13] [G14] on %s, each acknowledged commit is kept, reported, set aside or cleared',
  async (name) => {
    const seen = { acknowledged: 0, setAside: 0, unnamed: 0, failures: 0 }
    const property = fc.asyncProperty(game, async (settings) => {
      const { findings, reports, books } = await play(name, settings)
      expect(findings).toEqual(BALANCED)
      seen.acknowledged += books.acknowledged.length
      seen.setAside += reports.filter(({ message }) => message.includes('were set aside')).length
      seen.unnamed += books.unnamed
      seen.failures += [...books.failures, ...reports].filter(({ code }) => /^STORAGE_(FAILED|FULL)$/.test(code)).length
    })
    const examples = [[{ moves: movesOf('long short strict short fail outage') }]]
    await fc.assert(property, { ...runsOf(20), examples })
    expect(seen.setAside).toBeGreaterThan(0)
    expect(seen.failures).toBeGreaterThan(0)
    expect(seen.unnamed).toBeLessThan(seen.acknowledged / 4)
  },
)

/** The text once for each of some delays, since the moment that matters moves with the steps that a storage takes. */
const atEachDelay = (text) => Array.from({ length: 11 }, (_, at) => `${text},ms=${2 * at}`)

const ofEachKind = (text) => Array.from({ length: 6 }, (_, n) => `${text},n=${n}`)

const ASYNCHRONOUS = /slow|IndexedDB|^hybrid storage($|, moved)/
const MERGING = /^localStorage|^hybrid storage($|, moved)/

/** Games that chance seldom deals, each with the worlds that it is played on. */
const OPENINGS = {
  'discardRescued() is called while a commit is being saved': [ASYNCHRONOUS, ['discardAmidCommit']],
  'a new version loads after a race against a rule': [MERGING, ['short raceAndClose:n=1']],
  'a tab with other rules is in a race against a rule': [MERGING, ['strict long:tab=1 together:n=5']],
  'a tab closes just after a race against a rule': [MERGING, ['together:n=5 loose:tab=1']],
  'a new version loads while commits are on their way': [
    /hybrid storage$/,
    atEachDelay('short migrateAmidCommits:n=1'),
  ],
  'a tab clears while another migrates': [ASYNCHRONOUS, ['short clearAmidLoad:n=5']],
  'a tab clears while another recovers': [ASYNCHRONOUS, ['long clearAmidLoad:n=4']],
  'the browser is killed after a clear': [/moved up/, ['clear kill']],
  'the database is deleted just after a race': [/hybrid storage$/, atEachDelay('short lose:n=2')],
  'the tabs commit in each kind of outage': [/IndexedDB|hybrid storage$|file/, ofEachKind('short outage:ms=20')],
  'a new version loads in each kind of outage': [
    /IndexedDB|hybrid storage$|file/,
    ofEachKind('short loadAmidOutage:ms=19'),
  ],
  "the database never answers a tab's first call": [/^IndexedDB$|^hybrid storage$/, ['short hang']],
  'the user clears a database that has lost its large values': [
    /^IndexedDB$|^hybrid storage$/,
    ['large loseLargeValues'],
  ],
  'the save outgrows one key': [/^a storage that/, ['short medium short large short']],
  'the file is deleted or emptied': [/file/, ['short lose', 'short lose:n=1']],
  "a tab's storage dies in a large commit, and a tab that is behind rewrites the save": [
    /^localStorage/,
    ['die:tab=2,n=5 short', 'short deliver die:tab=2,n=4 large'],
  ],
  'an entry of a Map is edited whose key equals another': [/^localStorage|^IndexedDB$/, ['visit visit revisit']],
  'another tab commits to two saves while a third is slow': [
    /^localStorage/,
    ['overlap overlap:ms=2'],
    { isSplit: true },
  ],
}

const openings = Object.entries(OPENINGS).flatMap(([what, [worlds, texts, settings]]) =>
  EVERY_WORLD.filter((name) => worlds.test(name)).map((name) => [name, what, texts, settings]),
)

test.each(openings)('[G14] [G15] on %s, the accounts balance if %s', async (name, _what, texts, settings) => {
  for (const text of texts) {
    const { findings } = await play(name, { moves: movesOf(text), ...settings })
    expect([text, findings]).toEqual([text, BALANCED])
  }
})
