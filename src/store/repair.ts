// Step 2 of a commit.
import type { Delta } from '../draft/root.js'
import type { Engine } from './engine.js'
import { LONE, runRepair } from './rules.js'

export function repair(engine: Engine, delta: Delta): Delta {
  if (!engine.hasRepairs || !delta.patches.length) return delta
  const owners = (engine.names ? engine.slicesOf(delta.patches) : LONE).filter(
    (slice) => engine.slices.get(slice)!.repair,
  )
  if (!owners.length) return delta
  // Replaying first gives one set of patches for the edits and their repair, and none if the repair undoes them.
  return engine.readOnly(() =>
    engine.redraft(engine.state, delta.patches, (root) => {
      for (const slice of owners) runRepair(slice, engine.slices.get(slice)!.repair!, root)
    }),
  )
}
