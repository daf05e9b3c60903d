import { type CodecOptions, decode, encode } from '../../codec/codec.js'
import { replay } from '../../draft/apply.js'
import { RootDraft } from '../../draft/root.js'
import { ALWAYS_OPEN, Scope } from '../../draft/scope.js'
import type { Patch } from '../../types.js'
import { isEqual } from '../../value/equal.js'
import { isObject } from '../../value/kind.js'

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

/**
 * A saved patch finds an object that is a Map's key, or a Set's member, by equality. An opaque one equals only itself,
 * so a change to or below it is saved as the whole state.
 */
export function replayable(patches: readonly Patch[], after: unknown, { classes }: CodecOptions): readonly Patch[] {
  const losesKey = ({ op, path }: Patch) =>
    (op === 'add' ? path.slice(0, -1) : path).some(
      (key) => isObject(key) && !isEqual(key, decode(encode(key, { classes, path }), { classes })),
    )
  return patches.some(losesKey) ? [{ op: 'replace', path: [], value: after }] : patches
}
