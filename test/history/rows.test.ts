import { expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { editor } from './editor.js'

const rows = (...ids) => ids.map((id) => ({ id, text: '' }))

test("[G16] the undo of a drag keeps another tab's edit of that row", () => {
  const { store, history, remote } = editor({}, { rows: rows('a', 'b', 'c') })
  store.mutate('rows', (list) => void list.unshift(list.pop()))
  remote('replace', ['rows', 0, 'text'], 'theirs')
  history.undo()
  expect(store.value.rows).toEqual([...rows('a', 'b'), { id: 'c', text: 'theirs' }])
})

test("[G16] steps find their rows after hundreds of another tab's commits", () => {
  const { store, history, remote } = editor({}, { rows: rows('a', 'b', 'c') })
  for (const index of [0, 1]) store.at('rows', index, 'text').set('mine')
  for (let n = 0; n < 200; n++) {
    const [first] = store.value.rows
    remote('remove', ['rows', 0])
    remote('add', ['rows', 2], structuredClone(first))
  }
  expect([history.undo(), history.undo(), store.value.rows]).toEqual([true, true, rows('c', 'a', 'b')])
})

test('[G16] the undo of a removal does not double a row that another tab has brought back', () => {
  const { store, history, remote } = editor({}, { rows: rows('a', 'b') })
  store.auto.rows.shift()
  remote('add', ['rows', 1], rows('a')[0])
  expect([thrownBy(history.undo).code, store.value.rows]).toEqual(['CONFLICT', rows('b', 'a')])
})

test('[G16] a step follows a row that another tab has moved into another list', () => {
  const { store, history } = editor({}, { open: rows('a', 'b'), done: [] })
  store.at('open', 1, 'text').set('mine')
  const patches = [
    { op: 'remove', path: ['open', 1] },
    { op: 'add', path: ['done', 0], value: { id: 'b', text: 'mine' } },
  ]
  store.use({}).commit({ patches }, { origin: 'remote' })
  history.undo()
  expect([store.value.open, store.value.done]).toEqual([rows('a'), rows('b')])
})
