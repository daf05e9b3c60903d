// A list whose rows each follow their own entry, written as each library's users would write it.
import { Table } from 'mutguard/table'
import { useState } from 'react'

const rowsOf = (count) => Array.from({ length: count }, (_, id) => ({ id, n: 0 }))

export const shapes = {
  array: {
    keyOf: (index) => index,
    create: rowsOf,
    hasRows: (rows) => rows.length > 0,
    withRow: (rows, index, row) => rows.with(index, row),
  },
  object: {
    keyOf: (index) => `row${index}`,
    create: (count) => Object.fromEntries(rowsOf(count).map((row) => [`row${row.id}`, row])),
    hasRows: (rows) => 'row0' in rows,
    withRow: (rows, key, row) => ({ ...rows, [key]: row }),
  },
}

/** The peers have no Table, and hold the same rows in an object. */
shapes.table = { ...shapes.object, createOurs: (count) => new Table(Object.entries(shapes.object.create(count))) }

export const libraries = {
  // No store at all: what React itself takes to find and render one row among the rest.
  useState(_shape, _count, select) {
    const setters = new Map()
    return {
      useRow(key) {
        const [row, setRow] = useState({ n: 0 })
        setters.set(key, setRow)
        return select(row)
      },
      useHasRows: () => true,
      update: (key, n) => setters.get(key)({ n }),
    }
  },

  async zustand(shape, count, select) {
    const { create } = await import('zustand')
    const useRows = create(() => ({ rows: shape.create(count) }))
    return {
      useRow: (key) => useRows((state) => select(state.rows[key])),
      useHasRows: () => useRows((state) => shape.hasRows(state.rows)),
      update: (key, n) => useRows.setState(({ rows }) => ({ rows: shape.withRow(rows, key, { ...rows[key], n }) })),
    }
  },

  async valtio(shape, count, select) {
    const { proxy, useSnapshot } = await import('valtio')
    const state = proxy({ rows: shape.create(count) })
    return {
      // Each row follows its own proxy. Without `sync`, valtio would tell React only in a later microtask.
      useRow: (key) => select(useSnapshot(state.rows[key], { sync: true })),
      useHasRows: () => shape.hasRows(useSnapshot(state.rows, { sync: true })),
      update: (key, n) => void (state.rows[key].n = n),
    }
  },

  async mutguard(shape, count, select) {
    const { createStore } = await import('mutguard')
    const { useGuarded } = await import('mutguard/react')
    const store = createStore({ rows: (shape.createOurs ?? shape.create)(count) })
    return {
      useRow: (key) => useGuarded(store.at('rows', key), (row) => select(row))[0],
      useHasRows: () => useGuarded(store, 'rows', shape.hasRows)[0],
      update: (key, n) => store.at('rows', key).mutate((row) => void (row.n = n)),
    }
  },
}
