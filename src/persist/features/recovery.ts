// What a load makes of a readable save: it migrates it, brings back what the rules accept, and sets aside what they don't.
import { type Issue, StorageError, ValidationError } from '../../errors.js'
import { isEqual } from '../../value/equal.js'
import { PathSet } from '../../value/path-set.js'
import { formatPath } from '../../value/path.js'
import { placesToConvert } from '../format/conversions.js'
import { droppedBy, extentOf } from '../format/extent.js'
import { type Cut, asFinal, isWaiting, putBack, takeOut } from '../format/pieces.js'
import type { Piece, SavedState } from '../format/records.js'
import type { SaveSpec } from '../format/spec.js'
import { isMigrationDue, migrationError, upgrade } from '../format/upgrade.js'
import { type Check, Cutter } from './cuts.js'

export interface Recovery {
  /** In today's layout, though `version` is the one that was stored. */
  readonly saved: SavedState
  /** Pieces have left or entered the state, so the save has to be written anew. */
  readonly isChanged: boolean
  /** Says what this load has set aside, if anything. */
  readonly error?: StorageError | undefined
}

const SHOWN = 10

function listed(texts: readonly string[], separator: string): string {
  const more = texts.length > SHOWN ? [`and ${texts.length - SHOWN} more`] : []
  return [...texts.slice(0, SHOWN), ...more].join(separator)
}

function refusalOf(issues: readonly Issue[]): ValidationError {
  const texts = issues.map(
    ({ slice, path, message }) => `${formatPath(slice === undefined ? path : [slice, ...path])}: ${message}`,
  )
  return new ValidationError(listed(texts, '; '), issues)
}

export function setAsideError(pieces: readonly Pick<Piece, 'path'>[], cause?: ValidationError): StorageError {
  const places = listed(
    pieces.map(({ path }) => formatPath(path)),
    ', ',
  )
  return new StorageError(
    'SAVE_DAMAGED',
    `Parts of the save break the rules, and were set aside: ${places}${cause ? ` (${cause.message})` : ''}. The rest is in use. They come back once the rules accept them, and until then rescued() has them.`,
    { cause },
  )
}

function errorFor(cuts: readonly Cut[], reasons: readonly Issue[]): StorageError | undefined {
  return cuts.length ? setAsideError(cuts, refusalOf(reasons)) : undefined
}

/** Throws `MIGRATION_FAILED`, and `ValidationError` if nothing that could be set aside would help. */
export function recover(stored: SavedState, spec: SaveSpec, check: Check): Recovery {
  if (isMigrationDue(stored, spec)) return migrate(stored, spec, check)
  const { setAside = [] } = stored
  const { state, cuts, left } = putBack(stored.state, setAside, spec)
  const full = upgrade({ ...stored, state }, spec)
  // A record that has become a Table may have other keys, so its rows are judged anew.
  const converted = new PathSet(placesToConvert(state, spec.defaults, stored.defaults))
  const earlier = cuts.filter(({ path }) => !converted.covers(path))
  const found = new Cutter(full, spec, check).findCuts(earlier)
  if (!found) throw refusalOf(check(full).issues)
  const trimmed = takeOut(full, found.cuts, spec)
  const saved = { ...stored, state: trimmed.state, setAside: [...left, ...trimmed.pieces] }
  const known = new Set(earlier)
  return {
    saved,
    isChanged:
      !isEqual(saved.state, stored.state) ||
      JSON.stringify(saved.setAside.filter(isWaiting)) !== JSON.stringify(setAside.filter(isWaiting)),
    error: errorFor(
      found.cuts.filter((cut) => !known.has(cut)),
      found.reasons,
    ),
  }
}

/** A migration is given the pieces too. If it fails on those alone, it goes on without them. */
function migrate(stored: SavedState, spec: SaveSpec, check: Check): Recovery {
  const withPieces = migrateWithPieces(stored, spec, check)
  if (withPieces?.isWhole) return { saved: withPieces.saved, isChanged: true }
  const state = upgrade(stored, spec)
  const { issues, value } = check(state)
  if (issues.length) throw migrationError(spec.version, refusalOf(issues), 'its result breaks the rules: ')
  // A piece must not take any of the rest with it.
  const isHarmless = withPieces && extentOf(check(withPieces.saved.state).value) >= extentOf(value)
  return {
    saved: isHarmless ? withPieces.saved : { ...stored, state, setAside: stored.setAside?.map(asFinal) },
    isChanged: true,
  }
}

function migrateWithPieces(
  stored: SavedState,
  spec: SaveSpec,
  check: Check,
): { saved: SavedState; isWhole: boolean } | undefined {
  const { state, cuts: earlier, left } = putBack(stored.state, stored.setAside ?? [], spec)
  if (!earlier.length) return undefined
  try {
    const full = upgrade({ ...stored, state }, spec)
    const cuts = new Cutter(full, spec, check).findCuts([])?.cuts
    const trimmed = cuts && takeOut(full, cuts, spec)
    const checked = trimmed && check(trimmed.state)
    if (!checked || droppedBy(checked.state, checked.value)) return undefined
    const setAside = [...left.map(asFinal), ...trimmed.pieces]
    return { saved: { ...stored, state: trimmed.state, setAside }, isWhole: !cuts.length }
  } catch {
    // The run without the pieces shows whether they are to blame.
    return undefined
  }
}
