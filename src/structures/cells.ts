// Many readers or one writer for each cell, on top of the store's borrows.
import { nodeOf } from '../draft/marker.js'
import { AccessError, UsageError, requireArgument, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { InnerEngine, InnerTarget, InnerTicket, InnerTransaction } from '../store/internal.js'
import type { Path } from '../types.js'
import { isThenable } from '../value/kind.js'
import { overlaps } from '../value/path.js'
import type { Outer } from './outer.js'

export type Access = 'read' | 'write'

/** Cells that exist, and that may be borrowed now. */
export interface Cells {
  /** What to borrow. */
  readonly target: InnerTarget
  /** Where their values are. */
  readonly paths: readonly Path[]
  /** Whether they are handed out as a list, and not as one value. */
  readonly isList: boolean
}

/** To the store a reader is a holder like any other, so every kind of write waits for it or is refused. */
export const readers = new WeakSet<InnerTicket>()

/** A transaction may go on borrowing a cell after its visit has ended, so this says which are still handed out. */
const lent = new WeakMap<InnerTicket | InnerTransaction, readonly Path[]>()

export function markAsLent(transaction: InnerTransaction, paths: readonly Path[]): void {
  lent.set(transaction.isJoined ? transaction : transaction.work.ticket, paths)
}

function isLentWithin({ work }: InnerTransaction, path: Path): boolean {
  return [work.ticket, ...(work.joined ?? [])].some((holder) => lent.get(holder)?.some((held) => overlaps(held, path)))
}

/** A cell's index, or the name of something else. Only an error makes text of it, which is dear with 100,000 cells. */
export type Subject = number | string

/** To begin a sentence with. */
const nameOf = (subject: Subject) => (typeof subject === 'number' ? `Cell ${subject}` : subject)

/** @param subject What is at `path`. */
export function requireAccess(engine: InnerEngine, outer: Outer, access: Access, path: Path, subject: Subject): void {
  if (outer && isLentWithin(outer, path)) {
    throw new AccessError(
      'BEING_WRITTEN',
      sentences(
        `${nameOf(subject)} is being written by a visit or a guard of this same transaction.`,
        advice('Use the draft that it was given.'),
      ),
    )
  }
  engine.borrows.visitOverlapping([path], (holder) => {
    if (!holder.isHolding || holder === outer?.work.ticket) return
    const by = holder.label ? ` by "${holder.label}"` : ''
    if (!readers.has(holder)) {
      throw new AccessError(
        'BEING_WRITTEN',
        sentences(
          `${nameOf(subject)} is being written${by}.`,
          advice('End that transaction first, or join it with the transaction option.'),
        ) + holder.whereOpened,
      )
    }
    if (access === 'write')
      throw new AccessError(
        'BEING_READ',
        sentences(`${nameOf(subject)} is being read${by}.`, advice('Release its readers first.')) + holder.whereOpened,
      )
  })
}

export function requireVisitor(visitor: unknown): void {
  requireArgument(typeof visitor === 'function', 'A visit takes a function, which is given the value.')
}

export function requireSyncVisit(result: unknown): void {
  if (nodeOf(result) || !isThenable(result)) return
  // What is left of the visitor may fail on its dead draft, which is this same fault.
  result.then(undefined, () => {})
  throw new UsageError(
    'ASYNC_RECIPE',
    sentences(
      'The visitor returned a promise, but a visit ends when it returns.',
      advice('To borrow across an await, use guardRef() or guardMut().'),
    ),
  )
}
