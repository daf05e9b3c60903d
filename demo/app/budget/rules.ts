// The rules that a schema can't state. No action repeats these checks: a commit that breaks them is refused as a whole.
import type { Patch } from 'mutguard'
import { holdingsAfter } from './holdings.js'
import { Entry, type Envelopes, type Ledger } from './model.js'
import { formatMoney } from './money.js'

interface Books {
  readonly envelopes: Envelopes
  readonly ledger: Ledger
}

/** A row keeps the schema, and is filed under its own id. */
export function isSoundEntry(entry: Entry, key: string) {
  return Entry.safeParse(entry).error?.issues ?? (entry.id === key || 'A ledger row is filed under another id.')
}

/**
 * Money is conserved, and no envelope is overdrawn. Gives the list of what is wrong.
 * @param committed The ledger that the patches start from.
 */
export function booksBalance({ envelopes, ledger }: Books, patches: readonly Patch[], committed: Ledger) {
  const holdings = holdingsAfter(committed, patches, ledger)
  const issues = []
  for (const [id, { name, balance }] of Object.entries(envelopes)) {
    const path = ['envelopes', id, 'balance']
    const total = holdings.get(id)?.cents ?? 0
    if (balance < 0) issues.push({ path, message: `${name} would be overdrawn by ${formatMoney(-balance)}.` })
    if (balance !== total) {
      issues.push({
        path,
        message: `${name} holds ${formatMoney(balance)}, but the ledger says ${formatMoney(total)}.`,
      })
    }
  }
  if ([...holdings.keys()].some((id) => !Object.hasOwn(envelopes, id))) {
    issues.push({ path: ['ledger'], message: 'The ledger would name an envelope that does not exist.' })
  }
  return issues
}
