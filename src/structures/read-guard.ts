// Borrowing cells for reading.
import { ClosedError } from '../errors.js'
import { DISPOSE } from '../platform.js'
import type { TransactionOptions } from '../store/api.js'
import type { Engine } from '../store/engine.js'
import { issueTicket, listenForAbort } from '../store/open.js'
import type { Ticket } from '../store/ticket.js'
import { watch } from '../store/watchdog.js'
import { Work } from '../store/work.js'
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

function release(engine: Engine, ticket: Ticket): void {
  if (!ticket.isClosed) engine.abandon(ticket, 'rolledBack')
}

class Reader implements ReadGuard<unknown> {
  /** The watchdog takes the borrow for leaked once this is collected. */
  private readonly work: Work
  private readonly snapshot: unknown

  constructor(work: Work, snapshot: unknown) {
    this.work = work
    this.snapshot = snapshot
  }

  get value(): unknown {
    const { ticket } = this.work
    if (!ticket.isClosed) return this.snapshot
    if (ticket.reason !== 'rolledBack') throw ticket.closedError()
    throw new ClosedError(
      'This read guard has been released. Take a new one, or keep its value for later.',
      'rolledBack',
    )
  }

  release(): void {
    release(this.work.engine, this.work.ticket)
  }

  [DISPOSE](): void {
    this.release()
  }
}

function snapshotOfCells({ target, paths, isList }: Cells, outer: Outer): unknown {
  const values = paths.map((path) => readLatest(target.engine, outer, path))
  return isList ? Object.freeze(values) : values[0]
}

function borrow({ target }: Cells, options: ReadGuardOptions, label: string, canLeak: boolean): Ticket {
  const ticket = issueTicket(target, { label: options.label, timeoutMs: options.timeoutMs }, label, canLeak)
  readers.add(ticket)
  ticket.isHolding = true
  ticket.status = 'open'
  target.engine.borrows.add(ticket)
  if (options.signal) listenForAbort(target.engine, ticket, options.signal)
  return ticket
}

export function visitRef<V, R>(cells: Cells, outer: Outer, visitor: (value: V) => R, options: ReadGuardOptions): R {
  requireVisitor(visitor)
  const snapshot = snapshotOfCells(cells, outer)
  const ticket = borrow(cells, options, visitor.name || 'visitRef', false)
  try {
    const result = visitor(snapshot as V)
    requireSyncVisit(result)
    return result
  } finally {
    release(cells.target.engine, ticket)
  }
}

export function guardRef<V>(cells: Cells, outer: Outer, options: ReadGuardOptions): ReadGuard<V> {
  const { engine } = cells.target
  const snapshot = snapshotOfCells(cells, outer)
  const ticket = borrow(cells, options, 'guardRef', true)
  // What it shows may never be committed, so it can't outlive the transaction that it has joined.
  outer?.work.ticket.onClose(release.bind(undefined, engine, ticket))
  const work = new Work(engine, ticket)
  watch(work)
  return new Reader(work, snapshot) as ReadGuard<unknown> as ReadGuard<V>
}
