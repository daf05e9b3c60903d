// Each action is one transaction, and so one save, one render and one step of undo. A refusal throws.
import { bookPayment, bookTransfer } from './bookings.js'
import { today } from './days.js'
import { type Bill, type Move, type Stamp, inUse, newId, newSerial } from './model.js'
import { formatMoney } from './money.js'
import { sampleHistory } from './sample-history.js'
import { store, synced } from './store.js'

const { envelopes, ledger, tags, bills } = store.slices

const newStamp = (): Stamp => ({ id: newId(), day: today(), serial: newSerial() })

export function moveMoney(move: Move): void {
  const entry = { ...newStamp(), ...move }
  if (synced) return synced.actions.transfer(entry)
  store.mutate(['envelopes', 'ledger'], (draft) => bookTransfer(draft, entry), {
    label: `move ${Number.isNaN(move.amount) ? 'no amount' : formatMoney(move.amount)}`,
  })
}

export function payBill(bill: Bill): void {
  const payment = { bill, stamp: newStamp() }
  if (synced) return synced.actions.payment(payment)
  store.mutate(['envelopes', 'ledger', 'bills'], (draft) => bookPayment(draft, payment), { label: `pay ${bill.name}` })
}

export function deleteEnvelope(id: string): void {
  envelopes.at(id, 'isDeleted').set(true, { label: `delete the envelope ${envelopes.value[id]?.name}` })
}

export function addBill(bill: Omit<Bill, 'id'>): void {
  bills.push({ id: newId(), ...bill }, { label: `add the bill ${bill.name}` })
}

export function removeBill({ id, name }: Bill): void {
  // The commit puts the heap back in order.
  bills.set((all) => all.filter((bill) => bill.id !== id), { label: `remove the bill ${name}` })
}

/** Gives `false` for a duplicate: the UniqueVec drops it, and so the commit changes nothing. */
export function addTag(tag: string): boolean {
  using transaction = tags.guard({ label: `add the tag ${tag}` })
  transaction.draft.push(tag)
  return transaction.commit().patches.length > 0
}

export function removeTag(tag: string): void {
  tags.set((all) => all.filter((other) => other !== tag), { label: `remove the tag ${tag}` })
}

/** Async, since a commit that is too large for localStorage has to wait for IndexedDB. */
export function loadSampleHistory(): Promise<void> {
  let firstDay = today()
  for (const { day } of ledger.value.values()) if (day < firstDay) firstDay = day
  const older = sampleHistory(
    inUse(envelopes.value).map(([id]) => id),
    tags.value,
    firstDay,
  )
  return ledger.mutateAsync(
    (draft) => {
      for (const entry of older) draft.set(entry.id, entry)
    },
    { label: `load ${older.length.toLocaleString('en-US')} rows` },
  )
}
