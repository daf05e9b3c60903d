// What the panel says of an entry. The filter searches the same words.
import { type LogEntry, nameOfPaths } from '../devtools/entry.js'
import type { Origin } from '../index.js'
import { count, formatDuration, formatTime } from './format.js'

export const OUTCOME_NAMES: Record<LogEntry['outcome'], string> = {
  committed: 'committed',
  refused: 'refused',
  rolledBack: 'rolled back',
  leaked: 'leaked',
}

export const LEAK_REASONS = {
  timeout: 'It stayed open past its deadline, timeoutMs, and was rolled back.',
  collected: 'It was dropped while still open. The garbage collector found it, and it was rolled back.',
}

const SOURCES: Record<Origin, string> = {
  local: 'this tab',
  remote: 'another tab or device',
  load: 'a load',
  import: 'an import',
  reset: 'a reset',
  undo: 'an undo',
  redo: 'a redo',
  jump: 'a jump',
}

const EXPLANATIONS: Partial<Record<Origin, string>> = {
  load: 'The saved state was loaded. These are its differences from what the store held until then.',
  remote: 'Another tab or device made this change, and this tab took it in.',
  reset: 'The save was cleared or switched, so the entries before this one were dropped.',
}

const ARRIVALS: Partial<Record<Origin, string>> = { load: 'load', remote: 'receive' }

/** It may be another device's, another tab's, or a rejection that takes a commit back. */
const isFromSync = ({ origin, label }: LogEntry) => origin === 'remote' && label === 'sync'

/** A load and another tab's commit have no label, and their path alone would read like an edit that was made here. */
export function titleOf(entry: LogEntry): string {
  const { label, origin, patches } = entry
  const verb = ARRIVALS[origin]
  const place = verb && nameOfPaths(patches.map(({ path }) => path))
  return verb && (label === place || isFromSync(entry)) ? `${verb} ${place}` : label
}

export function badgeOf(entry: LogEntry): string {
  if (entry.origin === 'remote') return isFromSync(entry) ? 'sync' : 'other tab'
  return entry.origin === 'local' ? '' : entry.origin
}

export const factsOf = ({ id, origin, time, duration }: LogEntry) =>
  `#${id} · from ${SOURCES[origin]} · ${formatTime(time)} · open for ${formatDuration(duration)}`

export const explanationOf = ({ origin, outcome }: LogEntry) => (outcome === 'committed' && EXPLANATIONS[origin]) || ''

export const headingOfChanges = ({ patches, outcome }: LogEntry) =>
  patches.length ? count(patches.length, 'change') + (outcome === 'committed' ? '' : ', not applied') : ''
