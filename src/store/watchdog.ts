// Rolls back transactions that were dropped, or that stay open too long.
import { BorrowError, sentences } from '../errors.js'
import { advice, newFinalizationRegistry, soon, startTimer } from '../platform.js'
import type { Leak } from './api.js'
import type { Engine } from './engine.js'
import type { Ticket } from './ticket.js'

const DEFAULT_TIMEOUT_MS = 30_000

/** An open transaction, as its owner holds it. */
interface Watched {
  readonly engine: Engine
  readonly ticket: Ticket
  /** Once this is collected, nobody can end the transaction any more. */
  readonly lifeline: object
}

let registry: FinalizationRegistry<[Engine, Ticket]> | undefined

/** Opened in this tick. Most end in it too, and so never pay for a registration, a timer or a clock. */
const unarmed: Watched[] = []
let isArmingScheduled = false

export function watch(watched: Watched): void {
  let end = unarmed.length
  while (end > 0 && unarmed[end - 1]!.ticket.isClosed) end--
  unarmed[end] = watched
  if (unarmed.length > end + 1) unarmed.length = end + 1
  if (isArmingScheduled) return
  isArmingScheduled = true
  soon(armAll)
}

function armAll(): void {
  isArmingScheduled = false
  for (const { engine, ticket, lifeline } of unarmed.splice(0)) {
    if (ticket.status !== 'open') continue
    ticket.startClock()
    registry ??= newFinalizationRegistry(onCollected)
    registry?.register(lifeline, [engine, ticket], ticket)
    arm(engine, ticket)
  }
}

function onCollected([engine, ticket]: [Engine, Ticket]): void {
  recover(engine, ticket, 'collected')
}

// Its own function, so that the closures can't share a context with the drafts.
function arm(engine: Engine, ticket: Ticket): void {
  ticket.onClose(() => registry?.unregister(ticket))
  const timeoutMs =
    ticket.timeoutMs ??
    (ticket.optimistic ? Infinity : (engine.setting('timeoutMs', ticket.paths[0]) ?? DEFAULT_TIMEOUT_MS))
  if (timeoutMs !== Infinity) ticket.onClose(startTimer(() => recover(engine, ticket, 'timeout'), timeoutMs, false))
}

function recover(engine: Engine, ticket: Ticket, reason: Leak['reason']): void {
  if (ticket.status !== 'open') return
  if (reason === 'timeout' && ticket.isInAsyncRecipe && !ticket.optimistic) rejectWaiters(engine, ticket)
  const leak = { reason, label: ticket.label, path: ticket.paths[0]!, stack: ticket.stack }
  engine.abandon(ticket, reason, undefined, undefined, leak)
  const onLeak = engine.setting('onLeak', leak.path)
  try {
    if (onLeak) onLeak(leak)
    else
      console.warn(
        sentences(
          `mutguard: the ${ticket.describe()} leaked (${reason}) and was rolled back.`,
          advice('End each transaction, or use mutate().'),
        ) + ticket.whereOpened,
      )
  } catch (error) {
    engine.report(error, leak.path)
  }
}

/** The recipe may be awaiting one of them, and that half of its work must not commit alone. */
function rejectWaiters(engine: Engine, holder: Ticket): void {
  const waiters = new Set<Ticket>()
  engine.borrows.visitOverlapping(holder.paths, (ticket) => {
    if (!ticket.isHolding) waiters.add(ticket)
  })
  // The last goes first, so that none is let through by the end of the one ahead of it.
  for (const waiter of [...waiters].sort((a, b) => b.id - a.id)) {
    const message =
      sentences(
        `The ${holder.describe()} timed out inside its recipe while this one waited for it.`,
        advice('If that recipe awaits this call, it is waiting for its own borrow: pass { transaction } to join it.'),
      ) + holder.whereOpened
    engine.abandon(waiter, 'refused', new BorrowError('HOLDER_TIMEOUT', message))
  }
}
