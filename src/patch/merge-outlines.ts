// Merges two changes to one state, and lets an edit follow a row that the other change has moved into another array.
import type { Path } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { grouped } from '../value/group.js'
import { idOf } from '../value/identity.js'
import { isObject } from '../value/kind.js'
import { PathSet } from '../value/path-set.js'
import { type Outline, RowIndex, follow } from './outline.js'
import { type Clash, rebase, withoutClashes } from './rebase.js'
import { mayHaveMoved } from './trace.js'

/** An inserted row, with its path after the change. */
interface Arrival {
  readonly value: object
  readonly path: Path
}

type Branch = readonly [Path, Outline]

const knownArrivals = new WeakMap<Outline, Map<unknown, Arrival[]>>()

function* arrivalsIn(outline: Outline, path: Path = []): Generator<Arrival> {
  if (outline.type === 'write') return
  const index = outline.type === 'rows' ? RowIndex.of(outline) : undefined
  for (const [position, { value }] of outline.type === 'rows' ? outline.placed.entries() : [])
    if (isObject(value)) yield { value, path: [...path, index!.ofPlacement(position)] }
  for (const [key, inner] of outline.inside)
    yield* arrivalsIn(inner, [...path, index ? index.ofRow(key as number) : key])
}

const nameOf = (row: unknown) => idOf(row) ?? row

function namesakesIn(change: Outline, row: unknown): Arrival[] {
  if (!knownArrivals.has(change))
    knownArrivals.set(
      change,
      grouped(arrivalsIn(change), ({ value }) => nameOf(value)),
    )
  return knownArrivals.get(change)!.get(nameOf(row)) ?? []
}

/**
 * Where a change has put a row that it removed. Ids often repeat from list to list, so a copy counts only if it is
 * equal, and came in the commit in which the row went.
 */
function arrivalOf(row: unknown, change: Outline): Arrival | undefined {
  const [match, rival] = namesakesIn(change, row).filter(
    ({ value }) => value === row || (mayHaveMoved.has(value) && isEqual(value, row)),
  )
  return rival ? undefined : match
}

/** `follow`, also into another array. @param before The state before the change. */
export function followAcross(path: Path, change: Outline | undefined, before: unknown): Path | undefined {
  const place = follow(path, change)
  if (place) return place
  const rowDepth = path.findIndex((_, depth) => !follow(path.slice(0, depth + 1), change)) + 1
  const destination = arrivalOf(readPath(before, path.slice(0, rowDepth)), change!)?.path
  return destination && [...destination, ...path.slice(rowDepth)]
}

/** Adds changes at paths to an outline of `value`, except where that overwrites or removes their place. */
function graft(outline: Outline | undefined, value: unknown, branches: readonly Branch[], depth = 0): Outline {
  const [path, branch] = branches[0]!
  if (depth === path.length || outline?.type === 'write') return outline ?? branch
  const trunk: Outline =
    outline ??
    (Array.isArray(value)
      ? { type: 'rows', inside: new Map(), removed: new Set(), placed: [] }
      : { type: 'keys', inside: new Map(), placed: new Map() })
  const inside = new Map(trunk.inside)
  for (const [key, below] of grouped(branches, ([at]) => at[depth])) {
    if (trunk.type !== 'rows' || !trunk.removed.has(key as number))
      inside.set(key, graft(inside.get(key), readPath(value, [key]), below, depth + 1))
  }
  return { ...trunk, inside }
}

/** An outline with other values for some of its new rows. Those that get `undefined` are left out. */
function withRows(outline: Outline, values: ReadonlyMap<unknown, unknown>): Outline {
  if (outline.type === 'write' || !values.size) return outline
  const inside = new Map(Array.from(outline.inside, ([key, inner]) => [key, withRows(inner, values)]))
  if (outline.type === 'keys') return { ...outline, inside }
  const placed = outline.placed.flatMap((row) =>
    !values.has(row.value) ? row : values.get(row.value) ? { ...row, value: values.get(row.value) } : [],
  )
  return { ...outline, inside, placed }
}

export type Side = 'mine' | 'theirs'

export interface Merged {
  readonly clashes: readonly Clash[]
  /** My change as it applies after theirs, with each clash settled for one side. */
  keeping(side: Side): Outline | undefined
}

/** @param after The state after `theirs`. */
export function mergeOutlines(
  mine: Outline | undefined,
  theirs: Outline | undefined,
  before: unknown,
  after: unknown,
): Merged {
  if (!mine || !theirs) return { clashes: [], keeping: () => mine }
  /** My edits of rows that they have moved to another array, by their new paths. */
  const followers = new Map<Path, Outline>()
  /** The rows that I have moved to another array and they have edited, with what they made of them. */
  const edited = new Map<unknown, unknown>()
  /** The rows that I have moved to another array, where that clashes. They stay out if their side is kept. */
  const contested = new Map<unknown, undefined>()
  /** The old paths of those that they have removed. Keeping my side would double a row that they have moved. */
  const gone: Path[] = []

  /** Gives both outlines without what concerns rows that change arrays. */
  function separate(own: Outline, other: Outline | undefined, path: Path): [Outline, Outline | undefined] {
    if (own.type === 'write' || own.type !== other?.type) return [own, other]
    const [ownInside, otherInside] = [new Map(own.inside), new Map(other.inside)]
    const isRemoved = (key: unknown) => other.type === 'rows' && other.removed.has(key as number)
    for (const [key, inner] of own.inside) {
      const arrival = isRemoved(key) && arrivalOf(readPath(before, [...path, key]), theirs!)
      if (arrival && !followers.has(arrival.path)) {
        followers.set(arrival.path, inner)
        ownInside.delete(key)
      } else if (other.inside.has(key)) {
        const [ownRest, otherRest] = separate(inner, other.inside.get(key), [...path, key])
        ownInside.set(key, ownRest)
        otherInside.set(key, otherRest!)
      }
    }
    for (const key of own.type === 'rows' ? own.removed : []) {
      if (!isRemoved(key) && !other.inside.has(key)) continue
      const row = readPath(before, [...path, key])
      const [arrival, place] = [arrivalOf(row, mine!), follow([...path, key], theirs)]
      if (arrival && place) {
        edited.set(arrival.value, readPath(after, place))
        otherInside.delete(key)
      } else if (namesakesIn(mine!, row).length) {
        for (const { value } of namesakesIn(mine!, row)) contested.set(value, undefined)
        if (!place) gone.push([...path, key])
      }
    }
    return [
      { ...own, inside: ownInside },
      { ...other, inside: otherInside },
    ]
  }

  const [own, other] = separate(mine, theirs, [])
  const staying = withRows(own, edited)
  const clashes: Clash[] = []
  const goneRows = new PathSet(gone)
  const unopposed = withoutClashes(staying, other, clashes)
  return {
    clashes: clashes.map((clash) => (goneRows.covers(clash.path) ? { ...clash, canOverwrite: false } : clash)),
    keeping(side) {
      const merged = rebase(side === 'mine' ? staying : unopposed && withRows(unopposed, contested), theirs)
      return followers.size ? graft(merged, after, [...followers]) : merged
    },
  }
}
