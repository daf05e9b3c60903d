// How money is booked. In a shared budget these run again on the server, so ids and times come in their arguments.
import { ValidationError } from 'mutguard'
import { z } from 'zod'
import { dayOfMonth, nextMonth } from './days.js'
import { Bill, type Contents, type Entry, Stamp, isInUse } from './model.js'

/** `bill` is as its payer saw it. */
export const Payment = z.object({ bill: Bill, stamp: Stamp })
export type Payment = z.infer<typeof Payment>

/** A rejection's own message is for programmers, but its issues arrive as they were written. */
const refusal = (message: string) =>
  new ValidationError(message, [{ message, path: [], slice: undefined, rule: 'finish' }])

export function bookTransfer({ envelopes, ledger }: Pick<Contents, 'envelopes' | 'ledger'>, entry: Entry): void {
  // Two tabs can make one rejected transfer again.
  if (ledger.has(entry.id)) throw refusal('That is in the ledger already.')
  if (entry.from !== null && !isInUse(envelopes, entry.from))
    throw refusal('The envelope to pay from has been removed.')
  if (entry.to !== null && !isInUse(envelopes, entry.to)) throw refusal('The envelope to pay into has been removed.')
  const source = entry.from === null ? undefined : envelopes[entry.from]
  const target = entry.to === null ? undefined : envelopes[entry.to]
  if (source) source.balance -= entry.amount
  if (target) target.balance += entry.amount
  ledger.set(entry.id, entry)
}

export function bookPayment(draft: Omit<Contents, 'tags'>, { bill: seen, stamp }: Payment): void {
  const bill = draft.bills.find(({ id }) => id === seen.id)
  if (!bill) throw refusal(`The bill ${seen.name} has been removed.`)
  // A payment moves the date on, so the second of two devices finds another one.
  if (bill.due !== seen.due) throw refusal(`${bill.name} has been paid already.`)
  bill.dayOfMonth ??= dayOfMonth(bill.due)
  // A draft of the heap is a plain array. The commit puts it back in order.
  bill.due = nextMonth(bill.due, bill.dayOfMonth)
  bookTransfer(draft, { ...stamp, from: bill.envelope, to: null, amount: bill.amount, note: bill.name, tag: null })
}
