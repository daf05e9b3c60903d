// An app whose every commit leaves a mark, and the accounts of what became of each. It runs in Node and in pages.
import { MutGuard, createStore } from 'mutguard'
import { filler } from './filler.js'

const LONGEST = { loose: Infinity, strict: 5 }

/** A strict release refuses long titles, and names their rows. */
export function ledgerStore(rules = 'loose', moreSlices = {}) {
  const tooLong = (rows) =>
    Object.entries(rows)
      .filter(([, { title }]) => title.length > LONGEST[rules])
      .map(([key]) => ({ message: 'too long', path: [key, 'title'] }))
  return createStore({
    notes: MutGuard.wrap({}, tooLong),
    rows: MutGuard.wrap([], tooLong),
    count: 0,
    padding: '',
    ...moreSlices,
  })
}

export function mark(draft, id, kind) {
  const title = kind === 'long' ? 'a long title' : 'short'
  draft.notes[id] = { title }
  draft.rows.push({ id, title })
  if (kind === 'count') draft.count++
  if (kind === 'move') draft.rows.unshift(...draft.rows.splice(draft.rows.length >> 1, 1))
  if (kind === 'medium' || kind === 'large') draft.padding = filler(id, kind === 'medium' ? 20_000 : 270_000)
}

/** The commits that an error names. */
export const idsIn = ({ paths = [], patches }) =>
  [...paths, ...patches.map(({ path }) => path)].filter(([slice]) => slice === 'notes').map(([, id]) => id)

/**
 * What is wrong with the accounts. Each list should be empty.
 * @param state What a loose release loads at the end, so with all that was set aside.
 */
export function audit({ acknowledged, reported, cleared, state }) {
  const inRows = state.rows.map(({ id }) => id)
  const kept = Object.keys(state.notes)
  return {
    silent: acknowledged.filter((id) => ![kept, reported, cleared].some((ids) => ids.includes(id))),
    returned: kept.filter((id) => cleared.includes(id)),
    doubled: inRows.filter((id, index) => inRows.indexOf(id) !== index),
    halved: [...kept, ...inRows].filter((id) => kept.includes(id) !== inRows.includes(id)),
  }
}

export const SOUND = { silent: [], returned: [], doubled: [], halved: [] }
