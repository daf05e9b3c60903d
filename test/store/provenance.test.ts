// What add-ons are told of how a commit came about.
import { MutGuard, createStore } from 'mutguard'
import { expect, test } from 'vitest'

function watched() {
  const repair = (doc) => void (doc.length = doc.text.length)
  const store = createStore({ doc: new MutGuard({ text: '', length: 0 }, { repair }), count: 0 })
  const [changes, records] = [[], []]
  store.use({ save: (change) => void changes.push(change), record: (record) => void records.push(record) })
  return { store, changes, records }
}

test('a commit of an add-on has that add-on as its author, and one of the app has none', () => {
  const { store, changes, records } = watched()
  const extensions = [store.use({}), store.use({})]
  for (const [value, extension] of extensions.entries())
    extension.commit({ patches: [{ op: 'replace', path: ['count'], value: value + 1 }] }, { origin: 'remote' })
  store.at('count').set(3)
  expect(records.map(({ author }) => extensions.indexOf(author))).toEqual([0, 1, -1])
  expect(changes.map(({ author }) => extensions.indexOf(author))).toEqual([0, 1, -1])
})

test('a reset covers the slices that it names, and those that it changes', () => {
  const { store, records } = watched()
  store
    .use({})
    .commit({ patches: [{ op: 'replace', path: ['count'], value: 1 }] }, { origin: 'reset', covers: ['doc'] })
  expect(records[0].covers).toEqual(['doc', 'count'])
})

test('repairs() gives what repair has added, without the edits', () => {
  const { store, changes, records } = watched()
  store.at('doc', 'text').set('abc')
  const repairs = [{ op: 'replace', path: ['doc', 'length'], value: 3 }]
  expect([changes[0].repairs(), records[0].repairs()]).toEqual([repairs, repairs])
})

test('a commit that no repair has touched has no repairs', () => {
  const { store, records } = watched()
  store.at('count').set(1)
  store.at('doc').set({ text: 'ab', length: 2 })
  expect(records.map(({ repairs }) => repairs?.())).toEqual([undefined, []])
})
