// Step 1 of a commit.
import { replay } from '../draft/apply.js'
import type { Delta, RootDraft } from '../draft/root.js'
import { editScratch } from '../draft/scratch.js'
import { ConflictError, noSuchSlice } from '../errors.js'
import { rebase } from '../patch/rebase.js'
import type { Patch } from '../types.js'
import { type Fields, freeze } from '../value/container.js'
import { listPaths } from '../value/path.js'
import type { Engine } from './engine.js'
import type { Work } from './work.js'

/** Gives the edits as a change to the latest state. */
export function merge(work: Work, edits: Delta): Delta {
  const { engine, root } = work
  const { state, names } = engine
  if (!edits.patches.length) return edits
  if (names) {
    const stray = edits.patches.find(({ op, path }) => path.length < 2 && op !== 'replace')
    if (stray) throw noSuchSlice(stray.path[0], Object.keys(root.base as object))
  }
  const unseen = work.unseenPatches()
  if (!unseen && root.base === state) return edits

  const { mine, conflicts } = rebase(edits.patches, unseen ?? [])
  if (conflicts.length) {
    const places = listPaths(conflicts)
    throw new ConflictError(
      `Another commit changed or removed ${places} while the ${work.ticket.describe()} was open. Start again from the latest value.`,
      conflicts,
    )
  }
  const slices = engine.slicesOf(mine)
  const isUndisturbed = names && slices.every((name) => (root.base as Fields)[name] === (state as Fields)[name])
  return isUndisturbed ? { ...edits, next: withSlices(engine, edits.next, slices) } : redraft(engine, mine)
}

/** The latest state, with some slices taken from `source`. */
export function withSlices(engine: Engine, source: unknown, slices: readonly string[]): unknown {
  const next = { ...(engine.state as Fields) }
  for (const name of slices) next[name] = (source as Fields)[name]
  if (engine.draftSettings.freeze) freeze('object', next)
  return next
}

/** Applies patches to a new draft of the latest state. */
export function redraft(engine: Engine, patches: readonly Patch[], edit?: (root: RootDraft) => void): Delta {
  return editScratch(engine.state, { settings: engine.draftSettings, isSlices: !!engine.names }, (root) => {
    replay(root.node, root.prefix, patches)
    edit?.(root)
  })
}
