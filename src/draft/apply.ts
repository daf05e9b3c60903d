import { AccessError, requireArgument, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Patch } from '../types.js'
import { isObject, markAsRoot } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { isTextEdit, withEdit } from '../value/text-edits.js'
import { nodeOf } from './marker.js'
import type { DraftNode } from './node.js'
import { PatchEditor } from './patch-editor.js'
import type { RootDraft } from './root.js'
import { editScratch } from './scratch.js'

/**
 * Gives the value after the patches, and leaves the one passed in as it is. A draft is changed in place.
 * @example applyPatches(store.value, commit.inversePatches) // the state before the commit
 */
export function applyPatches<T>(value: T, patches: readonly Patch[]): T {
  requireArgument(Array.isArray(patches), 'applyPatches() takes a value and a list of patches.')
  const node = nodeOf(value)
  if (node) {
    replay(node, [], patches)
    return value
  }
  markAsRoot(value)
  const settings = { freeze: isObject(value) && Object.isFrozen(value), holdsBytes: false }
  return editScratch(value, { settings, isForeign: true }, (root) => replay(root.node, root.prefix, patches)).next as T
}

type Relative = Patch & { readonly edits?: readonly Patch[] }

/** Whether a patch says how the value that it replaces has changed, as those of a save do for a long text. */
export const isRelative = (patch: Relative): boolean => isTextEdit(patch) || patch.edits !== undefined

/** The value of such a patch. Throws if it doesn't fit. */
export function valueAfter(old: unknown, patch: Relative): unknown {
  return isTextEdit(patch) ? withEdit(old, patch) : applyPatches(old, patch.edits!)
}

/** Applies patches to a draft. `prefix` leads from `root` to where their paths begin. */
export function replay(root: DraftNode, prefix: readonly unknown[], patches: readonly Patch[]): void {
  root.scope.keepsKeyOrder = true
  const editor = new PatchEditor()
  try {
    for (const patch of patches) {
      requireArgument(
        Array.isArray(patch?.path) && /^(add|remove|replace)$/.test(patch.op),
        "A patch has an op ('add', 'remove' or 'replace') and a path, which is a list of keys.",
      )
      const path = [...prefix, ...patch.path]
      let parent = path.length ? root : undefined
      for (let depth = 0; parent && depth < path.length - 1; depth++) parent = editor.childAt(parent, path[depth])
      if (!parent) throw misfit(patch)
      const key = path[path.length - 1]
      const whole = isRelative(patch) ? { ...patch, value: valueAfter(editor.valueAt(parent, key), patch) } : patch
      if (!editor.apply(parent, key, whole)) throw misfit(patch)
    }
  } finally {
    editor.finish()
  }
}

/** `replay` for patches whose values are drafts, or parts of the same store's snapshots. */
export function replayCommitted({ node, prefix }: RootDraft, patches: readonly Patch[]): void {
  node.scope.isTakingSnapshots = true
  try {
    replay(node, prefix, patches)
  } finally {
    node.scope.isTakingSnapshots = false
  }
}

function misfit({ op, path }: Patch): AccessError {
  return new AccessError(
    'NO_SUCH_PATH',
    sentences(
      `Can't ${op} ${formatPath(path)}: there is no such place.`,
      advice('Apply patches to the value that they were made from.'),
    ),
  )
}
