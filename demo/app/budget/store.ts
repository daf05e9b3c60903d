// Start reading here: the slices, their rules, and the add-ons.
import { MutGuard, createStore } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { persist } from 'mutguard/persist'
import { BinaryHeap, UniqueVec } from 'mutguard/structures'
import { z } from 'zod'
import { notify } from '../notify.js'
import { Bill, Entry, Envelope, Tag } from './model.js'
import { booksBalance } from './rules.js'
import * as starter from './starter.js'

export const store = createStore(
  {
    envelopes: new MutGuard(starter.envelopes, { schema: z.record(z.string(), Envelope) }),
    ledger: new MutGuard(starter.ledger, { schema: z.array(Entry) }),
    tags: new UniqueVec(starter.tags, { schema: z.array(Tag), key: (tag) => tag.toLowerCase() }),
    // The greatest item is on top, so the earlier date counts as the greater.
    bills: new BinaryHeap(starter.bills, { schema: z.array(Bill), compare: (a, b) => b.due.localeCompare(a.due) }),
  },
  { finish: booksBalance },
)

// Before persist(), so that the inspector shows the load too.
export const log = mutationLog(store)

export const saved = persist(store, {
  name: 'envelopes',
  onConflict: () => notify('bad', 'Another tab changed the same thing first, so your change was taken back.'),
})

export const history = undoHistory(store)
