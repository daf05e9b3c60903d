import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test } from 'vitest'
import { start } from '../support/storage.js'

describe.each([
  ['false in a store that freezes', () => createStore({ loose: new MutGuard([{}], { freeze: false }), firm: [{}] })],
  [
    'true in a store that does not',
    () => createStore({ loose: [{}], firm: new MutGuard([{}], { freeze: true }) }, { freeze: false }),
  ],
])("a slice's own freeze: %s", (_, make) => {
  const frozenIn = ({ loose, firm }) => [loose, firm].map((list) => [...new Set([list, ...list].map(Object.isFrozen))])
  const EXPECTED = [[false], [true]]
  const pushToBoth = (draft) => Object.values(draft).forEach((list) => list.push({}))

  test('holds for the initial value, a preview and a commit of both', () => {
    const store = make()
    expect(frozenIn(store.value)).toEqual(EXPECTED)
    const tx = store.guard()
    pushToBoth(tx.draft)
    expect(frozenIn(tx.current())).toEqual(EXPECTED)
    tx.commit()
    expect(frozenIn(store.value)).toEqual(EXPECTED)
  })

  test('holds for a load', () => {
    const storage = memoryStorage()
    start(storage, {}, make()).store.mutate(pushToBoth)
    const { value } = start(storage, {}, make()).store
    expect([value.loose.length, frozenIn(value)]).toEqual([2, EXPECTED])
  })

  test('[G4] freezes a row that moves over from the other slice', () => {
    const store = make()
    store.mutate(({ loose, firm }) => void firm.push(loose.pop()))
    expect(frozenIn(store.value)).toEqual(EXPECTED)
  })

  test('[G5] never hands a predicate a row whose edit would be lost', () => {
    const store = make()
    const before = store.value.loose[0]
    store.mutate('loose', (loose) => void loose.some((row) => (row.seen = true)))
    expect([before, store.value.loose]).toEqual([{}, [{ seen: true }]])
  })
})
