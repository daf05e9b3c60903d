// The ledger, with a Table, a Map, a rule that two tabs can break together, and two slices for other saves.
import { MutGuard } from 'mutguard'
import { Table } from 'mutguard/table'
import { idsIn, ledgerStore, mark } from '../ledger.js'

export const MAIN_SLICES = ['notes', 'rows', 'count', 'padding', 'table', 'seats', 'visits']

const isShort = ({ title }) => title === 'short'

export const appStore = (rules) =>
  ledgerStore(rules, {
    table: new MutGuard(new Table(), { each: (row) => rules === 'loose' || isShort(row) || 'too long' }),
    seats: MutGuard.wrap([], (seats) => new Set(seats).size === seats.length || 'a seat is taken twice'),
    visits: new Map(),
    tags: [],
    drafts: [],
  })

/** The commits of one move have ids such as `c4-0` and `c4-1`, so they all ask for the same seat. */
export function write(draft, id, kind) {
  mark(draft, id, kind)
  draft.table.set(id, { title: draft.notes[id].title, _isNew: true })
  if (kind === 'seat') draft.seats.push(id.split('-')[0])
  if (kind === 'tag') draft.tags.push({ id: `${id}-tag` })
  if (kind === 'visit') draft.visits.set(new Date(0), { id })
  if (kind === 'revisit') for (const visit of [...draft.visits.values()].slice(-1)) visit.again = id
}

export const idsOf = (state) => Object.keys(state.notes)

export const hasLongTitle = (state) => !state.rows.every(isShort)

const idsInText = (text) => [...text.matchAll(/"(c\d+[\w-]*|first)"/g)].map(([, id]) => id)

export const idsInTexts = (texts) => texts.flatMap(idsInText)

/** The commits that an error names, or that its patches bring back with a whole slice or in another save. */
export function idsInReport(error) {
  const isBroad = ({ path }) => path.length < 2 || path[0] === 'tags' || path[0] === 'drafts'
  return [...idsIn(error), ...idsInText(JSON.stringify(error.patches.filter(isBroad)))].filter(Boolean)
}

/** A state as texts that can be compared, by slice. Long titles can be left out, since a strict load sets them aside. */
export function outline(state, { withLongTitles }) {
  const isKept = (row) => withLongTitles || isShort(row)
  const keysOf = (entries) => [...entries].filter(([, row]) => isKept(row)).map(([key]) => key)
  const slices = {
    ...state,
    notes: keysOf(Object.entries(state.notes)).sort(),
    rows: state.rows.filter(isKept).map(({ id }) => id),
    table: keysOf(state.table),
    visits: [...state.visits.values()],
    padding: state.padding.replace(/ +/, (spaces) => ` ${spaces.length} `),
  }
  return Object.fromEntries(Object.entries(slices).map(([name, slice]) => [name, JSON.stringify(slice)]))
}
