// The little that all stores share, for values that are derived from several.
import { UsageError, sentences } from '../errors.js'
import { advice } from '../platform.js'

let commits = 0
let derivations = 0

/** While this stays the same, no store's state has changed. */
export const commitCount = () => commits

export function countCommit(): void {
  commits++
}

/** Runs the function of a derived value. A write from there would make a read change the state. */
export function withoutWrites<R>(compute: () => R): R {
  derivations++
  try {
    return compute()
  } finally {
    derivations--
  }
}

export function requireNoDerivation(): void {
  if (!derivations) return
  throw new UsageError(
    'WRITE_IN_RULE',
    sentences(
      'A function of derive(), query() or groupBy() may not write to a store.',
      advice('Write from a subscriber.'),
    ),
  )
}
