import type { TransactionOptions } from './api.js'
import type { Engine } from './engine.js'
import { type Target, listenForAbort } from './open.js'
import type { Ticket } from './ticket.js'
import { watch } from './watchdog.js'

/** A borrow without drafts, which keeps writers out while somebody reads. It takes its paths without asking. */
export class Hold {
  readonly engine: Engine
  readonly ticket: Ticket

  /** @param canLeak Whether it may outlive the call that takes it, so that the watchdog has to know of it. */
  constructor(
    { engine, paths }: Target,
    { label, timeoutMs, signal }: TransactionOptions,
    fallbackLabel: string,
    canLeak: boolean,
  ) {
    this.engine = engine
    this.ticket = engine.issueTicket(paths, { label, timeoutMs }, fallbackLabel, canLeak)
    this.ticket.open()
    engine.borrows.addHolder(this.ticket)
    if (signal) listenForAbort(engine, this.ticket, signal)
    if (canLeak) watch(this)
  }

  get lifeline(): object {
    return this
  }

  release(): void {
    this.engine.discard(this.ticket)
  }

  /** Releases it when another transaction ends, and still lets it be collected before that. */
  endWith(other: Pick<Ticket, 'onClose'>): void {
    other.onClose(this.engine.discard.bind(this.engine, this.ticket))
  }
}
