import { RootDraft } from '../draft/root.js'
import { ALWAYS_OPEN, Scope } from '../draft/scope.js'
import { replay } from '../patch/apply.js'
import type { Patch } from '../patch/patch.js'

const scratch = (state: unknown) =>
  new RootDraft(new Scope(ALWAYS_OPEN, { freeze: false, holdsBytes: false }), state, true, true)

export function diff(before: unknown, after: unknown): readonly Patch[] {
  const root = scratch(before)
  root.node.put(root.prefix[0], after)
  return root.seal(true).patches
}

/** The patches that undo `patches`, once those have been applied to `before`. */
export function invert(before: unknown, patches: readonly Patch[]): readonly Patch[] {
  const root = scratch(before)
  replay(root.node, root.prefix, patches)
  return root.seal(true).inversePatches
}
