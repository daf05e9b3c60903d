import assert from 'node:assert'
import { inspect } from 'node:util'
import { MutGuard, applyPatches, createStore, current, toJsonPatch } from 'mutguard'
import { mutationLog, replayLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { Table } from 'mutguard/table'
import { chai, describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'

const rows = (length) => new Table(Array.from({ length }, (_, id) => [id, { id, n: 0 }]))
const shop = (length = 3) => createStore({ rows: rows(length), other: 0 })

function commitOf(source, recipe) {
  const tx = source.guard()
  recipe(tx.draft)
  return tx.commit()
}

describe('on its own', () => {
  test('it iterates in key order, numbers first', () => {
    const table = new Table(['b', 10, '1', 2, -Infinity, 'B', ''].map((key) => [key, 0]))
    expect([...table.keys()]).toEqual([-Infinity, 2, 10, '', '1', 'B', 'b'])
  })

  test('of two entries with one key the later stays, and -0 is 0', () => {
    expect([
      ...new Table([
        [0, 'first'],
        [-0, 'later'],
      ]),
    ]).toEqual([[0, 'later']])
  })

  test('a copy and its original go their own ways', () => {
    const original = rows(200)
    const copy = new Table(original)
    original.delete(1)
    copy.set(2, 'new')
    expect([original.has(1), original.get(2), copy.has(1), copy.get(2)]).toEqual([false, { id: 2, n: 0 }, true, 'new'])
  })

  test('a loop meets a key that is added ahead of it, and not one that is deleted', () => {
    const table = rows(3)
    const met = []
    for (const key of table.keys()) {
      met.push(key)
      if (key === 0) table.set(-1, 0).set(1.5, 0).delete(1)
    }
    expect(met).toEqual([0, 1.5, 2])
  })

  test('getOrInsert keeps a row that is there', () => {
    const table = new Table([['a', 1]])
    expect([table.getOrInsert('a', 2), table.getOrInsertComputed('b', (key) => key), table.size]).toEqual([1, 'b', 2])
  })

  test.each([
    [NaN, 'NaN'],
    [undefined, 'undefined'],
    [null, 'null'],
    [1n, 'a bigint'],
    [true, 'a boolean'],
    [new Date(0), 'an object of type Date'],
  ])('the key %s is refused by name in each way of writing, and finds nothing', (key, name) => {
    const store = shop()
    const writes = [
      () => new Table([[key, 1]]),
      () => new Table().set(key, 1),
      () => store.mutate('rows', (table) => void table.set(key, 1)),
      () => store.at('rows', key).set(1),
      () => store.auto.rows.set(key, 1),
    ]
    const refusal = { code: 'INVALID_ARGUMENT', message: expect.stringContaining(`a string or a number, not ${name}.`) }
    for (const write of writes) expect(thrownBy(write)).toMatchObject(refusal)
    expect([store.value.rows.get(key), store.value.rows.has(key), store.value.rows.size]).toEqual([undefined, false, 3])
  })

  test.each([[[{ id: 1 }]], [{ a: 1 }], [5]])('entries such as %j get advice', (entries) => {
    expect(() => new Table(entries)).toThrow(/\[key, value\] pairs/)
  })

  test('a subclass is refused, since it would not be drafted', () => {
    expect(() => new (class extends Table {})()).toThrow(/can't be extended/)
  })

  test('it prints as a Map does, also as a draft and through auto', () => {
    const store = shop(1)
    const printed = [
      inspect(store.value.rows),
      inspect(store.auto.rows),
      store.mutate('rows', (table) => inspect(table)),
    ]
    expect(printed).toEqual(Array(3).fill('Table(1) { 0 => { id: 0, n: 0 } }'))
    expect(inspect({ a: { b: { c: rows(1) } } })).toContain('[Table]')
  })

  test.each([
    ['toEqual', (a, b) => expect(a).toEqual(b)],
    ['toStrictEqual', (a, b) => expect(a).toStrictEqual(b)],
    ['toMatchObject', (a, b) => expect({ a }).toMatchObject({ a: b })],
    ["chai's deep equality", chai.assert.deepEqual],
    ['assert.deepStrictEqual', assert.deepStrictEqual],
    ['assert.deepEqual', assert.deepEqual],
  ])('%s goes by the rows, whatever order they came in', (_, assertEqual) => {
    const grown = new Table()
    for (const [key, row] of [...rows(100)].reverse()) grown.set(key, row)
    expect(() => assertEqual(grown, rows(100))).not.toThrow()
    expect(() => assertEqual(grown.set(50, { id: 50, n: 1 }), rows(100))).toThrow(/equal|match/)
  })
})

describe('in a store', () => {
  test.each(['set', 'delete', 'clear', 'getOrInsert'])("[G4] a snapshot's %s throws", (method) => {
    expect(thrownBy(() => shop().value.rows[method](0, 1)).code).toBe('READ_ONLY')
  })

  test('[G4] a Table that was assigned is frozen with its rows, also if it equals the old one', () => {
    const [store, same, other] = [shop(), rows(3), rows(5)]
    store.at('rows').set(same)
    store.at('rows').set(other)
    expect([same, other, other.get(4)].map(Object.isFrozen)).toEqual([true, true, true])
  })

  test('patches name the key, with its position where it comes or goes', () => {
    const { patches } = commitOf(shop().at('rows'), (table) => {
      table.set('z', 1).set(0.5, 2).delete(0)
      table.get(2).n++
    })
    expect(patches).toEqual([
      { op: 'remove', path: ['rows', 0], index: 0 },
      { op: 'add', path: ['rows', 0.5], value: 2, index: 0 },
      { op: 'add', path: ['rows', 'z'], value: 1, index: 3 },
      { op: 'replace', path: ['rows', 2, 'n'], value: 1 },
    ])
  })

  test('JSON Patch refuses a place inside one', () => {
    const { patches } = commitOf(shop().at('rows'), (table) => table.get(0).n++)
    expect(thrownBy(() => toJsonPatch(patches)).code).toBe('NOT_JSON')
  })

  test('a refetch keeps the rows that are equal, and patches the one that is not', () => {
    const store = shop(100)
    const before = store.value.rows
    const { patches } = commitOf(store, (draft) => (draft.rows = rows(100).set(7, { id: 7, n: 1 })))
    expect(patches).toEqual([{ op: 'replace', path: ['rows', 7, 'n'], value: 1 }])
    expect(store.value.rows.get(8)).toBe(before.get(8))
  })

  test('removing most rows is one patch, which its inverse takes back', () => {
    const store = shop(100)
    const { patches, inversePatches } = commitOf(store.at('rows'), (table) => table.clear())
    expect(patches.map(({ op, path }) => [op, path])).toEqual([['replace', ['rows']]])
    expect(applyPatches(store.value, inversePatches).rows).toEqual(rows(100))
  })

  test('an insertion under a number tells no subscriber of another row', () => {
    const [store, listener] = [shop(), vi.fn()]
    store.at('rows', 2).subscribe(listener)
    store.at('rows', 0.5).set({})
    store.at('rows', 2, 'n').set(1)
    expect(listener.mock.calls).toEqual([
      [
        { id: 2, n: 1 },
        { id: 2, n: 0 },
      ],
    ])
  })

  test('[G6] two rows can be borrowed at once, and one only once', () => {
    const store = shop()
    const [first, second] = [store.at('rows', 0).guard(), store.at('rows', 1).guard()]
    expect(store.at('rows', 0).tryGuard()).toBeUndefined()
    first.draft.n = second.draft.n = 1
    second.commit()
    first.commit()
    expect([...store.value.rows.values()].map(({ n }) => n)).toEqual([1, 1, 0])
  })

  test('[G6] optimistic insertions of different keys merge, and of one key clash', () => {
    const store = shop(0)
    const [first, second, third] = [0, 1, 2].map(() => store.at('rows').guard({ optimistic: true }))
    first.draft.set(2, 'first')
    second.draft.set(1, 'second')
    third.draft.set(2, 'third')
    first.commit()
    second.commit()
    expect(thrownBy(() => third.commit()).paths).toEqual([['rows', 2]])
    expect([...store.value.rows.values()]).toEqual(['second', 'first'])
  })

  test('a loop over auto commits for each row, and sees its own deletions', () => {
    const store = shop(4)
    for (const [key, row] of store.auto.rows) {
      row.n = key + 10
      store.auto.rows.delete(key + 1)
    }
    expect([...store.value.rows.values()].map(({ n }) => n)).toEqual([10, 12])
  })

  test('a row that moves to another key takes its edits along', () => {
    const store = shop(2)
    store.mutate('rows', (table) => {
      const row = table.get(0)
      table.set('moved', row).delete(0)
      row.n = 5
    })
    expect([...store.value.rows]).toEqual([
      [1, { id: 1, n: 0 }],
      ['moved', { id: 0, n: 5 }],
    ])
  })

  test('a new Table may hold drafts, and be edited once it is in the draft', () => {
    const store = shop(2)
    store.mutate((draft) => {
      draft.other = new Table(draft.rows)
      draft.other.set('more', new Table()).get('more').set(1, 'deep')
      expect(current(draft.other).get('more').get(1)).toBe('deep')
    })
    expect(store.value.other).toEqual(rows(2).set('more', new Table([[1, 'deep']])))
  })

  test('a write to a new Table both through the draft and beside it is refused', () => {
    const writeTwice = (draft) => {
      const own = (draft.rows = new Table())
      draft.rows.set(1, 1)
      own.set(2, 2)
    }
    expect(thrownBy(() => shop().mutate(writeTwice)).code).toBe('NOT_DRAFTABLE')
  })

  test('a Table that holds itself is a cycle', () => {
    const table = new Table()
    expect(thrownBy(() => new MutGuard(table.set('me', table)))).toMatchObject({ code: 'CYCLE', path: ['me'] })
  })

  test("[G16] undo takes back an insertion, and leaves another tab's", () => {
    const store = shop(0)
    const history = undoHistory(store)
    store.at('rows', 5).set('mine')
    store
      .use({})
      .commit({ patches: [{ op: 'add', path: ['rows', 1], value: 'theirs', index: 0 }] }, { origin: 'remote' })
    history.undo()
    expect([...store.value.rows]).toEqual([[1, 'theirs']])
  })

  test('an exported log replays to the same Table', async () => {
    const store = shop()
    const log = mutationLog(store)
    store.mutate('rows', (table) => void table.set('a', new Table([[1, 2]])).delete(0))
    const copy = shop(0)
    await replayLog(copy, log.export())
    expect(copy.value).toEqual(store.value)
  })

  test('the log hides the secrets of rows as they come, change and go', () => {
    const store = createStore({ users: new Table([['ann', { token: 'first-secret' }]]) })
    const log = mutationLog(store, { redact: ['users.*.token'] })
    store.at('users', 'bob').set({ token: 'second-secret' }, { label: 'add second-secret' })
    store.at('users', 'ann', 'token').set('third-secret', { label: 'first-secret to third-secret' })
    store.mutate('users', (users) => void users.delete('bob'), { label: 'second-secret and third-secret' })
    expect(log.export()).not.toContain('-secret')
    expect(log.export()).toContain('"Table","value":[["ann",{"token":"[redacted]"}]]')
  })
})
