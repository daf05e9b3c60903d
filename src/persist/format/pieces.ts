// Takes rows, fields and slices out of a saved state, puts them back, and keeps track of where they belong.
import { type CodecOptions, decode, toJson } from '../../codec/codec.js'
import { replayed } from '../../draft/diff.js'
import { RowIndex, follow, outlineAt } from '../../patch/outline.js'
import { Trace } from '../../patch/trace.js'
import type { Patch, Path } from '../../types.js'
import {
  type Fields,
  hasKey,
  inspectKeys,
  keysOf,
  readKey,
  readPath,
  shallowCopy,
  writeKey,
} from '../../value/container.js'
import { grouped } from '../../value/group.js'
import { idOf } from '../../value/identity.js'
import { kindOf } from '../../value/kind.js'
import { PathSet } from '../../value/path-set.js'
import type { Piece } from './records.js'
import type { SaveSpec } from './spec.js'

/** A place to take out of a state. A row or an entry is removed, and a field takes its default. */
export interface Cut {
  readonly path: Path
  readonly isField: boolean
}

type Entries = [key: unknown, value: unknown][]

export const isWaiting = (piece: Piece) => !piece.isFinal

export const asFinal = (piece: Piece): Piece => ({ ...piece, isFinal: true })

function entriesOf(container: object): Entries {
  const kind = kindOf(container)!
  return keysOf(kind, container).map((key) => [key, readKey(kind, container, key)])
}

/** A container of the same class with other entries. An array takes just their values. */
function refilled(container: object, entries: Entries): object {
  const kind = kindOf(container)!
  if (kind === 'object') inspectKeys(container)
  const copy = shallowCopy(kind, container)
  if (kind === 'array') (copy as unknown[]).length = 0
  else if (kind === 'object') for (const key of Object.keys(copy)) delete (copy as Fields)[key]
  else (copy as Set<unknown>).clear()
  entries.forEach(([key, value], index) => writeKey(kind, copy, kind === 'array' ? index : key, value))
  return copy
}

/** The state without what the cuts name, and that as pieces. A cut inside another has no effect. */
export function takeOut(state: unknown, cuts: readonly Cut[], spec: SaveSpec): { state: unknown; pieces: Piece[] } {
  const pieces: Piece[] = []

  function note(path: Path, entry: Entries[number] | undefined, index?: number): void {
    const value = entry && { value: toJson(entry[1], spec.codec) }
    pieces.push({
      path: toJson(path, spec.codec) as Path,
      ...value,
      ...(index !== undefined && { index }),
      version: spec.version,
    })
  }

  function trim(container: object, inside: readonly Cut[], place: Path): object {
    const depth = place.length
    const byKey = grouped(inside, ({ path }) => path[depth])
    const kept: Entries = []
    for (const entry of entriesOf(container)) {
      const [key, value] = entry
      const own = byKey.get(key)
      const path = [...place, Array.isArray(container) ? kept.length : key]
      const whole = own?.find((cut) => cut.path.length === depth + 1)
      byKey.delete(key)
      if (whole) note(path, entry, whole.isField ? undefined : kept.length)
      if (whole?.isField) kept.push([key, readPath(spec.defaults, path)])
      if (!whole) kept.push([key, own ? trim(value as object, own, path) : value])
    }
    for (const key of byKey.keys()) {
      note([...place, key], undefined)
      kept.push([key, readPath(spec.defaults, [...place, key])])
    }
    return refilled(container, kept)
  }

  if (cuts.every(({ path }) => path.length))
    return { state: cuts.length ? trim(state as object, cuts, []) : state, pieces }
  note([], ['', state])
  return { state: spec.projection.pick(spec.defaults, state), pieces }
}

interface Decoded {
  readonly piece: Piece
  readonly path: Path
  readonly value: unknown
}

function decoded(piece: Piece, codec: CodecOptions): Decoded | [] {
  try {
    const [path, value] = decode(JSON.stringify([piece.path, piece.value]), codec) as [Path, unknown]
    return { piece, path, value }
  } catch {
    // It holds a class that this release lacks.
    return []
  }
}

