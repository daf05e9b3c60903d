import fc from 'fast-check'
import { createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { expect, test } from 'vitest'
import { countEntries, lastIn, packTrail, unpackTrail } from '../../src/persist/trail.js'
import { start } from '../support/storage.js'

const asStored = (value) => JSON.parse(JSON.stringify(value))

/** The ways in which an entry can differ from the plain successor of the one before. */
const TWISTS = [
  () => ({}),
  ({ writer }) => ({ writer: writer === 'a' ? 'b' : 'a' }),
  ({ number }) => ({ number: number + 1 }),
  ({ clock }) => ({ clock: clock + 1 }),
  ({ epoch }) => ({ epoch: `${epoch}e` }),
  ({ seen }) => ({ seen: { ...seen, c: (seen.c ?? 0) + 1 } }),
  ({ seen }) => ({ seen: Object.fromEntries(Object.entries(seen).filter(([writer]) => writer !== 'c')) }),
  ({ seen, writer }) => ({ seen: { ...seen, [writer]: 0 } }),
  ({ number }) => ({ lost: { c: [1, number] } }),
  () => ({ withdrawn: true }),
  () => ({ bare: true }),
  () => ({ reported: true }),
]

function entriesWith(twists) {
  const entries = [{ writer: 'a', number: 1, epoch: 'e', clock: 1, seen: {}, patches: [] }]
  for (const twist of twists) {
    const { writer, number, epoch, clock, seen, lost } = entries.at(-1)
    const plain = { writer, number: number + 1, epoch, clock: clock + 1, seen: { ...seen, [writer]: number }, lost }
    entries.push({ ...plain, patches: [{ op: 'replace', path: [number] }], ...TWISTS[twist](plain) })
  }
  return entries
}

test('a trail comes back from its runs as it was', () => {
  const twist = fc.oneof(fc.constant(0), fc.nat(TWISTS.length - 1))
  const property = fc.property(fc.array(twist, { maxLength: 30, size: 'max' }), (twists) => {
    const entries = entriesWith(twists)
    const trail = asStored(packTrail(entries))
    expect(asStored(unpackTrail(trail))).toEqual(asStored(entries))
    expect(countEntries(trail)).toBe(entries.length)
    expect(entries.at(-1)).toMatchObject(lastIn(trail.at(-1)))
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})

function afterBurst() {
  const storage = memoryStorage()
  const { store, saved } = start(storage, {}, createStore({ count: 0 }))
  for (let n = 0; n < 1002; n++) store.auto.count++
  saved.dispose()
  return { storage, snapshot: JSON.parse(storage.getItem('app')) }
}

test("one tab's burst is one run, across compactions", () => {
  expect(afterBurst().snapshot.journal.trail.map(({ number, next }) => [number, next.length])).toEqual([[1, 1001]])
})

test.each([[{}], [[{}]], [[[{ op: 'add' }]]]])('a run that goes on with %j is damage, and is kept', async (next) => {
  const { storage, snapshot } = afterBurst()
  snapshot.journal.trail[0].next = next
  storage.setItem('app', JSON.stringify(snapshot))
  const { store, saved, errors } = start(storage, {}, createStore({ count: 0 }))
  store.auto.count++
  expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('its trail is not well formed')])
  expect(await saved.rescued()).toEqual([expect.stringContaining(JSON.stringify(snapshot))])
})
