// One measurement of mutguard alone: `node cell.js <measurement> <its arguments>`.
import { ok } from 'node:assert'
import { MutGuard, createStore } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { memoryStorage, persist } from 'mutguard/persist'
import { microsecondsPerCall } from '../measure.js'
import { bulkWorkloads, collections } from './bulk.js'

const kept = []

const measurements = {
  /** The heap's size after each quarter of a million commits, with a save, a log and a history if asked. */
  async heap(addOns) {
    const store = createStore({ rows: Array.from({ length: 100 }, (_, id) => ({ id, n: 0 })) })
    store.subscribe(() => {})
    if (addOns === 'true')
      kept.push(persist(store, { name: 'bench', storage: memoryStorage() }), mutationLog(store), undoHistory(store))
    const megabytes = []
    for (let n = 1; n <= 1_000_000; n++) {
      store.mutate('rows', (rows) => void rows[n % 100].n++)
      if (n % 250_000) continue
      await new Promise((resolve) => setTimeout(resolve))
      globalThis.gc()
      megabytes.push(process.memoryUsage().heapUsed / 1e6)
    }
    return megabytes
  },

  /** The milliseconds of a second run, for which the code is warm. */
  bulk(name, kind, size) {
    return [10_000, Number(size)].map((length) => {
      const store = createStore({ rows: collections[kind].create(length), other: 0 })
      const run = bulkWorkloads[name](store, collections[kind])
      const before = store.value
      globalThis.gc()
      const start = performance.now()
      run()
      ok(store.value !== before)
      return performance.now() - start
    })[1]
  },

  async guards(others) {
    const cells = new MutGuard(Array(10_001).fill(0), { timeoutMs: Infinity })
    for (let index = 1; index <= Number(others); index++) kept.push(cells.at(index).guard())
    await new Promise((resolve) => setTimeout(resolve))
    return microsecondsPerCall(() => cells.at(0).guard().rollback())
  },
}

const [name, ...args] = process.argv.slice(2)
console.log(JSON.stringify(await measurements[name](...args)))
