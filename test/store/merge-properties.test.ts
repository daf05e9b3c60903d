import fc from 'fast-check'
import { ConflictError, MutGuard } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { describe, expect, test } from 'vitest'
import { runSteps, scenarios, show } from '../support/recipes.js'
import { allRows, makeRows, pathTo, rearrange, rearrangements, rowCounts, rowOf } from '../support/rows.js'
import { runsOf } from '../support/runs.js'

const { state: states, steps: recipes } = scenarios(false)
const commits = fc.array(recipes, { minLength: 1, maxLength: 3 })

/** Gives whether it committed. Anything but a conflict is a fault. */
function tryTo(commit) {
  try {
    commit()
    return true
  } catch (error) {
    if (error instanceof ConflictError) return false
    throw error
  }
}

/** Commits what a recipe does as another tab would: as patches whose values are copies. */
function commitRemotely(guard, recipe) {
  const tx = new MutGuard(guard.value).guard()
  recipe(tx.draft)
  guard.use({}).commit({ patches: structuredClone(tx.commit().patches) }, { origin: 'remote' })
}

describe('any edit of any state', () => {
  const plainAfter = (state, ...lists) =>
    lists.reduce((plain, steps) => (runSteps(plain, steps), plain), structuredClone(state))
  const sortedKeys = (text) => [...text].sort().join('')

  test('[G6] merges with a commit beside it, and is as it would have been alone', () => {
    const property = fc.property(states, recipes, (state, steps) => {
      const [alone, merged] = [0, 1].map((n) => {
        const guard = new MutGuard({ data: structuredClone(state), n: 0 })
        const tx = guard.at('data').guard()
        runSteps(tx.draft, steps)
        guard.at('n').set(n)
        tx.commit()
        return guard.value
      })
      expect([show(merged.data), merged.n]).toEqual([show(alone.data), 1])
    })
    fc.assert(property, runsOf(1000))
  })

  test("[G16] is undone and redone past another tab's commit beside it", () => {
    const property = fc.property(states, commits, fc.constantFrom(0, Infinity), (state, edits, groupMs) => {
      const guard = new MutGuard({ data: structuredClone(state), n: 0 })
      const history = undoHistory(guard, { groupMs })
      const other = guard.use({})
      const countRemotely = () =>
        other.commit({ patches: [{ op: 'replace', path: ['n'], value: guard.value.n + 1 }] }, { origin: 'remote' })
      for (const steps of edits) {
        guard.at('data').mutate((data) => void runSteps(data, steps))
        countRemotely()
      }
      const edited = show(guard.value.data)
      while (history.undo()) countRemotely()
      expect(show(guard.value.data)).toBe(show(state))
      while (history.redo()) countRemotely()
      expect(show(guard.value.data)).toBe(edited)
    })
    fc.assert(property, runsOf(500))
  })

  test('[G5] that joins a transaction starts from the latest commit, also after a savepoint was rolled back', () => {
    const property = fc.property(
      states,
      commits,
      recipes,
      fc.boolean(),
      fc.boolean(),
      (state, theirs, mine, rollsBack, freeze) => {
        const guard = new MutGuard(structuredClone(state), { freeze })
        const transaction = guard.guard({ optimistic: true })
        show(transaction.draft)
        for (const steps of theirs) {
          guard.mutate((draft) => void runSteps(draft, steps))
          const savepoint = transaction.savepoint()
          expect(guard.mutate((draft) => show(draft), { transaction })).toBe(show(guard.value))
          if (rollsBack) savepoint.rollback()
        }
        const expected = show(plainAfter(guard.value, mine))
        guard.mutate((draft) => void runSteps(draft, mine), { transaction })
        transaction.commit()
        // A key that a recipe deletes and adds again may keep its place.
        expect(sortedKeys(show(guard.value))).toBe(sortedKeys(expected))
      },
    )
    fc.assert(property, runsOf(1000))
  })

  test('[G6] that merges with any other gives what a call that joined it has seen', () => {
    let merges = 0
    const property = fc.property(states, recipes, commits, (state, mine, theirs) => {
      const guard = new MutGuard(structuredClone(state))
      const transaction = guard.guard({ optimistic: true })
      runSteps(transaction.draft, mine)
      for (const steps of theirs) guard.mutate((draft) => void runSteps(draft, steps))
      if (transaction.check().length) return transaction.rollback()
      const seen = guard.mutate((draft) => show(draft), { transaction })
      transaction.commit()
      merges++
      expect(sortedKeys(show(guard.value))).toBe(sortedKeys(seen))
    })
    const runs = runsOf(1000)
    fc.assert(property, runs)
    expect(merges).toBeGreaterThan(runs.numRuns / 4)
  })
})

