import { del, get, set } from 'idb-keyval'
import { createStore } from 'mutguard'
import { hybridStorage, indexedDbStorage, persist } from 'mutguard/persist'
import { Table } from 'mutguard/table'
import { createJSONStorage, persist as zustandPersist } from 'zustand/middleware'
import { createStore as createZustandStore } from 'zustand/vanilla'

const rowOf = (_, id) => ({ id, title: `Row ${id} of the table`, done: false, count: 0, tags: ['home'] })
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

async function withZustand(name, storage) {
  const options = { name, storage: createJSONStorage(() => storage), skipHydration: true }
  const store = createZustandStore(zustandPersist(() => ({ rows: [] }), options))
  await store.persist.rehydrate()
  return {
    fill: (rows) => store.setState({ rows }),
    edit(index, count) {
      const { rows } = store.getState()
      void store.setState({ rows: rows.with(index, { ...rows[index], count }) })
    },
    read: (index) => store.getState().rows[index]?.count,
  }
}

async function withMutguard(name, storage, form = 'mutate') {
  const store = createStore({ rows: new Table() })
  await persist(store, { name, storage }).ready
  return {
    fill: (rows) => store.at('rows').setAsync(new Table(rows.map((row) => [row.id, row]))),
    edit: (index, count) => store[form]('rows', (rows) => void (rows.get(index).count = count)),
    read: (index) => store.value.rows.get(index)?.count,
  }
}

/** Each loads its save, and gives the ways to fill, edit and read the rows. */
const LIBRARIES = {
  'zustand on localStorage': (name) => withZustand(name, localStorage),
  'zustand on idb-keyval': (name) => withZustand(name, { getItem: get, setItem: set, removeItem: del }),
  'mutguard on localStorage': (name) => withMutguard(name),
  'indexedDbStorage()': (name) => withMutguard(name, indexedDbStorage(), 'mutateAsync'),
  'hybridStorage()': (name) => withMutguard(name, hybridStorage()),
}

const open = (library) => LIBRARIES[library](library)

/** Gives the function that ends the watch, and gives the longest time for which the page ran no other task. */
function watchBlocking() {
  let [last, longest] = [performance.now(), 0]
  const timer = setInterval(() => {
    longest = Math.max(longest, performance.now() - last)
    last = performance.now()
  })
  return () => (clearInterval(timer), longest)
}

/** Each gives a function that makes a write, and the list to which the milliseconds until IndexedDB has it are added. */
const WRITERS = {
  async 'idb-keyval'(tab) {
    const times = []
    await set('warm', 0)
    const write = async (n, start = performance.now()) => (
      await set(`${tab} ${n}`, n),
      times.push(performance.now() - start)
    )
    return { write, times }
  },
  /** A commit's key leaves localStorage when IndexedDB has confirmed it. */
  async 'hybridStorage()'(tab) {
    const [times, starts] = [[], new Map()]
    const { setItem, removeItem } = Storage.prototype
    const { edit } = await open('hybridStorage()')
    Storage.prototype.setItem = function (key, text) {
      starts.set(key, performance.now())
      setItem.call(this, key, text)
    }
    Storage.prototype.removeItem = function (key) {
      if (starts.has(key)) times.push(performance.now() - starts.get(key))
      starts.delete(key)
      removeItem.call(this, key)
    }
    return { write: (n) => edit(tab, n), times }
  },
}

let app, endWatch

window.bench = {
  libraries: Object.keys(LIBRARIES),
  async fill(library, length) {
    await (await open(library)).fill(Array.from({ length }, rowOf))
  },
  async load(library) {
    const start = performance.now()
    app = await open(library)
    return performance.now() - start
  },
  read: (index) => app.read(index),
  beginWatch() {
    // A reload keeps the process, and with it the garbage of the page that filled the rows.
    gc()
    endWatch = watchBlocking()
  },
  endWatch: () => endWatch(),
  /** The mean and the 99th percentile of a commit's milliseconds, until it shows. Each is in a task of its own, as a keystroke is. */
  async commits(count, length) {
    const times = []
    for (let n = 1; n <= count; n++) {
      const start = performance.now()
      const showing = app.edit((n * 7919) % length, n)
      if (showing instanceof Promise) await showing
      times.push(performance.now() - start)
      await pause(0)
    }
    // Handing all the times to the driver would block the page.
    return [times.reduce((sum, ms) => sum + ms) / count, times.sort((a, b) => a - b)[Math.floor(count * 0.99)]]
  },
  /** Writes at random moments, 100 times a second on average. Gives how long each write took to reach IndexedDB. */
  async delays(library, tab, count) {
    const { write, times } = await WRITERS[library](tab)
    for (let n = 1; n <= count; n++) {
      write(n)
      await pause(Math.random() * 20)
    }
    await pause(1000)
    return times
  },
  /** The time of each library's last commit, as its save has it. Then each commits the time, 50 times a second. */
  async keepCommitting() {
    const apps = await Promise.all(Object.keys(LIBRARIES).map(open))
    const times = apps.map(({ read }) => read(0))
    for (const { fill } of apps) await fill(Array.from({ length: 100 }, rowOf))
    setInterval(() => apps.forEach(({ edit }) => edit(0, Date.now())), 20)
    return times
  },
}
