import type { Patch, Path } from '../types.js'

/** Its constructor gives the object that it is passed, so a subclass adds its private fields to that. */
// oxlint-disable-next-line typescript/no-extraneous-class
class Markable {
  constructor(object: object) {
    return object
  }
}

/**
 * A path's keys can't tell a Map from an object, and JSON Patch must refuse the former. The path is marked and not its
 * patch, so that a copy of the patch keeps the mark. A WeakSet would add 4% to the time of a Table's commit.
 */
class CollectionMark extends Markable {
  readonly #isMarked = true

  static isOn(path: Path): boolean {
    return #isMarked in path && path.#isMarked
  }
}

export const isInsideCollection = (path: Path) => CollectionMark.isOn(path)

export function markInsideCollection(path: Path): void {
  if (!isInsideCollection(path)) void new CollectionMark(path)
}

/** A copy of a patch with its path from another root, or with other keys in it. */
export function withPath(patch: Patch, path: Path): Patch {
  if (isInsideCollection(patch.path)) markInsideCollection(path)
  return { ...patch, path }
}

/** Does the patch insert into an array or remove from it, so that later elements move? */
export function shiftsElements({ op, path, index }: Patch): boolean {
  return op !== 'replace' && index === undefined && typeof path[path.length - 1] === 'number'
}

/** The place that a patch works on. For an insertion or a removal, that is its array. */
export function placeOf(patch: Patch): Path {
  return shiftsElements(patch) ? patch.path.slice(0, -1) : patch.path
}

/** Patches with the values that they took away: the last inverse undoes the first patch. */
export interface Reversible {
  readonly patches: readonly Patch[]
  readonly inversePatches: readonly Patch[]
  /** Its values were copied on their way here, as from another tab, so a row that moved is no longer the same object. */
  readonly holdsCopies?: boolean
}

export function reversed({ patches, inversePatches }: Reversible): Reversible {
  return { patches: inversePatches, inversePatches: patches }
}

/** Past this many removals, and half of the entries, one patch replaces the whole container. */
export const BULK = 32
