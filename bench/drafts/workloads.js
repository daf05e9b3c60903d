// Each workload is a state, a recipe, and the same update written with spreads. `n` counts the updates.
const row = (id) => ({ id, title: `Row ${id}`, done: false, count: 0 })
const table = (size) => ({ rows: Array.from({ length: size }, (_, id) => row(id)) })
const keyed = (size) => Array.from({ length: size }, (_, id) => [`key${id}`, row(id)])
const bump = (item) => ({ ...item, count: item.count + 1 })

function withRow(state, index) {
  const rows = [...state.rows]
  rows[index] = bump(rows[index])
  return { ...state, rows }
}

/** @param scale Multiplies the size of each collection. */
export function workloads(scale = 1) {
  const size = 10_000 * scale
  const middle = size / 2
  const keys = keyed(size).map(([key]) => key)
  const json = JSON.stringify(table(size / 10).rows)

  const main = {
    '`n++`': {
      state: () => ({ n: 0 }),
      recipe: (draft) => void draft.n++,
      byHand: (state) => ({ ...state, n: state.n + 1 }),
    },
    'a field six deep': {
      state: () => ({ a: { b: { c: { d: { e: { n: 0 } } } } } }),
      recipe: (draft) => void draft.a.b.c.d.e.n++,
      byHand({ a }) {
        const { e } = a.b.c.d
        return { a: { ...a, b: { ...a.b, c: { ...a.b.c, d: { ...a.b.c.d, e: { ...e, n: e.n + 1 } } } } } }
      },
    },
    'one field in one of 10,000 rows': {
      state: () => table(size),
      recipe: (draft, n) => void draft.rows[n % size].count++,
      byHand: (state, n) => withRow(state, n % size),
    },
    'one field in each of 1,000 rows': {
      state: () => table(size / 10),
      recipe(draft) {
        for (const item of draft.rows) item.count++
      },
      byHand: (state) => ({ ...state, rows: state.rows.map(bump) }),
    },
    '`find` the middle of 10,000 rows and edit it': {
      state: () => table(size),
      recipe: (draft) => void draft.rows.find((item) => item.id === middle).count++,
      byHand: (state) =>
        withRow(
          state,
          state.rows.findIndex((item) => item.id === middle),
        ),
    },
    'remove row 100 of 10,000 and push one': {
      state: () => table(size),
      recipe(draft, n) {
        draft.rows.splice(100, 1)
        draft.rows.push(row(size + n))
      },
      byHand(state, n) {
        const rows = [...state.rows]
        rows.splice(100, 1)
        rows.push(row(size + n))
        return { ...state, rows }
      },
    },
    'one entry of a Map of 10,000': {
      state: () => ({ map: new Map(keyed(size)) }),
      recipe: (draft, n) => void draft.map.get(keys[n % size]).count++,
      byHand: (state, n) => ({ map: new Map(state.map).set(keys[n % size], bump(state.map.get(keys[n % size]))) }),
    },
    'one entry of a record with 1,000 keys': {
      state: () => ({ record: Object.fromEntries(keyed(size / 10)) }),
      recipe: (draft, n) => void draft.record[keys[n % (size / 10)]].count++,
      byHand: ({ record }, n) => ({
        record: { ...record, [keys[n % (size / 10)]]: bump(record[keys[n % (size / 10)]]) },
      }),
    },
  }

  const byId = (n) => (a, b) => (n % 2 ? a.id - b.id : b.id - a.id)
  const more = {
    'push onto 10,000 rows, or pop': {
      state: () => table(size),
      recipe: (draft, n) => void (n % 2 ? draft.rows.pop() : draft.rows.push(row(n))),
      byHand: ({ rows }, n) => ({ rows: n % 2 ? rows.slice(0, -1) : [...rows, row(n)] }),
    },
    'unshift onto 10,000 rows, or shift': {
      state: () => table(size),
      recipe: (draft, n) => void (n % 2 ? draft.rows.shift() : draft.rows.unshift(row(n))),
      byHand: ({ rows }, n) => ({ rows: n % 2 ? rows.slice(1) : [row(n), ...rows] }),
    },
    '`filter` one of 10,000 rows out and push one': {
      state: () => table(size),
      recipe(draft, n) {
        draft.rows = draft.rows.filter((item) => item.id !== n)
        draft.rows.push(row(size + n))
      },
      byHand: ({ rows }, n) => ({ rows: [...rows.filter((item) => item.id !== n), row(size + n)] }),
    },
    'sort 1,000 rows': {
      state: () => table(size / 10),
      recipe: (draft, n) => void draft.rows.sort(byId(n)),
      byHand: ({ rows }, n) => ({ rows: rows.toSorted(byId(n)) }),
    },
    'sum a field of 1,000 rows': {
      state: () => ({ ...table(size / 10), sum: 0 }),
      recipe: (draft, n) => void (draft.sum = draft.rows.reduce((sum, item) => sum + item.id, n)),
      byHand: (state, n) => ({ ...state, sum: state.rows.reduce((sum, item) => sum + item.id, n) }),
    },
    'parse and load 1,000 rows, or clear them': {
      state: () => ({ rows: null }),
      recipe: (draft, n) => void (draft.rows = n % 2 ? null : JSON.parse(json)),
      byHand: (_, n) => ({ rows: n % 2 ? null : JSON.parse(json) }),
    },
    'parse and reload 1,000 rows, one of them changed': {
      state: () => table(size / 10),
      recipe: (draft, n) => void (draft.rows = JSON.parse(json).with(0, { ...row(0), count: n + 1 })),
      byHand: (_, n) => ({ rows: JSON.parse(json).with(0, { ...row(0), count: n + 1 }) }),
    },
    'add a key to a record of 1,000, or delete it': {
      state: () => ({ record: Object.fromEntries(keyed(size / 10)) }),
      recipe: (draft, n) => void (n % 2 ? delete draft.record.extra : (draft.record.extra = row(n))),
      byHand({ record }, n) {
        const next = { ...record, extra: row(n) }
        if (n % 2) delete next.extra
        return { record: next }
      },
    },
  }
  return { main, more }
}
