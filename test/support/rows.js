// Random changes to a list of rows, each of which has a list of its own.
import fc from 'fast-check'

export const newRow = (id, parts = []) => ({ id, a: 0, b: 0, parts })

export const makeRows = (count) =>
  Array.from({ length: count }, (_, n) =>
    newRow(
      `r${n}`,
      [0, 1, 2].map((part) => newRow(`r${n}.${part}`)),
    ),
  )

const copyOf = (value) => JSON.parse(JSON.stringify(value))
const rank = (row, seed) => [...row.id].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0) * (seed + 7)) % 101, 1)

/** Each edits `owner[key]`, in a draft or in plain data, and leaves the rows' own fields as they are. */
const REARRANGEMENTS = {
  insert: (owner, key, at, _, id) => owner[key].splice(at, 0, newRow(id)),
  remove: (owner, key, at) => owner[key].splice(at, 1),
  drag: (owner, key, at, to) => owner[key].splice(to, 0, ...owner[key].splice(at, 1)),
  swap: (owner, key, at, to) => {
    const rows = owner[key]
    if (rows[at] && rows[to]) [rows[at], rows[to]] = [rows[to], rows[at]]
  },
  sort: (owner, key, at) => owner[key].sort((x, y) => rank(x, at) - rank(y, at)),
  reverse: (owner, key) => (owner[key] = owner[key].toReversed()),
  refetch: (owner, key, _at, _to, id) => (owner[key] = [newRow(id), ...copyOf(owner[key])]),
  refetchSorted: (owner, key, at) => (owner[key] = copyOf(owner[key]).sort((x, y) => rank(x, at) - rank(y, at))),
  removeMost: (owner, key, at) => (owner[key] = owner[key].filter((_, index) => index % 5 === at % 5)),
}

export const rearrangements = fc.record({
  kind: fc.constantFrom(...Object.keys(REARRANGEMENTS)),
  isNested: fc.boolean(),
  at: fc.nat(50),
  to: fc.nat(50),
})

/** @param id For a row that it inserts. */
export function rearrange(doc, { kind, isNested, at, to }, id) {
  const parent = isNested && doc.rows[to % doc.rows.length]
  const [owner, key] = parent ? [parent, 'parts'] : [doc, 'rows']
  const count = owner[key].length || 1
  REARRANGEMENTS[kind](owner, key, at % count, to % count, id)
}

export const allRows = (doc) => doc.rows.flatMap((row) => [row, ...row.parts])

/** The path from `doc` to the row with this id, if it is there. */
export function pathTo(doc, id) {
  for (const [index, row] of doc.rows.entries()) {
    if (row.id === id) return ['rows', index]
    const part = row.parts.findIndex((each) => each.id === id)
    if (part >= 0) return ['rows', index, 'parts', part]
  }
  return undefined
}

export const rowOf = (doc, id) => allRows(doc).find((row) => row.id === id)

/** Few rows, and enough for a commit to replace the whole list in one patch. */
export const rowCounts = fc.constantFrom(4, 4, 45)
