import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { seedRandomness } from '../support/random.js'
import { runsOf } from '../support/runs.js'
import { browser, names, padding } from '../support/tabs.js'

const runs = runsOf(100)

const EDITS = ['push', 'insert', 'remove', 'mark', 'mark', 'a', 'b', 'compact']
const isId = (key) => /^\d/.test(key)
const idOf = ({ paths }) => paths.find(([slice, key]) => slice === 'fields' && isId(key))[1]

/** Each commit leaves a mark of its own, so that the end state shows which ones it includes. */
function edit({ rows, pair, fields }, { tab, kind, n }, id) {
  const at = n % rows.length
  fields[id] = kind === 'remove' && rows.length > 1 ? `removed ${rows.splice(at, 1)[0].name}` : kind
  if (kind === 'push' || kind === 'insert') rows.splice(kind === 'push' ? rows.length : n, 0, { name: `n${id}` })
  if (kind === 'mark' && rows.length) rows[at][`mark${id}`] = rows[at].name
  if (kind === 'a' || kind === 'b') pair[kind]++
  if (kind === 'compact') fields[`padding${tab}`] = padding(`${id}`)
}

function expectWhole({ rows, pair, fields }, kept) {
  const countOf = (kind) => kept.filter((id) => fields[id] === kind).length
  expect(pair).toEqual({ a: countOf('a'), b: countOf('b') })
  const born = ['r0', 'r1', 'r2', ...kept.filter((id) => /push|insert/.test(fields[id])).map((id) => `n${id}`)]
  expect(names(rows).sort()).toEqual(born.filter((name) => !Object.values(fields).includes(`removed ${name}`)).sort())
  for (const row of rows) expect([...new Set(Object.values(row))]).toEqual([row.name])
}

/** Plays the actions in three tabs, and gives the ids of the commits by what became of them. */
async function play(actions, writerSeed, hasLocks) {
  seedRandomness(writerSeed)
  const { open, openMany, age, rest, settle } = browser({ hasLocks })
  // Some saves have had more writers than a checkpoint lists.
  if (writerSeed % 8 === 0) await age(36)
  const tabs = await openMany(3)
  const everyTab = [...tabs]
  const made = []
  try {
    for (const [id, action] of actions.entries()) {
      const { store, saved, receive } = tabs[action.tab]
      const { a, b } = store.value.pair
      if (action.kind === 'receive') receive(action.n)
      else if (action.kind === 'sync') settle()
      else if (action.kind === 'wait') await vi.advanceTimersByTimeAsync(action.n * 150)
      else if (action.kind === 'reload') {
        saved.dispose()
        everyTab.push((tabs[action.tab] = open()))
      } else if (a + b < 10) {
        store.mutate((draft) => edit(draft, action, id))
        made.push(`${id}`)
      }
      // Locks change hands in promises.
      await vi.advanceTimersByTimeAsync(0)
    }
    await rest()
    const state = settle()
    const kept = Object.keys(state.fields).filter(isId)
    expectWhole(state, kept)
    const [conflicts, errors] = ['conflicts', 'errors'].map((list) => everyTab.flatMap((tab) => tab[list]))
    return { made, kept, conflicts, errors }
  } finally {
    for (const { saved } of everyTab) saved.dispose()
  }
}

async function forAll(kinds, hasLocks, check) {
  const action = fc.record({
    tab: fc.nat(2),
    kind: fc.constantFrom(...EDITS, 'receive', 'receive', 'sync', ...kinds),
    n: fc.nat(6),
  })
  let conflictCount = 0
  const property = fc.asyncProperty(
    fc.array(action, { minLength: 10, maxLength: 40 }),
    fc.integer({ min: 1 }),
    async (actions, writerSeed) => {
      const result = await play(actions, writerSeed, hasLocks)
      conflictCount += result.conflicts.length
      check(result, actions)
    },
  )
  await fc.assert(property, runs)
  expect(conflictCount).toBeGreaterThan(0)
}

describe.each([
  ['with Web Locks', true],
  ['without Web Locks', false],
])('[G14] three tabs, %s, end in one valid state', (_, hasLocks) => {
  test('and each commit is in it or was reported, once', () =>
    forAll(hasLocks ? ['wait'] : [], hasLocks, ({ made, kept, conflicts, errors }) => {
      expect([[...kept, ...conflicts.map(idOf)].sort(), errors]).toEqual([made.sort(), []])
    }))

  test('and lose no commit in silence, when any of them closes at any moment', () =>
    forAll(['reload'], hasLocks, ({ made, kept, conflicts, errors }, actions) => {
      // Spare entries outlast one compaction, and not two. docs/persistence.md states that limit.
      const compactions = actions.filter(({ kind }) => kind === 'compact').length
      if (compactions > 1 && errors.some(({ message }) => message.includes('a part of its journal is missing'))) return
      const known = new Set([...kept, ...[...conflicts, ...errors].map(idOf)])
      expect(made.filter((id) => !known.has(id))).toEqual([])
    }))
})
