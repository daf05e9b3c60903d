import type { Patch, Path } from '../types.js'

/** A path alone can't tell a Map's key from an object's, and JSON Patch must refuse the former. */
export const patchesInsideCollections = new WeakSet<Patch>()

/** Does the patch insert into an array or remove from it, so that later elements move? */
export function shiftsElements({ op, path, index }: Patch): boolean {
  return op !== 'replace' && index === undefined && typeof path[path.length - 1] === 'number'
}

/** The place that a patch works on. For an insertion or a removal, that is its array. */
export function placeOf(patch: Patch): Path {
  return shiftsElements(patch) ? patch.path.slice(0, -1) : patch.path
}
