import { deepStrictEqual } from 'node:assert'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import jsonPatch from 'fast-json-patch'
import { enableMapSet, produce } from 'immer'
import { MutGuard, applyPatches, toJsonPatch } from 'mutguard'
import { expect, test } from 'vitest'
import { isDeeplyFrozen, runSteps, scenarios, show } from '../support/recipes.js'
import { runsOf } from '../support/runs.js'

const runs = runsOf(1000)
const rich = scenarios(false)
const json = scenarios(true)

function commitSteps(state, steps, options?) {
  const guard = new MutGuard(structuredClone(state), options)
  const before = guard.value
  const tx = guard.guard()
  const reads = runSteps(tx.draft, steps)
  const preview = tx.current()
  return { before, reads, preview, commit: tx.commit(), after: guard.value }
}

test.each([true, false])('[G5] a recipe does to a draft what it does to plain data (freeze: %s)', (freeze) => {
  fc.assert(
    fc.property(rich.state, rich.steps, (state, steps) => {
      const plain = structuredClone(state)
      const plainReads = runSteps(plain, steps)
      const { before, after, reads, preview } = commitSteps(state, steps, { freeze })
      expect(reads).toEqual(plainReads)
      deepStrictEqual(after, plain)
      expect(show(preview)).toBe(show(after))
      expect(show(before)).toBe(show(state))
      expect(isDeeplyFrozen(after)).toBe(freeze)
    }),
    runs,
  )
})

test('patches replay in both directions, order included, and an equal state is the same state', () => {
  fc.assert(
    fc.property(rich.state, rich.steps, (state, steps) => {
      const { before, after, commit } = commitSteps(state, steps)
      expect(show(applyPatches(before, commit.patches))).toBe(show(after))
      expect(show(applyPatches(after, commit.inversePatches))).toBe(show(before))
      expect(show(applyPatches(structuredClone(before), structuredClone(commit.patches)))).toBe(show(after))
      expect(after === before).toBe(show(after) === show(before))
      expect(commit.patches.length === 0).toBe(after === before)
    }),
    runs,
  )
})

test('set() with any value gives that value, and patches that replay', () => {
  fc.assert(
    fc.property(rich.state, rich.steps, (state, steps) => {
      const next = structuredClone(state)
      runSteps(next, steps)
      const expected = show(next)
      const guard = new MutGuard(structuredClone(state))
      const tx = guard.guard()
      tx.draft = next
      const { patches, inversePatches } = tx.commit()
      expect(show(guard.value)).toBe(expected)
      expect(isDeeplyFrozen(guard.value)).toBe(true)
      expect(show(applyPatches(state, patches))).toBe(expected)
      expect(show(applyPatches(guard.value, inversePatches))).toBe(show(state))
    }),
    runs,
  )
})

test('a savepoint undoes exactly the steps after it', () => {
  fc.assert(
    fc.property(rich.state, rich.steps, rich.steps, rich.steps, (state, first, undone, last) => {
      const plain = structuredClone(state)
      runSteps(plain, [...first, ...last])
      const guard = new MutGuard(structuredClone(state))
      guard.mutate((draft, tx) => {
        runSteps(draft, first)
        const savepoint = tx.savepoint()
        runSteps(draft, undone)
        savepoint.rollback()
        runSteps(draft, last)
      })
      expect(isDeepStrictEqual(guard.value, plain)).toBe(true)
    }),
    runs,
  )
})

test('on JSON, the result is the one that immer gives, and fast-json-patch replays the patches', () => {
  enableMapSet()
  fc.assert(
    fc.property(json.state, json.steps, (state, steps) => {
      const { before, after, commit } = commitSteps(state, steps)
      const byImmer = produce(structuredClone(state), (draft) => void runSteps(draft, steps))
      expect(JSON.parse(JSON.stringify(after))).toEqual(JSON.parse(JSON.stringify(byImmer)))
      const replay = (value, patches) =>
        jsonPatch.applyPatch(structuredClone(value), toJsonPatch(patches), true, true, false).newDocument
      expect(replay(before, commit.patches)).toEqual(after)
      expect(replay(after, commit.inversePatches)).toEqual(before)
    }),
    runs,
  )
})
