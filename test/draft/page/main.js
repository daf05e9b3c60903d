import fc from 'fast-check'
import { MutGuard, applyPatches } from 'mutguard'
import { query } from 'mutguard/derive'
import { Table } from 'mutguard/table'
import { isDeeplyFrozen, runSteps, scenarios, show } from '../../support/recipes.js'

const { state: states, steps: recipes } = scenarios(false)

/** For each random recipe, what plain data and a draft make of it. */
window.compareWithPlainData = (runs, freeze) =>
  fc.sample(fc.tuple(states, recipes), runs).map(([state, steps]) => {
    const plain = structuredClone(state)
    const expected = { reads: runSteps(plain, steps), after: show(plain), before: show(state), isFrozen: freeze }
    const guard = new MutGuard(structuredClone(state), { freeze })
    const before = guard.value
    const tx = guard.guard()
    const reads = runSteps(tx.draft, steps)
    const { patches, inversePatches } = tx.commit()
    return {
      expected: { ...expected, redone: expected.after, undone: expected.before },
      actual: {
        reads,
        after: show(guard.value),
        before: show(before),
        isFrozen: isDeeplyFrozen(guard.value),
        redone: show(applyPatches(before, patches)),
        undone: show(applyPatches(guard.value, inversePatches)),
      },
    }
  })

const ALGEBRA = [
  'union',
  'intersection',
  'difference',
  'symmetricDifference',
  'isSubsetOf',
  'isSupersetOf',
  'isDisjointFrom',
]
const members = fc.uniqueArray(fc.nat(5))

/** What the methods that Node 20 lacks give for two Sets and a Map that share objects. */
function useNewMethods({ first, second, map }) {
  return [
    ...ALGEBRA.flatMap((name) => [second, new Set(first), map].map((other) => first[name](other))),
    first.values().drop(1).toArray(),
    map
      .entries()
      .map(([key]) => key)
      .toArray(),
    map.getOrInsert?.('new', 1),
    map.getOrInsertComputed?.(1, () => 2),
  ].map(show)
}

window.compareNewMethods = (runs) =>
  fc.sample(fc.tuple(members, members), runs).flatMap((lists) => {
    function make() {
      const pool = [0, 1, 2, { n: 3 }, { n: 4 }, { n: 5 }]
      const [first, second] = lists.map((list) => new Set(list.map((index) => pool[index])))
      return { first, second, map: new Map([...second].map((member) => [member, 0])) }
    }
    const inDraft = new MutGuard(make()).mutate((draft) => useNewMethods(draft))
    return [inDraft, useNewMethods(new MutGuard(make()).auto)].map((actual) => ({
      actual,
      expected: useNewMethods(make()),
    }))
  })

window.editThroughUnion = () => {
  const guard = new MutGuard({ a: new Set([{ n: 0 }]), b: new Set([{ n: 1 }]) })
  guard.mutate(({ a, b }) => a.union(b).forEach((member) => (member.n += 10)))
  return show(guard.value)
}

window.editTable = () => {
  const guard = new MutGuard(new Table(Array.from({ length: 100 }, (_, id) => [id, { id }])))
  const view = query(guard, { orderBy: ({ id }) => id, descending: true })
  const tx = guard.guard()
  tx.draft
    .values()
    .take(2)
    .forEach((row) => (row.id += 100))
  tx.draft.getOrInsert('new', { id: 200 })
  const { patches } = tx.commit()
  return {
    paths: structuredClone(patches).map(({ path }) => path),
    keys: guard.value.keys().drop(99).toArray(),
    first: view.value.slice(0, 4).map(({ id }) => id),
  }
}
