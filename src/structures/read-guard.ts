// Borrowing cells for reading.
import { ClosedError, sentences } from '../errors.js'
import type { TransactionOptions } from '../index.js'
import { DISPOSE, advice } from '../platform.js'
import { type InnerHold, hold } from '../store/internal.js'
import { type Cells, readers, requireSyncVisit, requireVisitor } from './cells.js'
import { type Outer, readLatest } from './outer.js'

/**
 * A borrow for reading. Others may read too, and nobody may write until it is released.
 * @example
 * using player = entities.guardRef(key)
 * await send(player.value)
 */
export interface ReadGuard<V> {
  /** The snapshot. Reading this property throws once the borrow has ended. */
  readonly value: V
  /** Ends the borrow. It does nothing if that has ended already. */
  release(): void
  [Symbol.dispose](): void
}

export type ReadGuardOptions = Pick<TransactionOptions, 'label' | 'timeoutMs' | 'signal' | 'transaction'>

class Reader implements ReadGuard<unknown> {
  /** The watchdog takes the borrow for leaked once this is collected. */
  private readonly hold: InnerHold
  private readonly snapshot: unknown

  constructor(hold: InnerHold, snapshot: unknown) {
    this.hold = hold
    this.snapshot = snapshot
  }

  get value(): unknown {
    const { ticket } = this.hold
    if (!ticket.isClosed) return this.snapshot
    if (ticket.reason !== 'rolledBack') throw ticket.closedError()
    throw new ClosedError(
      sentences('This read guard has been released.', advice('Take a new one, or keep its value for later.')),
      'rolledBack',
    )
  }

  release(): void {
    this.hold.release()
  }

  [DISPOSE](): void {
    this.release()
  }
}

function snapshotOfCells({ target, paths, isList }: Cells, outer: Outer): unknown {
  const values = paths.map((path) => readLatest(target.engine, outer, path))
  return isList ? Object.freeze(values) : values[0]
}

function borrow({ target }: Cells, options: ReadGuardOptions, label: string, canLeak: boolean): InnerHold {
  const borrowed = hold(target, options, label, canLeak)
  readers.add(borrowed.ticket)
  return borrowed
}

export function visitRef<V, R>(cells: Cells, outer: Outer, visitor: (value: V) => R, options: ReadGuardOptions): R {
  requireVisitor(visitor)
  const snapshot = snapshotOfCells(cells, outer)
  const borrowed = borrow(cells, options, visitor.name || 'visitRef', false)
  try {
    const result = visitor(snapshot as V)
    requireSyncVisit(result)
    return result
  } finally {
    borrowed.release()
  }
}

export function guardRef<V>(cells: Cells, outer: Outer, options: ReadGuardOptions): ReadGuard<V> {
  const snapshot = snapshotOfCells(cells, outer)
  const borrowed = borrow(cells, options, 'guardRef', true)
  // What it shows may never be committed, so it can't outlive the transaction that it has joined.
  if (outer) borrowed.endWith(outer.work.ticket)
  return new Reader(borrowed, snapshot) as ReadGuard<unknown> as ReadGuard<V>
}
