// Step 2 of a commit.
import type { Delta } from '../draft/root.js'
import type { Patch } from '../types.js'
import { readPath } from '../value/container.js'
import type { SliceChange } from './each.js'
import type { Engine } from './engine.js'
import { LONE, type Owner, runRepair } from './rules.js'
import { changeOf } from './validate.js'

/**
 * A way for a `repair` to do without drafts, and so without a pass over its slice. It gives the slice's patches with the
 * repair in them, which are the same list if nothing needs repairing. It gives nothing where the `repair` has to run.
 */
export type RepairShortcut = (next: unknown, change: SliceChange) => readonly Patch[] | undefined

export const repairShortcuts = new WeakMap<object, RepairShortcut>()

export function repair(engine: Engine, delta: Delta): Delta {
  if (!engine.hasRepairs || !delta.patches.length) return delta
  const owners = (engine.names ? engine.slicesOf(delta.patches) : LONE).filter(
    (slice) => engine.slices.get(slice)!.repair,
  )
  if (!owners.length) return delta
  const quick = repairByPatches(engine, owners, delta)
  if (quick) return quick
  // Replaying first gives one set of patches for the edits and their repair, and none if the repair undoes them.
  return engine.readOnly(() =>
    engine.redraft(engine.state, delta.patches, (root) => {
      for (const slice of owners) runRepair(slice, engine.slices.get(slice)!.repair!, root)
    }),
  )
}

function repairByPatches(engine: Engine, owners: readonly Owner[], delta: Delta): Delta | undefined {
  let { patches } = delta
  for (const slice of owners) {
    const shortcut = repairShortcuts.get(engine.slices.get(slice)!.repair!)
    if (!shortcut) return undefined
    const isOwn = ({ path }: Patch) => slice === undefined || path[0] === slice
    const change = changeOf(slice, {
      previous: engine.state,
      patches: delta.patches.filter(isOwn),
      inversePatches: delta.inversePatches,
    })
    const repaired = engine.readOnly(() => tryShortcut(shortcut, readPath(delta.next, change.prefix), change))
    if (!repaired) return undefined
    if (repaired !== change.patches) patches = [...patches.filter((patch) => !isOwn(patch)), ...repaired]
  }
  return patches === delta.patches ? delta : engine.redraft(engine.state, patches)
}

function tryShortcut(shortcut: RepairShortcut, next: unknown, change: SliceChange): readonly Patch[] | undefined {
  try {
    return shortcut(next, change)
  } catch {
    // The `repair` meets the same fault, and refuses the commit as a rule does.
    return undefined
  }
}
