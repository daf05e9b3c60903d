// The one judge of races between tabs, for every kind of save.
import { encode } from '../../codec/codec.js'
import { withConversions } from '../format/conversions.js'
import { withDefaults } from '../format/defaults.js'
import type { Entry, SavedState } from '../format/records.js'
import type { SaveSpec } from '../format/spec.js'
import { upgrade } from '../format/upgrade.js'
import type { FoldRules } from './fold.js'

/** What today's rules make of a saved state: the complaint of each rule that it breaks, and whether `repair` changes it. */
export type Judge = (state: unknown) => { readonly faults: readonly string[]; readonly needsRepair?: boolean }

export const NO_RULES: Judge = () => ({ faults: [] })

/** Judges the states of one save. One of an earlier version is judged by what its migration would give. */
function judgeOf(saved: SavedState, spec: SaveSpec, judge: Judge): Judge {
  const { defaults } = spec
  const known = saved.defaults
  if (saved.version === spec.version)
    return (state) => judge(withDefaults(withConversions(state, defaults, known), defaults, known))
  return (state) => {
    try {
      // The load that migrates the save stores its repair too, so the need for one is no reason to lose.
      return { faults: judge(upgrade({ ...saved, state }, spec)).faults }
    } catch {
      return { faults: ['the migration fails'] }
    }
  }
}

/**
 * An entry loses to a rule only if the race is what breaks it. If the state before it breaks that rule too, or the state
 * that its own writer had, then that tab has other rules than this one, and its commit is not this tab's to take back.
 * @param atWriter Gives the state that an entry's writer had after it, where that can be made out.
 */
export function mergeRules(
  saved: SavedState,
  spec: SaveSpec,
  judge: Judge,
  atWriter?: (entry: Entry) => { state: unknown } | undefined,
): FoldRules {
  const verdictOn = judgeOf(saved, spec, judge)
  return {
    textOf: (key) => encode(key, spec.codec),
    accepts(next, before, entry) {
      const { faults, needsRepair } = verdictOn(next)
      if (!faults.length) return !needsRepair
      const own = entry && atWriter?.(entry)
      const earlier = new Set([before, own?.state ?? before].flatMap((state) => verdictOn(state).faults))
      return faults.every((fault) => earlier.has(fault))
    },
  }
}