/**
 * The state with its pieces in it, and the cuts that would take them out again.
 * @returns `left` has the pieces that could not be put back.
 */
export function putBack(
  state: unknown,
  pieces: readonly Piece[],
  { codec, projection }: SaveSpec,
): { state: unknown; cuts: Cut[]; left: Piece[] } {
  const cuts: Cut[] = []
  const placed = new Set<Piece>()

  function place({ piece, path, value }: Decoded, at: Path): unknown {
    placed.add(piece)
    cuts.push({ path: at, isField: piece.index === undefined })
    if (path.length < 2) projection.markRoots(value, path.length)
    return value
  }

  function fill(container: unknown, inside: readonly Decoded[], at: Path): unknown {
    const kind = kindOf(container)
    if (!kind || kind === 'date' || kind === 'bytes') return container
    const depth = at.length
    const entries = entriesOf(container as object)
    const ids = new Set(kind === 'array' ? (container as unknown[]).map(idOf) : [])
    const isRow = ({ piece, path }: Decoded) => path.length === depth + 1 && piece.index !== undefined
    const isFree = ({ path, value }: Decoded) =>
      kind === 'array'
        ? idOf(value) === undefined || !ids.has(idOf(value))
        : !hasKey(kind, container as object, path[depth])
    const rows = grouped(
      inside.filter((each) => isRow(each) && isFree(each)),
      ({ piece }) => Math.min(piece.index!, entries.length),
    )
    const others = grouped(
      inside.filter((each) => !isRow(each)),
      ({ path }) => path[depth],
    )
    const filled: Entries = []
    const next = (key: unknown) => [...at, kind === 'array' ? filled.length : key]
    for (let index = 0; index <= entries.length; index++) {
      for (const row of rows.get(index) ?? []) filled.push([row.path[depth], place(row, next(row.path[depth]))])
      if (index === entries.length) break
      const [key, value] = entries[index]!
      const own = others.get(key)
      const field = own?.findLast(({ path }) => path.length === depth + 1)
      const item = field ? place(field, next(key)) : own ? fill(value, own, next(key)) : value
      if (!field || 'value' in field.piece) filled.push([key, item])
    }
    return refilled(container as object, filled)
  }

  const waiting = pieces.filter(isWaiting).flatMap((piece) => decoded(piece, codec))
  const whole = waiting.findLast(({ path }) => !path.length)
  const full = whole ? place(whole, []) : waiting.length ? fill(state, waiting, []) : state
  const refused = new Set(waiting.map(({ piece }) => piece))
  const left = pieces
    .filter((piece) => !placed.has(piece))
    .map((piece) => (refused.has(piece) ? asFinal(piece) : piece))
  return { state: full, cuts, left }
}

/** The pieces of the state that `patches` lead to. */
export function carry(
  pieces: readonly Piece[] | undefined,
  before: unknown,
  patches: readonly Patch[],
): readonly Piece[] | undefined {
  if (!patches.length || !pieces?.some(isWaiting)) return pieces
  const change = replayed(before, patches)
  const outline = new Trace(before, [{ ...change, holdsCopies: true }]).outline(change.next)
  const written = new PathSet(patches.map(({ path }) => path))

  return pieces.map((piece) => {
    if (piece.isFinal) return piece
    const { path, index } = piece
    if (index === undefined) return written.overlaps(path) ? asFinal(piece) : piece
    const parent = path.slice(0, -1)
    const place = follow(parent, outline)
    if (!place) return asFinal(piece)
    const inside = outlineAt(outline, parent)
    if (!Array.isArray(readPath(before, parent))) {
      const moved = { ...piece, path: [...place, path.at(-1)] }
      return written.reachesInto(moved.path) ? asFinal(moved) : moved
    }
    const gap = inside?.type === 'rows' ? RowIndex.of(inside).ofGap(index, false) : index
    return { ...piece, path: [...place, gap], index: gap }
  })
}
