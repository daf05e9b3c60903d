// Measures one library on one workload: `node cell.js <library> <workload> [scale]`.
import { deepStrictEqual } from 'node:assert'
import { createStore } from 'zustand/vanilla'
import { microsecondsPerCall } from '../measure.js'
import { workloads } from './workloads.js'

const [library, name, scale = 1] = process.argv.slice(2)
const { main, more } = workloads(Number(scale))
const { state, recipe, byHand } = main[name] ?? more[name]

let patchCount = 0

function onZustand(produce) {
  const store = createStore(state)
  return { store, update: (n) => store.setState(produce(store.getState(), n), true) }
}

async function withMutative(enableAutoFreeze) {
  const { create } = await import('mutative')
  const options = { enablePatches: true, enableAutoFreeze }
  return onZustand((base, n) => {
    const [next, patches] = create(base, (draft) => recipe(draft, n), options)
    patchCount += patches.length
    return next
  })
}

const libraries = {
  'by hand': () => onZustand(byHand),
  async immer() {
    const immer = await import('immer')
    immer.enablePatches()
    immer.enableMapSet()
    immer.enableArrayMethods()
    immer.setUseStrictIteration(false)
    return onZustand((base, n) => {
      const [next, patches] = immer.produceWithPatches(base, (draft) => recipe(draft, n))
      patchCount += patches.length
      return next
    })
  },
  mutative: () => withMutative(false),
  'mutative, freezing': () => withMutative(true),
  async mutguard() {
    const { MutGuard } = await import('mutguard')
    const store = new MutGuard(state())
    const update = (n) => {
      const tx = store.guard()
      recipe(tx.draft, n)
      patchCount += tx.commit().patches.length
    }
    return { store, update }
  },
}

const { store, update } = await libraries[library]()
let notified = 0
store.subscribe(() => notified++)

// A library that got the answer wrong would not be worth timing.
let expected = state()
for (const n of [0, 1, 2, 3]) {
  update(n)
  expected = byHand(expected, n)
  deepStrictEqual(structuredClone(store.getState()), expected)
}
deepStrictEqual([notified, patchCount > 0], [4, library !== 'by hand'])

const microseconds = microsecondsPerCall((n) => update(n + 4))
globalThis.gc()
const heapBytes = process.memoryUsage().heapUsed
console.log(JSON.stringify({ microseconds, heapBytes, stillHeld: Boolean(store.getState()) }))
