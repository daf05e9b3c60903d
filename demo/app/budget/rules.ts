// The rule across slices. No action repeats these checks: a commit that breaks them is refused as a whole.
import type { Snapshot } from 'mutguard'
import type { Entry, Envelope } from './model.js'
import { formatMoney } from './money.js'

type Ledger = Snapshot<Entry[]>
type Books = Snapshot<{ envelopes: Record<string, Envelope>; ledger: Entry[] }>

// The rule runs at every commit and at every key in the edit dialog. A snapshot never changes, so one sum will do.
const totalsByLedger = new WeakMap<Ledger, ReadonlyMap<string, number>>()

/** What the ledger says that each envelope holds. */
function totalsOf(ledger: Ledger): ReadonlyMap<string, number> {
  const known = totalsByLedger.get(ledger)
  if (known) return known
  const totals = new Map<string, number>()
  for (const { from, to, amount } of ledger) {
    if (from !== null) totals.set(from, (totals.get(from) ?? 0) - amount)
    if (to !== null) totals.set(to, (totals.get(to) ?? 0) + amount)
  }
  totalsByLedger.set(ledger, totals)
  return totals
}

/** Money is conserved, and no envelope is overdrawn. Gives the list of what is wrong. */
export function booksBalance({ envelopes, ledger }: Books) {
  const totals = totalsOf(ledger)
  const issues = []
  for (const [id, { name, balance }] of Object.entries(envelopes)) {
    const path = ['envelopes', id, 'balance']
    const total = totals.get(id) ?? 0
    if (balance < 0) issues.push({ path, message: `${name} would be overdrawn by ${formatMoney(-balance)}.` })
    if (balance !== total) {
      issues.push({
        path,
        message: `${name} holds ${formatMoney(balance)}, but the ledger says ${formatMoney(total)}.`,
      })
    }
  }
  if ([...totals.keys()].some((id) => !Object.hasOwn(envelopes, id))) {
    issues.push({ path: ['ledger'], message: 'The ledger would name an envelope that does not exist.' })
  }
  return issues
}
