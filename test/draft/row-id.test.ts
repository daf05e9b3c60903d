import { MutGuard, draftable } from 'mutguard'
import { describe, expect, test } from 'vitest'

class Row {
  static [draftable] = true
  constructor(key, text) {
    Object.assign(this, { key, text })
  }
  get id() {
    return this.key.name
  }
}

const KINDS = [
  ['a field', (id, text) => ({ id, text })],
  ['a getter of its class', (name, text) => new Row({ name }, text)],
]

describe.each(KINDS)('a row whose id is %s', (_, row) => {
  test('is the same row to a commit that replaces it', () => {
    const rows = new MutGuard([row('a', 'old')])
    const tx = rows.guard()
    tx.draft[0] = row('a', 'new')
    expect(tx.commit().patches).toEqual([{ op: 'replace', path: [0, 'text'], value: 'new' }])
  })

  test('is the same row to a view of auto, after it was both edited and moved', () => {
    const rows = new MutGuard([row('a', ''), row('b', '')])
    const held = rows.auto[0]
    rows.set([row('b', ''), row('a', 'edited')])
    held.text += ' twice'
    expect(rows.value.map(({ text }) => text)).toEqual(['', 'edited twice'])
  })
})

test('a row whose id throws has none, and is replaced whole', () => {
  const rows = new MutGuard([new Row(null, 'old')])
  const tx = rows.guard()
  tx.draft[0] = new Row(null, 'new')
  expect(tx.commit().patches.map(({ path }) => path)).toEqual([[0]])
})