const changes = fc.array(rearrangements, { minLength: 1, maxLength: 4 })
const idsIn = (doc) => allRows(doc).map(({ id }) => id)
const marked = (doc) => allRows(doc).flatMap(({ id, a }) => (a ? [[id, a]] : []))

describe.each([
  ['this tab', (guard, recipe) => guard.mutate(recipe)],
  ['another tab', commitRemotely],
])('while %s rearranges rows at any depth', (_, commit) => {
  const rearrangeAll = (guard, list) =>
    list.forEach((change, n) => commit(guard, (doc) => void rearrange(doc, change, `theirs${n}`)))

  test('[G6] an edit lands on its row, and conflicts only if that is gone', () => {
    const property = fc.property(rowCounts, fc.nat(), changes, (count, pick, theirs) => {
      const guard = new MutGuard({ rows: makeRows(count) })
      const { id } = allRows(guard.value)[pick % (count * 4)]
      const tx = guard.at(...pathTo(guard.value, id)).guard({ optimistic: true })
      tx.draft.a = 1
      guard.at(...pathTo(guard.value, id), 'b').set(2)
      rearrangeAll(guard, theirs)
      const ids = idsIn(guard.value)
      expect(tryTo(() => tx.commit())).toBe(ids.includes(id))
      expect([idsIn(guard.value), marked(guard.value), rowOf(guard.value, id)?.b]).toEqual(
        ids.includes(id) ? [ids, [[id, 1]], 2] : [ids, [], undefined],
      )
    })
    fc.assert(property, runsOf(400))
  })

  test('[G6] rearranging them too neither loses nor doubles a row', () => {
    let merges = 0
    const property = fc.property(rowCounts, changes, changes, (count, mine, theirs) => {
      const guard = new MutGuard({ rows: makeRows(count) })
      const first = new Set(idsIn(guard.value))
      const tx = guard.guard({ optimistic: true })
      mine.forEach((change, n) => rearrange(tx.draft, change, `mine${n}`))
      const myIds = idsIn(tx.current())
      rearrangeAll(guard, theirs)
      const theirIds = idsIn(guard.value)
      if (!tryTo(() => tx.commit())) return
      merges++
      const kept = [
        ...myIds.filter((id) => !first.has(id) || theirIds.includes(id)),
        ...theirIds.filter((id) => !first.has(id)),
      ]
      expect(idsIn(guard.value).sort()).toEqual(kept.sort())
    })
    const runs = runsOf(400)
    fc.assert(property, runs)
    expect(merges).toBeGreaterThan(runs.numRuns / 5)
  })
})

test('[G16] while another tab rearranges rows, undo and redo find theirs, and fail only for one that is gone', () => {
  const property = fc.property(
    rowCounts,
    fc.array(fc.tuple(fc.nat(), changes), { minLength: 1, maxLength: 3 }),
    (count, rounds) => {
      const guard = new MutGuard({ rows: makeRows(count) })
      const history = undoHistory(guard)
      let serial = 0
      const shuffle = (list) =>
        list.forEach((change) => commitRemotely(guard, (doc) => void rearrange(doc, change, `theirs${serial++}`)))
      const edited = rounds.flatMap(([pick, theirs]) => {
        const rows = allRows(guard.value)
        const id = rows[pick % rows.length]?.id
        if (id) guard.at(...pathTo(guard.value, id), 'a').set((a) => a + 1)
        shuffle(theirs)
        return id ?? []
      })
      const [ids, before] = [idsIn(guard.value), marked(guard.value)]
      expect(edited.map(() => tryTo(history.undo))).toEqual(edited.toReversed().map((id) => ids.includes(id)))
      expect([idsIn(guard.value), marked(guard.value)]).toEqual([ids, []])
      shuffle([{ kind: 'refetchSorted', at: 1, to: 0 }])
      while (history.redo());
      expect(marked(guard.value).sort()).toEqual(before.sort())
    },
  )
  fc.assert(property, runsOf(300))
})
