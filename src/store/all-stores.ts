// The little that all stores share: for values that are derived from several, and for a recipe that writes to two.
import { UsageError, sentences } from '../errors.js'
import { warn } from '../mistakes.js'
import { advice } from '../platform.js'
import type { Ticket } from './ticket.js'

let commits = 0
let derivations = 0

/** While this stays the same, no store's state has changed. */
export const commitCount = () => commits

export function countCommit(engine: object): void {
  commits++
  if (innermost && innermost.engine !== engine) spilled.add(innermost.ticket)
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

/** The transaction whose recipe is on the call stack, in any store. Only in development. */
let innermost: { readonly engine: object; readonly ticket: Ticket } | undefined
const spilled = new WeakSet<Ticket>()

export function watchingOtherStores<R>(work: NonNullable<typeof innermost>, recipe: () => R): R {
  const outer = innermost
  innermost = work
  try {
    return recipe()
  } finally {
    innermost = outer
  }
}

/** For a transaction that did not commit. */
export function warnIfSpilled(ticket: Ticket): void {
  if (!spilled.has(ticket)) return
  warn(
    advice(
      `the ${ticket.describe()} failed, but its recipe had already committed to another store, and that write stays. Make them slices of one store, or write to the other after the commit.`,
    ),
  )
}
