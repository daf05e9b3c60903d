import fc from 'fast-check'
import { expect, test } from 'vitest'
import { encode } from '../../src/codec/codec.js'
import { SnapshotEncoder } from '../../src/codec/snapshot-encoder.js'
import { thrownBy } from '../support/errors.js'
import { runsOf } from '../support/runs.js'

const { freeze } = Object
const table = () => Array.from({ length: 300 }, (_, id) => freeze({ id }))

test('each of a series of states gets the text that encode gives', () => {
  const row = fc.oneof(
    fc.constantFrom(0, -0, NaN, undefined, null, '', ',', 1n),
    fc.jsonValue({ maxDepth: 1 }).map(freeze),
    fc.string().map(($type) => freeze({ $type })),
  )
  const splice = fc.tuple(fc.nat(320), fc.oneof(fc.nat(2), fc.nat(60)), fc.array(row, { maxLength: 40 }))
  const commit = fc.tuple(fc.array(splice, { maxLength: 3 }), fc.boolean(), fc.string())
  const home = fc.constantFrom(
    (rows) => rows,
    (rows) => ({ 'a"b': [1, { rows, again: rows }], none: undefined, empty: [[], {}] }),
    (rows) => ({ $type: 'Date', rows }),
    (rows) => ({ ['__proto__']: rows, map: new Map([[1, rows]]) }),
    (rows) => Object.assign(Object.create(null), { rows }),
    (rows) => Object.assign([], { 2: rows, toJSON: () => 'lost' }),
  )
  const property = fc.property(home, fc.array(commit, { minLength: 2 }), (place, commits) => {
    const encoder = new SnapshotEncoder({})
    let rows = table()
    for (const [splices, isReversed, head] of commits) {
      for (const [at, count, added] of splices) rows = rows.toSpliced(at, count, ...added)
      if (isReversed) rows = rows.toReversed()
      expect(encoder.encode(place(rows), head, '}')).toBe(`${head}${encode(place(rows))}}`)
    }
  })
  fc.assert(property, runsOf(200))
})

test.each([
  ['replaced', (rows) => rows.with(150, 'new')],
  ['inserted', (rows) => rows.toSpliced(150, 0, 'new')],
  ['removed', (rows) => rows.toSpliced(150, 1)],
])('when a row is %s, no other is read again', (_, edit) => {
  let reads = 0
  const rows = table().map((row) => new Proxy(row, { ownKeys: (target) => (reads++, Reflect.ownKeys(target)) }))
  const encoder = new SnapshotEncoder({})
  encoder.encode({ rows })
  const first = reads
  encoder.encode({ rows: edit(rows) })
  expect([first >= rows.length, reads - first]).toEqual([true, 0])
})

test.each([
  ['is not frozen', () => ({ n: 1 }), (row) => row.n++],
  ['holds a typed array', () => freeze({ bytes: Uint8Array.of(1) }), (row) => row.bytes[0]++],
  ['holds a Buffer', () => freeze({ bytes: Buffer.of(1) }), (row) => row.bytes[0]++],
  ['holds an instance', () => freeze({ link: new URL('https://example.com') }), (row) => (row.link.hash = 'a')],
])('a row that %s is saved as it is now', (_, makeRow, change) => {
  const options = { classes: { Link: { type: URL, save: String, load: (href) => new URL(href) } } }
  const rows = table().with(7, makeRow())
  const encoder = new SnapshotEncoder(options)
  const before = encoder.encode(rows)
  change(rows[7])
  expect(encoder.encode(rows)).toBe(encode(rows, options))
  expect(encoder.encode(rows)).not.toBe(before)
})

test('a row that is refused is named, and the next state is whole', () => {
  const rows = table()
  const encoder = new SnapshotEncoder({})
  encoder.encode({ rows })
  const error = thrownBy(() => encoder.encode({ rows: rows.with(3, 'new').with(9, { run() {} }) }))
  expect(error).toMatchObject({ code: 'NOT_STORABLE', path: ['rows', 9, 'run'] })
  expect(encoder.encode({ rows })).toBe(encode({ rows }))
})
