// Makes a log of what IndexedDB holds, or else says why that is none.
import type { SaveSpec } from '../../format/spec.js'
import { readCheckpoint } from '../../format/text.js'
import { Journal } from '../../journal/journal.js'
import { areWhole } from '../../pending/parts.js'
import { sortEntries } from '../../storages/database-keys.js'
import { slot } from '../../storages/probe.js'
import type { Confirmed } from './confirmed.js'
import { type Batch, Log } from './log.js'
import { readHead, readTally } from './records.js'
import type { Contents, Expected } from './log-store.js'
import { readTrail } from './trail.js'

/** A save that commits can't be added to as it is: it is damaged, newer, or of another storage. A load decides on it. */
export interface Foreign {
  /** Its checkpoint and entries, as a journal takes them. */
  readonly items: ReadonlyMap<string, string>
  readonly expected: Expected
  /** As much as could be read. */
  readonly known?: Pick<Confirmed, 'position' | 'tally'> | undefined
  readonly isInLocalStorage?: boolean
}

export const expectedOf = ({ revision, text, batches, entries }: Contents): Expected => ({
  revision,
  text,
  end: { count: batches.length + entries.length },
})

const UNREADABLE = '(the rest could not be read)'

function showsDamage(items: Map<string, string>, spec: SaveSpec): boolean | 'newer' {
  const journal = new Journal(spec)
  try {
    journal.update(items)
    return !!journal.damage
  } catch {
    return 'newer'
  }
}

/** The texts of a save that is no log, in which a journal finds the fault too. */
function itemsOf(checkpoint: string, batches: readonly Batch[], spec: SaveSpec): Map<string, string> {
  const items = new Map([['', checkpoint]])
  for (const [start, text] of batches)
    for (const [offset, line] of text.split('\n').entries()) items.set(slot(start + offset), line)
  // A journal knows nothing of the tally, or of what a line says beside its patches.
  return showsDamage(items, spec) ? items : items.set(slot(Number.MAX_SAFE_INTEGER), UNREADABLE)
}

/** Gives nothing if there is no save. */
export function readContents(contents: Contents, name: string, spec: SaveSpec): Log | Foreign | undefined {
  const { revision, text, parts, entries } = contents
  if (text === undefined) return undefined
  const expected = expectedOf(contents)
  const head = readHead(text)
  if (!head) {
    // A text that is no checkpoint is a damaged head, and all that it may have named is rescued with it.
    const named = [...parts.map((part) => part[1]), ...contents.batches.map(([, batch]) => batch[1])]
    const rest = named.length && showsDamage(new Map([['', text]]), spec) === true ? named : []
    return { items: new Map([['', [text, ...rest].join('\n')], ...sortEntries(name, revision, entries).own]), expected }
  }

  const { epoch, position, since } = head
  const texts = parts.filter(([id]) => id === head.id).map((part) => part[1])
  const checkpointText = texts.slice(2).join('') + (areWhole(texts, head) ? '' : UNREADABLE)
  const batches = contents.batches.filter(([its, [start]]) => its === epoch && start > since).map((pair) => pair[1])
  const tally = readTally(texts[0])
  try {
    const { version, defaults, state, setAside, rescued } = readCheckpoint(checkpointText, spec.codec, spec.version)
    spec.projection.markRoots(state, 0)
    if (tally) {
      const confirmed = { epoch, position, saved: { version, defaults, state, setAside, rescued }, tally }
      const log = new Log(head, confirmed, readTrail(texts[1], since, spec.codec), spec)
      log.read(batches)
      return log
    }
  } catch {
    // The journal finds the cause again, and the load reports it.
  }
  return { items: itemsOf(checkpointText, batches, spec), expected, known: tally && { position, tally } }
}
