import { createStore } from 'mutguard'
import { undoHistory } from 'mutguard/history'

/** A store with a history, and `remote`, which commits patches as another tab's. */
export function editor(options?, slices = {}) {
  const store = createStore({ title: '', rows: ['a', 'b'], filter: 'all', ...slices })
  const other = store.use({})
  return {
    store,
    other,
    history: undoHistory(store, options),
    remote: (op, path, value?) => other.commit({ patches: [{ op, path, value }] }, { origin: 'remote' }),
    type: (title, label?) => store.at('title').set(title, { label }),
  }
}

/** What `read` gives after each step, until there is none left. */
export function walk(step, read) {
  const seen = []
  while (step()) seen.push(read())
  return seen
}
