// Work on every row at once. Each workload sets a store up, and gives what is to be timed.
import { createStore } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { Table } from 'mutguard/table'

const rowsOf = (length) => Array.from({ length }, (_, id) => ({ id, x: 0, y: 0 }))

export const collections = {
  array: {
    create: rowsOf,
    dropThird: (store) => store.at('rows').set((rows) => rows.filter(({ id }) => id % 3)),
  },
  Table: {
    create: (length) => new Table(rowsOf(length).map((row) => [row.id, row])),
    dropThird: (store) => store.mutate('rows', (rows) => rows.forEach((_, id) => id % 3 || rows.delete(id))),
  },
}

const moveAll = (store, axis) => store.mutate('rows', (rows) => rows.forEach((row) => row[axis]++), { label: 'drag' })

/** Commits a change as if another tab had made it. */
function inOtherTab(store, change) {
  const other = createStore({ rows: store.value.rows })
  const tab = store.use({})
  let patches
  other.use({ record: (record) => ({ patches } = record) })
  change(other)
  tab.commit({ patches: structuredClone(patches) }, { origin: 'remote' })
}

export const bulkWorkloads = {
  'undo the removal of every third row'(store, { dropThird }) {
    const history = undoHistory(store)
    dropThird(store)
    return history.undo
  },
  'merge two edits of every row'(store) {
    const open = store.at('rows').guard({ optimistic: true })
    open.draft.forEach((row) => row.x++)
    moveAll(store, 'y')
    return () => open.commit()
  },
  "undo a removal over another tab's edit of every row"(store, { dropThird }) {
    const history = undoHistory(store)
    dropThird(store)
    inOtherTab(store, (other) => moveAll(other, 'y'))
    return history.undo
  },
  'group a second edit of every row'(store) {
    undoHistory(store, { groupMs: Infinity })
    moveAll(store, 'x')
    return () => moveAll(store, 'x')
  },
  'a nested call for each row'(store) {
    return () => store.mutate('other', () => store.value.rows.forEach(({ id }) => store.at('rows', id, 'x').set(1)))
  },
}
