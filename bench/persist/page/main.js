import { createStore } from 'mutguard'
import { persist } from 'mutguard/persist'
import { persist as zustandPersist } from 'zustand/middleware'
import { createStore as createZustandStore } from 'zustand/vanilla'

const ROWS = 10_000

/** Each loads its save, and gives the ways to fill, edit and read the rows. */
const libraries = {
  zustand() {
    const store = createZustandStore(zustandPersist(() => ({ rows: [] }), { name: 'rows' }))
    return {
      fill: (rows) => store.setState({ rows }),
      edit(index) {
        const { rows } = store.getState()
        store.setState({ rows: rows.with(index, { ...rows[index], count: rows[index].count + 1 }) })
      },
      read: () => store.getState().rows,
    }
  },
  mutguard() {
    const store = createStore({ rows: [] })
    persist(store, { name: 'rows' })
    return {
      fill: (rows) => store.at('rows').set(rows),
      edit: (index) => store.mutate('rows', (rows) => void rows[index].count++),
      read: () => store.value.rows,
    }
  },
}

const rowOf = (_, id) => ({ id, title: `Row ${id} of the table`, done: false, count: 0, tags: ['home'] })
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

window.bench = {
  /** Milliseconds for each commit. The page's own tasks run between batches, as they do between keystrokes. */
  async commits(library, count) {
    const { fill, edit } = libraries[library]()
    fill(Array.from({ length: ROWS }, rowOf))
    await pause(200)
    const times = []
    for (let n = 0; n < count; n++) {
      const start = performance.now()
      edit((n * 7919) % ROWS)
      times.push(performance.now() - start)
      if (n % 20 === 0) await pause(0)
    }
    return times
  },
  load(library) {
    // The browser's own first read of the origin's storage is the same for both, and is left out.
    localStorage.getItem('')
    const start = performance.now()
    const rows = libraries[library]().read()
    const ms = performance.now() - start
    return { ms, edits: rows.reduce((sum, row) => sum + row.count, 0), entries: localStorage.length - 1 }
  },
}
