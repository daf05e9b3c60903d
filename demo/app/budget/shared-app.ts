// What the browsers and the server agree on. Both import this file.
import { defineSync } from 'mutguard/sync'
import { Table } from 'mutguard/table'
import { Payment, bookPayment, bookTransfer } from './bookings.js'
import { type Contents, Entry } from './model.js'
import { createBudget } from './slices.js'
import { VERSIONS } from './versions.js'

/** A space has to begin the same on every machine and on every day, which the starter budget doesn't. */
export const EMPTY: Contents = { envelopes: {}, ledger: new Table(), tags: [], bills: [] }

export const createEmptyBudget = () => createBudget(EMPTY)

export const app = defineSync(createEmptyBudget, {
  name: 'envelopes',
  ...VERSIONS,
  // As plain edits, any two changes to one balance would conflict. As actions, both count if the money is there.
  actions: {
    transfer: { args: Entry, run: bookTransfer },
    payment: { args: Payment, run: bookPayment },
  },
})
