// What a hybrid save holds, and its texts. docs/contributing/storage-format.md describes it, and every later release must read it.
// The words are in the glossary of docs/contributing/hybrid-protocol.md.
import type { CodecOptions } from '../../../codec/codec.js'
import type { Fields } from '../../../value/container.js'
import { isObject } from '../../../value/kind.js'
import type { Shape } from '../../format/defaults.js'
import type { Entry, StoredPatch, Vector } from '../../format/records.js'
import type { SaveSpec } from '../../format/spec.js'
import { SOLE_WRITER } from '../../format/suffixes.js'
import { FORMAT, MOVED, isCount, readEntry, writeEntry } from '../../format/text.js'
import type { StoredEntry } from '../../pending/entries.js'
import type { PartList } from '../../pending/parts.js'

/** A commit as its tab wrote it. `seen` and `lost` tell of the commits that were pending in that tab too. */
export interface Pending extends Entry {
  /** The position of the log that its tab had taken in. */
  readonly base: number
  /** How many pending commits its tab showed on top of that. */
  readonly ahead: number
  readonly label?: string | undefined
  readonly text: string
}

/** What a later commit needs of one that raced, to be merged too. */
interface Race {
  /** Up to this position the log is what its tab had. It is -1 if that is not known. */
  readonly agreed: number
  readonly hasLost?: true | undefined
  /** The commit as it was written. A winner's has no values. */
  readonly text: string
}

/** One step of the log. */
export interface Line {
  readonly position: number
  /** They apply to the state after the line before. A lost commit has none. */
  readonly patches: readonly StoredPatch[]
  readonly defaults?: Shape | undefined
  readonly commit?: Pick<Entry, 'writer' | 'number' | 'clock'> | undefined
  readonly race?: Race | undefined
  /** For each writer, the last commit whose loss has been reported. */
  readonly told?: Vector | undefined
}

/** What the log adds up to, beside the state. */
export interface Tally {
  /** For each recent writer, latest last: its name, its last commit that the log has decided, and that line's position. */
  readonly taken: readonly (readonly [writer: string, number: number, position: number])[]
  /** The last position of a writer that was dropped from `taken`. */
  readonly forgotten: number
  /** The losses that nobody has reported. */
  readonly owed: readonly StoredEntry[]
  /** The save in localStorage that this one began with: a hash of its checkpoint, and the entries that it included. */
  readonly source?: { readonly hash: string; readonly covers: Vector } | undefined
  /** Nobody has committed yet, so the state is only some release's defaults. */
  readonly isBlank?: true | undefined
  /** It was begun after a clear, so it takes over no other save. */
  readonly wasCleared?: true | undefined
}

export const NO_TALLY: Tally = { taken: [], forgotten: 0, owed: [] }

/** Says which checkpoint is the save's. */
export interface Head extends PartList {
  readonly epoch: string
  /** The last line that the checkpoint includes. */
  readonly position: number
  /** The log is stored from the line after this one. */
  readonly since: number
}

/** Other storages take any such text for a newer save, and leave it alone. */
export const writeMovedText = (version: number, hybrid: object) => JSON.stringify({ mutguard: FORMAT, version, hybrid })

export function readMovedText(text: string | null | undefined): Fields | undefined {
  try {
    const moved = text && MOVED.test(text) ? JSON.parse(text) : undefined
    return moved?.mutguard === FORMAT && isObject(moved.hybrid) ? moved.hybrid : undefined
  } catch {
    return undefined
  }
}

export function readHead(text: string | undefined): Head | undefined {
  const hybrid = readMovedText(text)
  const { epoch, position, since, id, parts, length } = hybrid ?? {}
  const isSound = typeof epoch === 'string' && typeof id === 'string' && [position, since, parts, length].every(isCount)
  return isSound ? (hybrid as unknown as Head) : undefined
}

export function readTally(text: string | undefined): Tally | undefined {
  try {
    const tally: Tally = JSON.parse(text!)
    const isSound = isCount(tally.forgotten) && tally.taken.every(Array.isArray) && tally.owed.every(isObject)
    return isSound ? tally : undefined
  } catch {
    return undefined
  }
}

export function withText(commit: Omit<Pending, 'text'>, codec: CodecOptions): Pending {
  const { base, ahead, label } = commit
  return { ...commit, text: writeEntry(commit, codec, { base, ahead, label }) }
}

/** Gives nothing for a text that this release can't read. */
export function readPending({ writer, number, text }: StoredEntry, codec: CodecOptions): Pending | undefined {
  try {
    const commit = readEntry({ writer, number }, text, codec) as Pending
    return isCount(commit.base) && isCount(commit.ahead) ? { ...commit, text } : undefined
  } catch {
    return undefined
  }
}

/** A stored commit, or as much of it as this release can read. */
export function entryOf(
  { text, ...id }: StoredEntry,
  codec: CodecOptions,
): Pick<Entry, 'patches' | 'bare' | 'reported'> {
  try {
    return readEntry(id, text, codec)
  } catch {
    return { bare: true, patches: [{ op: 'replace', path: [] }] }
  }
}

/** A line is stored as a journal entry of a sole writer, so that rescued text can be imported. */
export function writeLine(epoch: string, line: Line, codec: CodecOptions): string {
  const { position, patches, defaults, commit, race, told } = line
  const entry = { epoch, clock: position, seen: { [SOLE_WRITER]: position - 1 }, defaults, patches }
  return writeEntry(entry, codec, { commit, race, told })
}

/** Throws for a text that this release can't read. */
export function readLine(position: number, text: string, { codec, projection }: SaveSpec): Line {
  const line = readEntry({ writer: SOLE_WRITER, number: position }, text, codec) as Entry & Omit<Line, 'position'>
  const { clock, patches, defaults, commit, race, told } = line
  const isCommit = typeof commit?.writer === 'string' && isCount(commit.number)
  if (clock !== position || !(isCommit || isObject(told))) throw new TypeError('a line of its log is not well formed')
  projection.markRootsIn(patches)
  return { position, patches, defaults, commit, race, told }
}
