// Writes the records of a save as text, and reads them back.
import { type CodecOptions, decode, encode, isJsonLeaf, toJson } from '../../codec/codec.js'
import type { SnapshotEncoder } from '../../codec/snapshot-encoder.js'
import { StorageError, sentences } from '../../errors.js'
import { advice, recoded } from '../../platform.js'
import type { Patch } from '../../types.js'
import type { Fields } from '../../value/container.js'
import { isObject } from '../../value/kind.js'
import type { Checkpoint, Entry, EntryId, Piece, Run, StoredPatch } from './records.js'

export const FORMAT = 2

/** What stands in the place of a checkpoint, once `hybridStorage()` has the save. */
export const MOVED = /^\{"mutguard":\d+,"version":\d+,"hybrid":\{.*\}\}$/

/** Spaces at the end of a checkpoint. In a full storage, the next checkpoint can grow into them. */
export const RESERVE = ' '.repeat(512)

/** Rescued text follows the JSON as it is. Inside a JSON string it would grow, and so not fit where it was. */
const RESCUED = '\n.rescued\n'

/**
 * WebKit counts two bytes for each character of a text that has a single one beyond Latin-1. Gives a checkpoint's text
 * without any, if that takes less room there.
 */
export function narrowed(checkpoint: string): string | undefined {
  if (checkpoint.includes(RESCUED)) return undefined
  const escape = (letter: string) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`
  const text = checkpoint.replace(/[\u0100-\uffff]/g, escape)
  // A string that was cut from a wide one stays wide, whatever it holds. Decoding makes a new one.
  return text.length < 2 * checkpoint.length ? recoded(text) : undefined
}

export function writeCheckpoint(
  checkpoint: Checkpoint,
  codec: CodecOptions,
  encoder?: SnapshotEncoder,
  reserve = '',
): string {
  const { state } = checkpoint
  const [before, after] = aroundState(checkpoint, codec)
  return encoder?.encode(state, before, after + reserve) ?? before + encode(state, codec) + after + reserve
}

/** The text of a checkpoint before its state, and after it. */
export function aroundState(
  { version, defaults, setAside, rescued, journal }: Checkpoint,
  codec: CodecOptions,
): [string, string] {
  const trail = journal?.trail.map((run) => ({
    ...run,
    patches: patchesToJson(run.patches, codec),
    next: run.next?.map((sequel) => (typeof sequel === 'number' ? sequel : patchesToJson(sequel, codec))),
  }))
  // The journal's head comes first, so that a text which is cut short still says where its entries begin.
  const head = JSON.stringify({ mutguard: FORMAT, version, journal: journal && { ...journal, trail } }).slice(0, -1)
  const rest = JSON.stringify({
    defaults: defaults && toJson(defaults, codec),
    setAside: setAside?.length ? setAside : undefined,
  })
  const after = `${rest === '{}' ? '}' : `,${rest.slice(1)}`}${rescued ? `${RESCUED}${rescued}\n` : ''}`
  return [`${head},"state":`, after]
}

/** @param more Further fields, of plain JSON. */
export function writeEntry(
  { epoch, clock, seen, lost, withdrawn, reported, bare, defaults, patches }: Omit<Entry, keyof EntryId>,
  codec: CodecOptions,
  more?: object,
): string {
  return JSON.stringify({
    epoch,
    clock,
    seen,
    lost,
    withdrawn,
    reported,
    bare,
    ...more,
    defaults: defaults && toJson(defaults, codec),
    patches: patchesToJson(patches, codec),
  })
}

function patchesToJson(patches: readonly StoredPatch[], { classes }: CodecOptions): unknown[] {
  return patches.map((patch) => {
    // Plain patches need no encoding. Nearly all of a trail is plain, and each compaction writes it again.
    if (!patch.edits && patch.path.every(isJsonLeaf) && (!('value' in patch) || isJsonLeaf(patch.value))) return patch
    const options = { classes, path: patch.path }
    return {
      ...patch,
      path: toJson(patch.path, options),
      edits: patch.edits && patchesToJson(patch.edits, { classes }),
      value: 'value' in patch ? toJson(patch.value, options) : undefined,
    }
  })
}

function check(isSound: unknown, problem: string): asserts isSound {
  if (!isSound) throw new TypeError(problem)
}

export const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) >= 0
const isVector = (value: unknown) => isObject(value) && Object.values(value).every(isCount)
const isRanges = (value: unknown) => isObject(value) && Object.values(value).every(Array.isArray)

/** Throws `SAVE_NEWER` for a version past `latestVersion`, and an ordinary error for what can't be read. */
export function readCheckpoint(text: string, codec: CodecOptions, latestVersion: number): Checkpoint {
  // The versions are read before the rest, since a newer save may hold tags and classes that this app can't decode.
  const head = /^\{"mutguard":(\d+),"version":(\d+),/.exec(text)
  const raw = head ? { mutguard: Number(head[1]), version: Number(head[2]) } : (JSON.parse(text) as Fields | null)
  check(isObject(raw) && !Array.isArray(raw), 'it is not a JSON object')
  const { mutguard: format } = raw
  if (isCount(format) && (format as number) > FORMAT) throw newerError(`format ${format} of a newer mutguard`)
  if (MOVED.test(text)) throw movedError()
  const keys = Object.keys(raw).sort().join()
  const isZustand = keys === 'state,version' || (keys === 'state' && isObject((raw as Fields).state))
  check(format === 1 || format === FORMAT || isZustand, 'it was not written by mutguard')
  // zustand takes any number, or none, which is as early as its default.
  const version = isZustand && typeof raw.version !== 'number' ? 0 : raw.version
  check(isZustand || isCount(version), 'it has no version number')
  if ((version as number) > latestVersion)
    throw newerError(`version ${version}, and this app knows version ${latestVersion}`)
  if (isZustand)
    return { version: version as number, defaults: undefined, state: (raw as Fields).state, journal: undefined }

  const end = head ? text.indexOf(RESCUED) : -1
  const { setAside, ...json } = JSON.parse(end < 0 ? text : text.slice(0, end)) as Fields
  check(
    setAside === undefined || (Array.isArray(setAside) && setAside.every(hasPath)),
    'what it has set aside is not well formed',
  )
  const rescued = end < 0 ? undefined : text.slice(end + RESCUED.length, text.lastIndexOf('\n'))
  const checkpoint = {
    ...(decode(text, codec, json) as Checkpoint),
    setAside: setAside as Piece[] | undefined,
    rescued,
  }
  const { defaults, journal } = checkpoint
  check('state' in checkpoint, 'it has no state')
  check(defaults === undefined || isObject(defaults), 'its defaults are not an object')
  if (journal !== undefined) {
    const { epoch, clock, covers, forgotten, floor, trail, lost, owed = {} } = journal
    check(
      typeof epoch === 'string' &&
        isCount(clock) &&
        isVector(covers) &&
        isCount(forgotten) &&
        isVector(floor) &&
        isRanges(lost) &&
        isRanges(owed),
      'its journal is not well formed',
    )
    trail.forEach(checkRun)
  }
  return checkpoint
}

export const movedError = () => newerError('a release that saves to hybridStorage()')

function newerError(what: string): StorageError {
  return new StorageError(
    'SAVE_NEWER',
    sentences(
      `The data is of ${what}.`,
      advice("It is left untouched, and can't be changed from here. Update or reload the app."),
    ),
  )
}

/** The epoch of an entry, read without parsing it. Damaged text has none. */
export const epochOf = (entryText: string) => /^\{"epoch":"([\w-]+)"/.exec(entryText)?.[1]

export function readEntry(id: EntryId, text: string, codec: CodecOptions): Entry {
  const entry = decode(text, codec) as Entry & { writer: string; number: number }
  entry.writer = id.writer
  entry.number = id.number
  return checkEntry(entry)
}

const hasPath = (patch: Patch | undefined) => Array.isArray(patch?.path)

const isPatchList = (value: unknown) => Array.isArray(value) && value.every(hasPath)

const isSequel = (value: unknown) => Number.isSafeInteger(value) || isPatchList(value)

function checkRun(run: Run): void {
  const { next = [] } = run
  checkEntry(run)
  // A run is nearly always a list of numbers. Testing that natively first saves time while a page loads.
  check(
    Array.isArray(next) && (next.every(Number.isSafeInteger) || next.every(isSequel)),
    'its trail is not well formed',
  )
}

function checkEntry(entry: Entry): Entry {
  const { epoch, clock, seen, lost, patches } = entry
  check(
    typeof epoch === 'string' &&
      isCount(clock) &&
      isVector(seen) &&
      (lost === undefined || isRanges(lost)) &&
      isPatchList(patches),
    'a journal entry is not well formed',
  )
  return entry
}
