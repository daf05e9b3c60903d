// Opening a transaction, at once or when its turn comes.
import { BorrowError, checkDuration, requireArgument, sentences } from '../errors.js'
import { advice, reasonOf, soon, startTimer } from '../platform.js'
import type { Path } from '../types.js'
import type { TransactionOptions } from './api.js'
import type { Engine } from './engine.js'
import { requirePlace } from './paths.js'
import { prepare } from './prepare.js'
import type { Ticket } from './ticket.js'
import { TransactionHandle } from './transaction.js'
import { watch } from './watchdog.js'
import { Work } from './work.js'

/** What a transaction is opened on: one path, or a list of slices. */
export interface Target {
  readonly engine: Engine
  readonly paths: readonly Path[]
  readonly names?: readonly string[]
  /** A transaction that joins on it goes on from the drafts as they are, and doesn't see later commits. */
  readonly keepsView?: boolean
}

export const NO_OPTIONS: TransactionOptions = {}

export function checkOptions(options: TransactionOptions): void {
  if (options === NO_OPTIONS) return
  requireArgument(options && typeof options === 'object', 'The options of a transaction must be an object.')
  checkDuration('timeoutMs', options.timeoutMs)
  checkDuration('waitMs', options.waitMs)
  requireArgument(typeof (options.undoable ?? true) === 'boolean', 'undoable must be true or false.')
  if (options.signal?.aborted) throw reasonOf(options.signal)
}

export function listenForAbort(engine: Engine, ticket: Ticket, signal: AbortSignal): void {
  const abort = () => {
    if (ticket.status !== 'committing') engine.abandon(ticket, 'aborted', reasonOf(signal))
  }
  signal.addEventListener('abort', abort)
  ticket.onClose(() => signal.removeEventListener('abort', abort))
}

export function openNow(
  target: Target,
  options: TransactionOptions,
  label: string | undefined,
  canLeak: boolean,
): TransactionHandle {
  const { engine, paths } = target
  const ticket = engine.issueTicket(paths, options, label, canLeak)
  try {
    if (!ticket.optimistic) engine.borrows.requireFree(paths)
  } catch (error) {
    engine.abandon(ticket, 'refused', error)
    throw error
  }
  engine.borrows.addHolder(ticket)
  if (options.signal) listenForAbort(engine, ticket, options.signal)
  return begin(target, ticket, canLeak)
}

/** Makes the drafts for a ticket that has its borrow. */
export function begin(target: Target, ticket: Ticket, canLeak: boolean): TransactionHandle {
  const { engine, paths, names } = target
  try {
    if (paths[0]!.length > (engine.names ? 1 : 0)) requirePlace(engine.state, paths[0]!)
  } catch (error) {
    engine.abandon(ticket, 'refused', error)
    throw error
  }
  ticket.open()
  if (engine.hooks.length) ticket.startClock()
  const work = new Work(engine, ticket, names)
  if (canLeak) watch(work)
  return new TransactionHandle(work, target)
}

/**
 * Queues a ticket, and calls `start` when it has its borrow and the extensions are ready: at once, if it can.
 * Whatever ends the wait goes to `reject`.
 */
export function openInTurn(
  engine: Engine,
  ticket: Ticket,
  options: TransactionOptions,
  start: () => void,
  reject: (error: unknown) => void,
): void {
  const stopWaiting = limitWait(engine, ticket, options.waitMs)
  const startNow = () => {
    stopWaiting?.()
    ticket.endPreparation()
    if (!ticket.isClosed) start()
    if (ticket.deferredAbort && ticket.status === 'open') engine.abandon(ticket, 'aborted', ticket.deferredAbort.cause)
  }
  const onTurn = () => {
    // An optimistic transaction may stay open for long, so it prepares when it commits.
    const preparing = ticket.optimistic ? undefined : prepare(engine, ticket)
    if (!preparing) return startNow()
    preparing.then(startNow, (error) => ticket.isClosed || engine.abandon(ticket, 'refused', error))
  }
  ticket.awaitTurn(onTurn, reject)
  engine.borrows.add(ticket)
  if (options.signal) listenForAbort(engine, ticket, options.signal)
  if (!engine.borrows.tryGrant(ticket)) return
  // Started inside another's recipe, this transaction would commit in the middle of that one.
  if (engine.isInsideRecipe) soon(() => ticket.takeTurn())
  else ticket.takeTurn()
}

// Its own function, so that the timer can't keep `start` alive, and with it a transaction that was dropped.
function limitWait(engine: Engine, ticket: Ticket, waitMs: number | undefined): (() => void) | undefined {
  if (waitMs === undefined || waitMs === Infinity) return undefined
  const stop = startTimer(() => giveUp(engine, ticket, waitMs), waitMs, true)
  ticket.onClose(stop)
  return stop
}

function giveUp(engine: Engine, ticket: Ticket, waitMs: number): void {
  const holder = engine.borrows.holderOf(ticket.paths, ticket)
  const message =
    sentences(
      `The ${ticket.describe()} did not get its turn in ${waitMs} ms${holder ? `: the ${holder.describe()} is still open` : ''}.`,
      advice('Raise waitMs, or end that sooner.'),
    ) + (holder?.whereOpened ?? '')
  engine.abandon(ticket, 'refused', new BorrowError('WAIT_TIMEOUT', message))
}
