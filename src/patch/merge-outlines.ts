// Merges two changes to one state, and lets an edit follow a row that the other change has moved into another array.
import type { Path } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { idOf } from '../value/identity.js'
import { isObject } from '../value/kind.js'
import { type Outline, RowIndex, follow } from './outline.js'
import { type Clash, rebase, withoutClashes } from './rebase.js'

/** Inserted rows, by their `id` or else by themselves. The paths are those after the change. */
type Arrivals = Map<unknown, { readonly value: object; readonly path: Path }[]>

type Branch = readonly [Path, Outline]

const knownArrivals = new WeakMap<Outline, Arrivals>()

function addTo<T>(lists: Map<unknown, T[]>, key: unknown, item: T): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item])
}

function arrivalsIn(outline: Outline, path: Path = [], found: Arrivals = new Map()): Arrivals {
  if (outline.type === 'write') return found
  const index = outline.type === 'rows' ? new RowIndex(outline) : undefined
  if (outline.type === 'rows') {
    outline.placed.forEach(({ value }, position) => {
      if (isObject(value)) addTo(found, idOf(value) ?? value, { value, path: [...path, index!.ofPlacement(position)] })
    })
  }
  for (const [key, inner] of outline.inside)
    arrivalsIn(inner, [...path, index ? index.ofRow(key as number) : key], found)
  return found
}

/** Where a change has put a row that it removed. Ids often repeat from list to list, so the row must be unchanged. */
function destinationOf(row: unknown, change: Outline): Path | undefined {
  if (!knownArrivals.has(change)) knownArrivals.set(change, arrivalsIn(change))
  const namesakes = knownArrivals.get(change)!.get(idOf(row) ?? row) ?? []
  const [match, rival] = namesakes.filter(({ value }) => isEqual(value, row))
  return rival ? undefined : match?.path
}

/** `follow`, also into another array. @param before The state before the change. */
export function followAcross(path: Path, change: Outline | undefined, before: unknown): Path | undefined {
  const place = follow(path, change)
  if (place) return place
  const rowDepth = path.findIndex((_, depth) => !follow(path.slice(0, depth + 1), change)) + 1
  const destination = destinationOf(readPath(before, path.slice(0, rowDepth)), change!)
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
  const byKey = new Map<unknown, Branch[]>()
  for (const each of branches) addTo(byKey, each[0][depth], each)
  const inside = new Map(trunk.inside)
  for (const [key, below] of byKey) {
    if (trunk.type !== 'rows' || !trunk.removed.has(key as number))
      inside.set(key, graft(inside.get(key), readPath(value, [key]), below, depth + 1))
  }
  return { ...trunk, inside }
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
  const followers = new Map<Path, Outline>()

  function withoutFollowers(own: Outline, other: Outline | undefined, value: unknown): Outline {
    if (own.type === 'write' || own.type !== other?.type) return own
    const inside = new Map<unknown, Outline>()
    for (const [key, inner] of own.inside) {
      const item = readPath(value, [key])
      const destination = other.type === 'rows' && other.removed.has(key as number) && destinationOf(item, theirs!)
      if (!destination || followers.has(destination))
        inside.set(key, withoutFollowers(inner, other.inside.get(key), item))
      else followers.set(destination, inner)
    }
    return { ...own, inside }
  }

  const staying = mine && withoutFollowers(mine, theirs, before)
  const clashes: Clash[] = []
  const unopposed = withoutClashes(staying, theirs, clashes)
  return {
    clashes,
    keeping(side) {
      const merged = rebase(side === 'mine' ? staying : unopposed, theirs)
      return followers.size ? graft(merged, after, [...followers]) : merged
    },
  }
}
