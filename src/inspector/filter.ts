import type { LogEntry } from '../devtools/entry.js'
import { formatPath } from '../value/path.js'
import { textsOfDetail } from './detail.js'
import { linesOf } from './format.js'
import { OUTCOME_NAMES, badgeOf, titleOf } from './wording.js'

/** An empty field lets everything through. */
export interface Filter {
  readonly text: string
  readonly slice: string
  readonly outcome: string
}

/** How many lines of an entry's values are searched, besides those on screen. A load may carry the whole state. */
const SEARCHED_LINES = 200

const texts = new WeakMap<LogEntry, string>()

function textOf(entry: LogEntry): string {
  let text = texts.get(entry)
  if (text !== undefined) return text
  const { origin, outcome, slices, sync, patches, inversePatches } = entry
  const row = [titleOf(entry), OUTCOME_NAMES[outcome], origin, badgeOf(entry), sync, slices.join(', ')]
  const parts = [...row, ...textsOfDetail(entry)]
  for (const { path } of patches) parts.push(formatPath(path))
  let room = SEARCHED_LINES
  for (const { op, value } of [...patches, ...inversePatches]) {
    if (room <= 0 || op === 'remove') continue
    const { lines } = linesOf(value, room)
    room -= lines.length
    parts.push(...lines)
  }
  texts.set(entry, (text = parts.join('\n').toLowerCase()))
  return text
}

export function applyFilter(entries: readonly LogEntry[], { text, slice, outcome }: Filter): LogEntry[] {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean)
  return entries.filter(
    (entry) =>
      (!slice || entry.slices.includes(slice)) &&
      (!outcome || entry.outcome === outcome) &&
      words.every((word) => textOf(entry).includes(word)),
  )
}
