// Writes the records of a save as text, and reads them back.
import { type CodecOptions, decode, encode, isJsonLeaf, toJson } from '../../codec/codec.js'
import type { SnapshotEncoder } from '../../codec/snapshot-encoder.js'
import { StorageError } from '../../errors.js'
import type { Patch } from '../../types.js'
import type { Fields } from '../../value/container.js'
import { isObject } from '../../value/kind.js'
import type { Checkpoint, Entry, EntryId, Run, StoredPatch } from './records.js'

export const FORMAT = 2

/** Spaces at the end of a checkpoint. In a full storage, the next checkpoint can grow into them. */
export const RESERVE = ' '.repeat(512)

export function writeCheckpoint(
  { version, defaults, state, journal }: Checkpoint,
  codec: CodecOptions,
  encoder?: SnapshotEncoder,
  reserve = '',
): string {
  const trail = journal?.trail.map((run) => ({
    ...run,
    patches: patchesToJson(run.patches, codec),
    next: run.next?.map((sequel) => (typeof sequel === 'number' ? sequel : patchesToJson(sequel, codec))),
  }))
  // The journal's head comes first, so that a text which is cut short still says where its entries begin.
  const head = JSON.stringify({ mutguard: FORMAT, version, journal: journal && { ...journal, trail } }).slice(0, -1)
  const before = `${head},"state":`
  const after = `${defaults ? `,"defaults":${encode(defaults, codec)}` : ''}}${reserve}`
  return encoder?.encode(state, before, after) ?? before + encode(state, codec) + after
}

export function writeEntry(
  { epoch, clock, seen, lost, withdrawn, reported, bare, defaults, patches }: Entry,
  codec: CodecOptions,
): string {
  return JSON.stringify({
    epoch,
    clock,
    seen,
    lost,
    withdrawn,
    reported,
    bare,
    defaults: defaults && toJson(defaults, codec),
    patches: patchesToJson(patches, codec),
  })
}

function patchesToJson(patches: readonly StoredPatch[], { classes }: CodecOptions): unknown[] {
  return patches.map((patch) => {
    // Plain patches need no encoding. Nearly all of a trail is plain, and each compaction writes it again.
    if (patch.path.every(isJsonLeaf) && (!('value' in patch) || isJsonLeaf(patch.value))) return patch
    const options = { classes, path: patch.path }
    return {
      ...patch,
      path: toJson(patch.path, options),
      value: 'value' in patch ? toJson(patch.value, options) : undefined,
    }
  })
}

function check(isSound: unknown, problem: string): asserts isSound {
  if (!isSound) throw new TypeError(problem)
}

const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) >= 0
const isVector = (value: unknown) => isObject(value) && Object.values(value).every(isCount)
const isRanges = (value: unknown) => isObject(value) && Object.values(value).every(Array.isArray)

/** Throws `SAVE_NEWER` for a version past `latestVersion`, and an ordinary error for what can't be read. */
export function readCheckpoint(text: string, codec: CodecOptions, latestVersion: number): Checkpoint {
  // The versions are read before the rest, since a newer save may hold tags and classes that this app can't decode.
  const head = /^\{"mutguard":(\d+),"version":(\d+),/.exec(text)
  const raw = head ? { mutguard: Number(head[1]), version: Number(head[2]) } : (JSON.parse(text) as Fields | null)
  check(isObject(raw) && !Array.isArray(raw), 'it is not a JSON object')
  const { mutguard: format, version } = raw
  if (isCount(format) && (format as number) > FORMAT) throw newerError(`format ${format} of a newer mutguard`)
  const isZustand = format === undefined && Object.keys(raw).sort().join() === 'state,version'
  check(format === 1 || format === FORMAT || isZustand, 'it was not written by mutguard')
  check(isCount(version), 'it has no version number')
  if ((version as number) > latestVersion)
    throw newerError(`version ${version}, and this app knows version ${latestVersion}`)
  if (isZustand)
    return { version: version as number, defaults: undefined, state: (raw as Fields).state, journal: undefined }

  const checkpoint = decode(text, codec) as Checkpoint
  const { defaults, journal } = checkpoint
  check('state' in checkpoint, 'it has no state')
  check(defaults === undefined || isObject(defaults), 'its defaults are not an object')
  if (journal !== undefined) {
    const { epoch, clock, covers, forgotten, floor, trail, lost } = journal
    check(
      typeof epoch === 'string' &&
        isCount(clock) &&
        isVector(covers) &&
        isCount(forgotten) &&
        isVector(floor) &&
        isRanges(lost),
      'its journal is not well formed',
    )
    trail.forEach(checkRun)
  }
  return checkpoint
}

function newerError(what: string): StorageError {
  return new StorageError(
    'SAVE_NEWER',
    `The data is of ${what}. It is left untouched, and can't be changed from here. Update or reload the app.`,
  )
}

/** The epoch of an entry, read without parsing it. Damaged text has none. */
export const epochOf = (entryText: string) => /^\{"epoch":"(\w+)"/.exec(entryText)?.[1]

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
