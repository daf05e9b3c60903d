// Objects that are equal, and yet two keys of a Map or two members of a Set.
import { createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { contentsOf, reloaded, start } from '../support/storage.js'

const app = () => createStore({ map: new Map(), set: new Set(), padding: 'x'.repeat(2000) })
const keyAt = (container, index) => [...container.keys()][index]

describe.each([
  ['Dates', () => new Date(0)],
  ['objects', () => ({ room: 1 })],
])('with equal %s', (_what, key) => {
  function open() {
    const storage = memoryStorage()
    const { store } = start(storage, {}, app())
    for (const name of ['Ada', 'Bob', 'Cy']) store.mutate(({ map }) => void map.set(key(), { name }))
    store.mutate(({ set }) => void set.add(key()).add('between').add(key()))
    return { store, storage }
  }

  describe.each([0, 1, 2])('[G12] at position %i', (at) => {
    test.each([
      ['an edit', ({ map }) => void (map.get(keyAt(map, at)).name = 'new')],
      ['a replacement', ({ map }) => void map.set(keyAt(map, at), { name: 'new' })],
      ['a deletion', ({ map }) => void map.delete(keyAt(map, at))],
      ["a Set's deletion", ({ set }) => void set.delete(keyAt(set, at))],
    ])('%s loads as it was made', (_edit, recipe) => {
      const { store, storage } = open()
      store.mutate(recipe)
      const listed = ({ map, set }) => [[...map], [...set]]
      expect(listed(reloaded(storage, {}, app()))).toEqual(listed(store.value))
    })
  })

  test('an edit under a key that is the only one of its kind is still saved as a patch', () => {
    const storage = memoryStorage()
    const { store } = start(storage, {}, app())
    store.mutate(({ map }) => void map.set(key(), { name: 'Ada' }))
    store.mutate(({ map }) => void (map.get(keyAt(map, 0)).name = 'new'))
    const entries = Object.entries(contentsOf(storage)).filter(([name]) => name !== 'app')
    expect(entries.map(([, text]) => text.length < 500)).toEqual([true, true])
  })
})
