import { placeOf } from '../patch/patch.js'
import type { Commit } from './api.js'
import { type TransactionHandle, commitSealed } from './transaction.js'

/** Commits an optimistic transaction. If what it changes is borrowed, it waits its turn like the async forms. */
export async function commitWhenFree(transaction: TransactionHandle): Promise<Commit> {
  const { work } = transaction
  const { ticket, engine } = work
  const edits = transaction.seal()
  // It borrows even what is free now, since another could take that while the storage gets ready.
  engine.borrows.remove(ticket)
  if (edits.patches.length) ticket.askForBorrow(edits.patches.map(placeOf))
  engine.borrows.add(ticket)
  if (!engine.borrows.tryGrant(ticket)) await new Promise<void>((resolve, reject) => ticket.awaitTurn(resolve, reject))
  return commitSealed(work, edits)
}
