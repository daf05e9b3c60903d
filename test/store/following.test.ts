import { ConflictError, MutGuard } from 'mutguard'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'

describe('[G6] an edit of a row without an id', () => {
  function merged(change, make = () => Array.from({ length: 50 }, (_, n) => ({ n }))) {
    const guard = new MutGuard(make())
    const tx = guard.at(3).guard({ optimistic: true })
    tx.draft.isEdited = true
    change(guard)
    const code = tx.check()[0]?.rule
    if (code) tx.rollback()
    else tx.commit()
    return code ?? [...guard.value.values()].filter((row) => row.isEdited)
  }

  test.each([
    ['a sort', (guard) => guard.auto.sort((a, b) => b.n - a.n)],
    ['the removal of most others', (guard) => guard.set((all) => all.filter(({ n }) => n % 10 === 3))],
    ['a removal and an insertion in two commits', (guard) => guard.auto.push(...guard.auto.splice(3, 1))],
  ])('follows the same object through %s', (_, change) => {
    expect(merged(change)).toEqual([{ n: 3, isEdited: true }])
  })

  test("follows an equal copy through another tab's move", () => {
    const patches = [
      { op: 'remove', path: [3] },
      { op: 'add', path: [0], value: { n: 3 } },
    ]
    expect(merged((guard) => guard.use({}).commit({ patches }, { origin: 'remote' }))).toEqual([
      { n: 3, isEdited: true },
    ])
  })

  test("follows a Map's entry through the removal of most others", () => {
    const make = () => new Map(Array.from({ length: 50 }, (_, n) => [n, { n }]))
    const change = (guard) => guard.set((all) => new Map([...all].filter(([n]) => n % 10 === 3)))
    expect(merged(change, make)).toEqual([{ n: 3, isEdited: true }])
  })

  test('is a conflict after a refetch, which leaves nothing to know the row by', () => {
    expect(merged((guard) => guard.set((all) => [{ n: -1 }, ...structuredClone(all)]))).toBe('merge')
  })
})

test('[G6] a write to a cell of a grid does not follow its value to another cell', () => {
  const guard = new MutGuard([0, 1, 2])
  const tx = guard.at(0).guard({ optimistic: true })
  tx.draft = 9
  guard.set([2, 1, 0])
  expect(thrownBy(() => tx.commit())).toBeInstanceOf(ConflictError)
})

describe('[G6] an edit never lands on another row', () => {
  /** Marks the row at a path while `change` is committed. Gives the state, or the code of the refusal. */
  function mark(state, path, change) {
    const guard = new MutGuard(state)
    const tx = guard.at(...path).guard({ optimistic: true })
    tx.draft.done = true
    guard.mutate((draft, other) => void change(draft, other))
    return tx.check().length ? thrownBy(() => tx.commit()).code : (tx.commit(), guard.value)
  }
  const assign = (rows) => (_, tx) => (tx.draft = rows)

  test('that shares a field with it', () => {
    const tags = []
    expect(mark([{ key: 1, tags }], [0], assign([{ key: 2, tags }]))).toBe('CONFLICT')
  })

  test('whose id is null too', () => {
    expect(
      mark(
        [{ id: null, text: 'A' }],
        [0],
        assign([
          { id: null, text: 'B' },
          { id: 7, text: 'A' },
        ]),
      ),
    ).toBe('CONFLICT')
  })

  test('that repeats its id, when the list around both moves', () => {
    const columns = [
      { id: 'x', cards: [{ id: 1, text: 'A' }] },
      { id: 'y', cards: [] },
    ]
    const moved = mark(columns, [0, 'cards', 0], (draft) => {
      draft[0].cards.unshift({ id: 1, text: 'new' })
      draft.push(draft.shift())
    })
    expect(moved[1].cards).toEqual([
      { id: 1, text: 'new' },
      { id: 1, text: 'A', done: true },
    ])
  })

  test('whose fields were merged into its object', () => {
    const swapIds = (draft) => [2, 1].forEach((id, index) => Object.assign(draft[index], { id }))
    expect(mark([{ id: 1 }, { id: 2 }], [0], swapIds)).toEqual([{ id: 2 }, { id: 1, done: true }])
  })

  test('and stays on a row that is given an id by the server', () => {
    expect(mark([{ id: 'temporary' }, { id: 2 }], [0], (draft) => (draft[0].id = 1))).toEqual([
      { id: 1, done: true },
      { id: 2 },
    ])
  })

  test.each([null, 0])('through a view of auto whose row is gone, when others have the id %j too', (id) => {
    const guard = new MutGuard([
      { id, text: 'A' },
      { id, text: 'B' },
    ])
    const held = guard.auto[0]
    guard.mutate((draft) => void draft.shift())
    expect(thrownBy(() => (held.text = 'lost')).code).toBe('NO_SUCH_PATH')
  })
})

test('[G6] two transactions that insert a row with one id conflict', () => {
  const guard = new MutGuard([{ id: 1 }])
  const tx = guard.guard({ optimistic: true })
  tx.draft.push({ id: 2 })
  guard.set([{ id: 2 }, { id: 1 }])
  expect(thrownBy(() => tx.commit())).toBeInstanceOf(ConflictError)
})

describe('[G6] an edit of a card', () => {
  const card = (id) => ({ id, tags: [] })
  function tagWhile(change) {
    const board = new MutGuard([{ cards: [card(1), card(2)] }, { cards: [card(3)] }])
    const tx = board.guard({ optimistic: true })
    tx.draft[0].cards[1].tags.push('mine')
    tx.draft[1].cards.unshift(card(4))
    board.mutate((columns) => void change(columns))
    if (tx.check().length) return tx.rollback()
    tx.commit()
    return board.value.map(({ cards }) => cards.map(({ id, tags }) => id + tags.join()))
  }

  test.each([
    ['dragged', (columns) => columns[1].cards.push(columns[0].cards.pop())],
    ['refetched', (columns) => [columns[0].cards.pop(), columns[1].cards.push(card(2))]],
  ])('follows it into another column, where it is %s', (_, change) => {
    expect(tagWhile(change)).toEqual([['1'], ['4', '3', '2mine']])
  })

  test.each([
    ['has its id alone', (columns) => columns[1].cards.push({ id: 2, tags: ['other'] })],
    ['is there twice', (columns) => columns[1].cards.push(card(2), card(2))],
  ])('is a conflict if it is removed, and a card in another column %s', (_, add) => {
    expect(tagWhile((columns) => [columns[0].cards.pop(), add(columns)])).toBe(undefined)
  })
})

test('[G6] an edit of a deleted row does not land on an equal one that a later commit adds to another list', () => {
  const orders = new MutGuard([[{ id: 1, text: '' }], []])
  const tx = orders.at(0, 0).guard({ optimistic: true })
  tx.draft.text = 'typed'
  orders.auto[0].pop()
  orders.auto[1].push({ id: 1, text: '' })
  expect(thrownBy(() => tx.commit())).toBeInstanceOf(ConflictError)
})
