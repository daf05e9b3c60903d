import { encode } from '../../codec/codec.js'
import { withConversions } from '../format/conversions.js'
import { withDefaults } from '../format/defaults.js'
import type { Checkpoint, Entry } from '../format/records.js'
import type { SaveSpec } from '../format/spec.js'
import { type FoldRules, stateAtWriter } from './fold.js'

/** What today's rules make of a saved state. */
export type Judge = (state: unknown) => 'valid' | 'repairable' | 'invalid'

/**
 * An entry loses to the rules only if the race is what breaks them. If they refuse the state before it, or the state
 * that its own writer had, then that tab has other rules than this one, and its commit is not this tab's to take back.
 */
export function mergeRules(checkpoint: Checkpoint, entries: readonly Entry[], spec: SaveSpec, judge: Judge): FoldRules {
  const textOf = (key: object) => encode(key, spec.codec)
  const verdictOn = (state: unknown) =>
    judge(withDefaults(withConversions(state, spec.defaults, checkpoint.defaults), spec.defaults, checkpoint.defaults))
  return {
    textOf,
    accepts(next, before, entry) {
      // Today's rules can't judge an earlier version's state.
      const verdict = checkpoint.version === spec.version ? verdictOn(next) : 'valid'
      if (verdict !== 'invalid') return verdict === 'valid'
      if (verdictOn(before) === 'invalid') return true
      const own = stateAtWriter(checkpoint.journal!, checkpoint.state, entries, entry, textOf)
      return !!own && verdictOn(own.state) === 'invalid'
    },
  }
}
