import { MutGuard } from 'mutguard'
import { describe, expect, test } from 'vitest'

const fetched = (...ids) => ids.map((id) => ({ id, tags: ['a'] }))
const many = Array.from({ length: 100 }, (_, id) => id)

describe.each([true, false])('a refetch (freeze: %s)', (freeze) => {
  function refetch(rows, put = (tx) => (tx.draft = rows)) {
    const guard = new MutGuard(fetched(...many), { freeze })
    const before = guard.value
    const tx = guard.guard()
    put(tx)
    const { patches } = tx.commit()
    return { patches, copied: guard.value.filter((row) => row !== before[row.id]).map(({ id }) => id) }
  }

  test.each([
    ['assigned', undefined],
    ['spliced in', (tx) => tx.draft.splice(0, 100, ...fetched(-1, ...many))],
  ])('that is %s, with a new row on top, has one patch, and the other rows keep their identity', (_, put) => {
    expect(refetch(fetched(-1, ...many), put)).toEqual({
      patches: [{ op: 'add', path: [0], value: fetched(-1)[0] }],
      copied: [-1],
    })
  })

  test('in which a row has shifted and changed has a patch for that field alone', () => {
    const rows = fetched(...many.slice(1))
    rows[5].tags = ['a', 'b']
    expect(refetch(rows)).toEqual({
      patches: [
        { op: 'remove', path: [0] },
        { op: 'add', path: [5, 'tags', 1], value: 'b' },
      ],
      copied: [6],
    })
  })

  test('in which one row has overtaken others has patches for that row alone', () => {
    const { patches, copied } = refetch(fetched(80, ...many.filter((id) => id !== 80)))
    expect([patches.map(({ op, path }) => [op, ...path]), copied]).toEqual([
      [
        ['add', 0],
        ['remove', 81],
      ],
      [],
    ])
  })

  test('in another order keeps the identity of every row', () => {
    expect(refetch(fetched(...many.toReversed())).copied).toEqual([])
  })
})

test.each([
  ['a Map', (entries) => new Map(entries), (map, key) => map.get(key)],
  ['a record', Object.fromEntries, (record, key) => record[key]],
])('a refetch of %s in another order keeps the identity of every row', (_, make, read) => {
  const keyed = (ids) => make(fetched(...ids).map((row) => [row.id, row]))
  const guard = new MutGuard(keyed('abc'))
  const before = guard.value
  guard.set(keyed('cab'))
  expect([...'abc'].map((id) => read(guard.value, id) === read(before, id))).toEqual([true, true, true])
})
