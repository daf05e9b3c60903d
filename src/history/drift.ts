import { applyPatches } from '../draft/apply.js'
import { RootDraft } from '../draft/root.js'
import { ALWAYS_OPEN, Scope } from '../draft/scope.js'
import type { TransactionRecord } from '../store/hooks.js'
import type { Patch } from '../types.js'
import { isEqual } from '../value/equal.js'

/** What a commit did besides the patches that it was given, as when a `repair` rule had its say. */
export function driftOf(planned: readonly Patch[], record: TransactionRecord<unknown>): readonly Patch[] {
  if (isEqual(planned, record.patches)) return []
  const expected = applyPatches(record.previous, planned)
  const root = new RootDraft(new Scope(ALWAYS_OPEN, { freeze: false, holdsBytes: false }), expected, true)
  root.node.put(root.prefix[0], record.next)
  return root.seal(false).patches
}
