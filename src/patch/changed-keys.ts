import type { Patch, Path } from '../types.js'
import { overlaps } from '../value/path.js'
import { BULK, shiftsElements } from './patch.js'

/**
 * The keys under which patches leave a new or changed row, in the collection at a path of object keys. Given the
 * inverse patches, they are the old keys of the rows that have changed or gone. It gives nothing if the collection is
 * replaced, or shifted so often that a comparison costs less.
 */
export function changedKeys(patches: readonly Patch[], collection: Path): Set<unknown> | undefined {
  const depth = collection.length
  let keys = new Set<unknown>()
  let shifts = 0
  for (const patch of patches) {
    const { op, path } = patch
    if (!overlaps(path, collection)) continue
    if (path.length <= depth) return undefined
    const key = path[depth]
    const isWholeRow = path.length === depth + 1
    const isRemoval = isWholeRow && op === 'remove'
    if (isRemoval) keys.delete(key)
    if (isWholeRow && shiftsElements(patch)) {
      if (++shifts > BULK) return undefined
      const shifted = (index: number) => (index < (key as number) ? index : index + (isRemoval ? -1 : 1))
      keys = new Set(Array.from(keys as Set<number>, shifted))
    }
    if (!isRemoval) keys.add(key)
  }
  return keys
}
