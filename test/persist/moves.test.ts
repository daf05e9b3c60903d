import fc from 'fast-check'
import { createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { runsOf } from '../support/runs.js'
import { contentsOf, reloaded, start, wrapStorage } from '../support/storage.js'
import { browser } from '../support/tabs.js'

const fetched = (ids) => ids.map((id) => ({ id, text: `body of ${id}` }))
const many = Array.from({ length: 100 }, (_, id) => id)

describe('a refetch saves no unchanged row again, and loads whole,', () => {
  test.each([
    ['when one row overtakes others', fetched, [80, ...many.filter((id) => id !== 80)]],
    ['when the order is reversed', fetched, many.toReversed()],
    ['when most rows go, and one is new', fetched, [7, 100, 3]],
    ['in a Map', (ids) => new Map(fetched(ids).map((row) => [row.id, row])), [80, ...many.filter((id) => id !== 80)]],
  ])('%s', (_, make, ids) => {
    const inner = memoryStorage()
    let written = ''
    const { store } = start(
      wrapStorage(inner, (method, [, text], call) => call(method === 'setItem' && (written += text))),
    )
    store.at('notes').set(make(many))
    written = ''
    store.at('notes').set(make(ids))
    expect(written.match(/body of \d+/g) ?? []).toEqual(ids.includes(100) ? ['body of 100'] : [])
    expect([...reloaded(inner).notes]).toEqual([...make(ids)])
  })
})

test('a move of a row that is not there is damage', () => {
  const storage = memoryStorage()
  const { store, saved } = start(storage)
  for (const ids of [
    [1, 2, 3],
    [3, 1, 2],
  ])
    store.at('notes').set(fetched(ids))
  saved.dispose()
  const [key, text] = Object.entries(contentsOf(storage)).find(([name]) => name.endsWith('.2'))
  storage.setItem(key, text.replace('"from":["notes",2]', '"from":["notes",9]'))
  expect(start(storage).status().error.message).toContain('notes[9], which is not there')
})

test('[G14] tabs that move, mark and add rows at once keep each row once, with each mark that was not reported', () => {
  const action = fc.tuple(
    fc.nat(1),
    fc.constantFrom('move', 'move', 'reverse', 'mark', 'add', 'receive'),
    fc.nat(39),
    fc.nat(39),
  )
  const property = fc.property(fc.array(action, { minLength: 3 }), (actions) => {
    const { open, settle } = browser()
    const tabs = [0, 1].map(() => open({}, createStore({ rows: fetched(many.slice(0, 40)) })))
    let count = 0
    actions.forEach(([tab, kind, at, to], step) => {
      if (kind === 'receive') return tabs[tab].receive()
      tabs[tab].store.mutate(
        'rows',
        (rows) => {
          if (kind === 'move') rows.splice(to, 0, ...rows.splice(at, 1))
          if (kind === 'reverse') rows.reverse()
          if (kind === 'mark') rows[at][`mark ${step}`] = rows[at].id
          if (kind === 'add') rows.splice(at, 0, { id: 100 + step, text: 'new' })
        },
        { label: kind },
      )
      count += Number(kind === 'mark' || kind === 'add')
    })
    const { rows } = settle({}, createStore({ rows: fetched(many.slice(0, 40)) }))
    const marks = rows.flatMap(({ id, text: _text, ...rest }) => Object.values(rest).map((marked) => marked - id))
    const reported = tabs.flatMap(({ conflicts }) => conflicts).filter(({ message }) => /"(mark|add)"/.test(message))
    for (const { saved } of tabs) saved.dispose()
    expect(new Set(rows.map(({ id }) => id)).size).toBe(rows.length)
    expect(marks.filter(Boolean)).toEqual([])
    expect(rows.length - 40 + marks.length + reported.length).toBe(count)
  })
  fc.assert(property, runsOf(150))
})

test('a column that a refetch both renames and moves is saved without its cards', () => {
  const storage = memoryStorage()
  const { store } = start(storage)
  const columns = (...names) =>
    names.map((name) => ({ id: name[0], name, size: BigInt(name.length), cards: fetched(many) }))
  store.at('notes').set(columns('a', 'b', 'c'))
  store.at('notes').set(columns('c, renamed', 'a', 'b'))
  const [, entry] = Object.entries(contentsOf(storage)).find(([key]) => key.endsWith('.2'))
  expect([entry.includes('body of'), reloaded(storage).notes]).toEqual([false, columns('c, renamed', 'a', 'b')])
})
