import type { Patch, Path } from '../types.js'
import { sharedLength } from '../value/path.js'
import { patchesInsideCollections, shiftsElements } from './patch.js'

export interface Rebased {
  /** My patches, as they apply after theirs. */
  readonly mine: readonly Patch[]
  /** Their patches, as they apply after mine. */
  readonly theirs: readonly Patch[]
  /** The paths of my patches that clash with theirs. If there is any, the two lists mean nothing. */
  readonly conflicts: readonly Path[]
}

/**
 * Brings together two changes to one state. Array indices follow their elements, and where both insert at one place,
 * theirs comes first.
 */
export function rebase(minePatches: readonly Patch[], theirPatches: readonly Patch[]): Rebased {
  const mine = [...minePatches]
  const clashing = new Set<number>()
  const theirs = theirPatches.map((their) => {
    for (let at = 0; at < mine.length; at++) {
      const my = mine[at]!
      const shared = sharedLength(my.path, their.path)
      if (shared < my.path.length - 1 && shared < their.path.length - 1) continue
      if (destroys(their, my, shared) || destroys(my, their, shared)) {
        clashing.add(at)
      } else {
        mine[at] = shift(my, their, shared, true)
        their = shift(their, my, shared, false)
      }
    }
    return their
  })
  return { mine, theirs, conflicts: [...clashing].map((at) => minePatches[at]!.path) }
}

const isInsertion = (patch: Patch) => patch.op === 'add' && shiftsElements(patch)

/** Does `patch` overwrite or remove what `other` works on? An insertion's index is a gap, not an element. */
function destroys(patch: Patch, other: Patch, shared: number): boolean {
  return shared === patch.path.length && !isInsertion(patch) && !(isInsertion(other) && shared === other.path.length)
}

function shift(patch: Patch, over: Patch, shared: number, yieldsOnTie: boolean): Patch {
  const depth = over.path.length - 1
  if (!shiftsElements(over) || shared < depth || patch.path.length <= depth) return patch
  const index = patch.path[depth] as number
  const pivot = over.path[depth] as number
  const staysOnTie = over.op === 'remove' || (!yieldsOnTie && isInsertion(patch) && patch.path.length === depth + 1)
  if (index < pivot || (index === pivot && staysOnTie)) return patch
  const path = [...patch.path]
  path[depth] = index + (over.op === 'add' ? 1 : -1)
  const shifted = { ...patch, path }
  if (patchesInsideCollections.has(patch)) patchesInsideCollections.add(shifted)
  return shifted
}
