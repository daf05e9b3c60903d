import { BorrowError, sentences } from '../errors.js'
import { advice, keepProcessAlive, soon } from '../platform.js'
import type { Path } from '../types.js'
import { PathTrie } from '../value/path-trie.js'
import { formatPath } from '../value/path.js'
import type { Ticket } from './ticket.js'

/** The transactions of one store that are open or waiting, and who has to wait for whom. */
export class Borrows {
  /** Most transactions meet no other, so the first is filed only when a second comes. */
  private alone: Ticket | undefined = undefined
  private readonly filed = new Set<Ticket>()
  private readonly byPath = new PathTrie<Ticket>()
  private onSettled: (() => void)[] = []
  /** Set for as long as anyone waits. */
  private letProcessExit: (() => void) | undefined = undefined

  get isEmpty(): boolean {
    return !this.alone && !this.filed.size
  }

  get tickets(): Ticket[] {
    return this.alone ? [this.alone] : [...this.filed]
  }

  add(ticket: Ticket): void {
    if (this.isEmpty) {
      this.alone = ticket
      return
    }
    if (this.alone) this.file(this.alone)
    this.alone = undefined
    this.file(ticket)
  }

  private file(ticket: Ticket, paths = ticket.paths): void {
    this.filed.add(ticket)
    if (!ticket.optimistic) for (const path of paths) this.byPath.add(path, ticket)
  }

  /** Adds a ticket that takes its borrow without waiting. */
  addHolder(ticket: Ticket): void {
    ticket.grantBorrow()
    this.add(ticket)
  }

  /** Adds paths to an open transaction's borrow. */
  extend(ticket: Ticket, paths: readonly Path[]): void {
    ticket.extendBorrow(paths)
    if (ticket !== this.alone) this.file(ticket, paths)
  }

  remove(ticket: Ticket): void {
    if (ticket === this.alone) this.alone = undefined
    else if (this.filed.delete(ticket)) for (const path of ticket.paths) this.byPath.delete(path, ticket)
  }

  visitOverlapping(paths: readonly Path[], visit: (ticket: Ticket) => void): void {
    const { alone } = this
    for (const path of paths) {
      if (!alone) this.byPath.visitOverlapping(path, visit)
      else if (!alone.optimistic && alone.borrowed.overlaps(path)) visit(alone)
    }
  }

  holderOf(paths: readonly Path[], except?: Ticket): Ticket | undefined {
    if (!this.filed.size && (!this.alone || this.alone === except)) return undefined
    let holder: Ticket | undefined
    this.visitOverlapping(paths, (ticket) => {
      if (ticket.isHolding && ticket !== except) holder ??= ticket
    })
    return holder
  }

  requireFree(paths: readonly Path[], except?: Ticket): void {
    const holder = this.holderOf(paths, except)
    if (!holder) return
    const wanted = paths.find((path) => holder.borrowed.overlaps(path)) ?? paths[0]!
    throw new BorrowError(
      'BORROWED',
      sentences(
        `Can't change ${formatPath(wanted)} while the ${holder.describe()} is open.`,
        advice('End that first, join it with the transaction option, or wait your turn with mutateAsync().'),
      ) + holder.whereOpened,
    )
  }

  /** Gives a waiting ticket its borrow if nothing is ahead of it. If something is, it follows the last of those. */
  tryGrant(waiter: Ticket): boolean {
    let ahead: Ticket | undefined
    if (!waiter.optimistic) {
      this.visitOverlapping(waiter.paths, (other) => {
        if ((other.isHolding || other.id < waiter.id) && !(ahead && ahead.id > other.id)) ahead = other
      })
    }
    if (ahead) {
      ahead.addFollower(waiter)
      this.noteWaiting()
    } else {
      waiter.grantBorrow()
    }
    return !ahead
  }

  /** Lets those go on who waited for a ticket that has ended. */
  wakeAfter(ended: Ticket): void {
    if (!this.letProcessExit) return
    for (const waiter of ended.takeFollowers()) {
      if (!waiter.isClosed && this.tryGrant(waiter)) soon(() => waiter.takeTurn())
    }
    if (!this.isAwaited()) {
      this.letProcessExit()
      this.letProcessExit = undefined
    }
    if (this.onSettled.length && this.isEmpty) this.onSettled.splice(0).forEach((resolve) => resolve())
  }

  private isAwaited(): boolean {
    if (this.onSettled.length && !this.isEmpty) return true
    for (const ticket of this.filed) if (!ticket.isHolding) return true
    return false
  }

  /** Deadlines don't keep Node running, so without this a process that waits would exit in silence. */
  private noteWaiting(): void {
    this.letProcessExit ??= keepProcessAlive()
  }

  settled(): Promise<void> {
    if (this.isEmpty) return Promise.resolve()
    this.noteWaiting()
    return new Promise((resolve) => this.onSettled.push(resolve))
  }
}
