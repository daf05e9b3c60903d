import fc from 'fast-check'
import { createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { expect, test } from 'vitest'
import { decode, encode } from '../../src/codec/codec.js'
import {
  countEntries,
  extendTrail,
  lastIn,
  patchCounts,
  splitRun,
  unpackTrail,
} from '../../src/persist/journal/trail.js'
import { runsOf } from '../support/runs.js'
import { start } from '../support/storage.js'

const asStored = (value) => decode(encode(value))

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

const step = fc.constantFrom('rows', '1', 0, 1, 2, -1, 0.5, -0, null)
const place = fc.record(
  { op: fc.constantFrom('add', 'replace'), path: fc.array(step, { maxLength: 3 }), index: fc.nat(1) },
  { requiredKeys: ['op', 'path'], noNullPrototype: true },
)
/** Mostly the same field of some row, as in a real burst. */
const places = fc.oneof(
  fc.array(place, { maxLength: 2 }),
  fc.nat(3).map((row) => [{ op: 'replace', path: ['rows', row, 'text'] }]),
  fc.nat(3).map((row) => [0, 1].map((list) => ({ op: 'add', path: ['lists', list, row] }))),
)
const twistAndPatches = fc.tuple(fc.oneof(fc.constant(0), fc.constant(0), fc.nat(TWISTS.length - 1)), places)
const anyEntries = fc.array(twistAndPatches, { maxLength: 30, size: 'max' }).map(entriesWith)

function entriesWith(twists) {
  const entries = [{ writer: 'a', number: 1, epoch: 'e', clock: 1, seen: {}, patches: [] }]
  for (const [twist, patches] of twists) {
    const { writer, number, epoch, clock, seen, lost } = entries.at(-1)
    const plain = { writer, number: number + 1, epoch, clock: clock + 1, seen: { ...seen, [writer]: number }, lost }
    entries.push({ ...plain, patches, ...TWISTS[twist](plain) })
  }
  return entries
}

test('a trail comes back from its runs as it was, wherever a compaction fell', () => {
  const property = fc.property(anyEntries, fc.nat(30), (entries, cut) => {
    const first = asStored(extendTrail([], entries.slice(0, cut)))
    const trail = asStored(extendTrail(first, entries.slice(cut)))
    expect(unpackTrail(trail)).toEqual(entries)
    expect(unpackTrail(first)).toEqual(entries.slice(0, cut))
    expect(trail.flatMap(patchCounts)).toEqual(entries.map(({ patches }) => patches.length))
    expect(countEntries(trail)).toBe(entries.length)
    expect(entries.at(-1)).toMatchObject(lastIn(trail.at(-1)))
  })
  fc.assert(property, runsOf(300))
})

test('a run that is split anywhere keeps its entries', () => {
  const property = fc.property(anyEntries, (entries) => {
    for (const run of extendTrail([], entries)) {
      for (let position = 1; position < countEntries([run]); position++) {
        const whole = unpackTrail([run])
        const parts = splitRun(run, position).map((part) => unpackTrail([part]))
        expect(parts).toEqual([whole.slice(0, position), whole.slice(position)])
      }
    }
  })
  fc.assert(property, runsOf(300))
})

function afterBurst(count = 1002) {
  const storage = memoryStorage()
  const { store, saved } = start(storage, {}, createStore({ count: 0 }))
  for (let n = 0; n < count; n++) store.auto.count++
  saved.dispose()
  return { storage, checkpoint: JSON.parse(storage.getItem('app')) }
}

test("one tab's burst is one run, across compactions", () => {
  expect(afterBurst().checkpoint.journal.trail.map(({ number, next }) => [number, next.length])).toEqual([[1, 1001]])
})

test('a longer burst leaves its last 2,000 patches, and a floor just before them', () => {
  const { trail, floor, covers } = afterBurst(2500).checkpoint.journal
  const [[writer, last]] = Object.entries(covers)
  expect([trail.length, countEntries(trail), trail[0].number]).toEqual([1, 2000, last - 1999])
  expect(floor).toEqual({ [writer]: last - 2000 })
})

test('edits of one field in row after row are stored as the rows alone', () => {
  const storage = memoryStorage()
  const { store } = start(storage, {}, createStore({ rows: Array.from({ length: 501 }, () => ({ done: false })) }))
  for (const row of store.value.rows.keys()) store.at('rows', row, 'done').set(true)
  expect(JSON.parse(storage.getItem('app')).journal.trail).toMatchObject([
    { patches: [{ path: ['rows', 0, 'done'] }], next: [...store.value.rows.keys()].slice(1) },
  ])
})

test.each([[{}], [[{}]], [[0.5]], [['1']], [[[{ op: 'add' }]]]])(
  'a run that goes on with %j is damage, and is kept',
  async (next) => {
    const { storage, checkpoint } = afterBurst()
    checkpoint.journal.trail[0].next = next
    storage.setItem('app', JSON.stringify(checkpoint))
    const { store, saved, errors } = start(storage, {}, createStore({ count: 0 }))
    store.auto.count++
    expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('its trail is not well formed')])
    expect(await saved.rescued()).toEqual([expect.stringContaining(JSON.stringify(checkpoint))])
  },
)
