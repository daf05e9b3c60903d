// Carrying edits over to a state that other commits have changed, without their landing on another array element.
import type { Patch } from '../types.js'
import { shiftsElements } from './patch.js'
import { rebase } from './rebase.js'

export type Side = 'mine' | 'theirs'

/**
 * My patches as they apply after theirs, with each clash settled for one side. Gives nothing if mine are to be kept
 * and one has lost its place.
 * @param isElement Whether a patch of mine is about an array's element, and not a key's value.
 */
export function reconcile(
  minePatches: readonly Patch[],
  theirPatches: readonly Patch[],
  keep: Side,
  isElement: (patch: Patch) => boolean,
): Patch[] | undefined {
  let theirs = theirPatches
  let waiting = minePatches
  const kept: Patch[] = []
  for (const [at, original] of minePatches.entries()) {
    const inArray = isElement(original)
    let my: Patch | undefined = waiting[at]!
    let isRemovedByThem = false
    let passed: Patch[] = []
    for (const [step, their] of theirs.entries()) {
      const both = rebase([my!], [their])
      const depthOfTheirs = their.path.length - my!.path.length
      if (!both.conflicts.length) {
        my = both.mine[0]!
        passed.push(both.theirs[0]!)
      } else if (inArray && !depthOfTheirs && my!.op === 'remove' && their.op === 'remove') {
        // Both removed the same element, so there is nothing to settle.
        passed = [...passed, ...theirs.slice(step + 1)]
        my = undefined
        break
      } else if (keep === 'theirs') {
        waiting = [...waiting.slice(0, at + 1), ...without(waiting[at]!, waiting.slice(at + 1))]
        passed = [...theirs]
        my = undefined
        break
      } else if (depthOfTheirs < 0 || (inArray && !depthOfTheirs)) {
        return undefined
      } else if (!depthOfTheirs) {
        isRemovedByThem = their.op === 'remove'
      }
    }
    theirs = passed
    if (my && !isRemovedByThem) kept.push(my)
    else if (my && my.op !== 'remove') kept.push({ ...my, op: 'add' })
  }
  return kept
}

/** The patches that came after one that is dropped, whose indices had counted on it. */
function without(dropped: Patch, later: readonly Patch[]): readonly Patch[] {
  if (!shiftsElements(dropped)) return later
  return rebase(later, [{ op: dropped.op === 'add' ? 'remove' : 'add', path: dropped.path }]).mine
}
