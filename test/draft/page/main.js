import fc from 'fast-check'
import { MutGuard, applyPatches } from 'mutguard'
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
