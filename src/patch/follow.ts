import type { Patch, Path } from '../types.js'
import { readPath } from '../value/container.js'
import { sharedLength, startsWith } from '../value/path.js'
import { shiftsElements } from './patch.js'

/** Where what was at `path` in `base` is after the patches. Nowhere, if its array element was removed or replaced. */
export function follow(path: Path, base: unknown, patches: readonly Patch[]): Path | undefined {
  const isIndex = path.map((_, depth) => Array.isArray(readPath(base, path.slice(0, depth))))
  const place = path.map((key, depth) => (isIndex[depth] ? Number(key) : key))
  for (const patch of patches) {
    const depth = patch.path.length - 1
    if (startsWith(place, patch.path) && !(isIndex[depth] && patch.op === 'add')) {
      if (isIndex.includes(true, Math.max(depth, 0))) return undefined
    } else if (isIndex[depth] && shiftsElements(patch) && sharedLength(place, patch.path) >= depth) {
      const index = place[depth] as number
      if (index >= (patch.path[depth] as number)) place[depth] = index + (patch.op === 'add' ? 1 : -1)
    }
  }
  return place
}
