// Start reading here: the slices and their rules.
import { MutGuard, type Snapshot, castDraft, createStore } from 'mutguard'
import { BinaryHeap, UniqueVec } from 'mutguard/structures'
import { Table } from 'mutguard/table'
import { z } from 'zod'
import { changeIssues } from './change-rules.js'
import { Bill, type Contents, Envelope, Tag } from './model.js'
import { booksBalance, isSoundEntry } from './rules.js'
import * as starter from './starter.js'

export const STARTER: Contents = {
  envelopes: starter.envelopes,
  ledger: new Table(starter.ledger.map((entry) => [entry.id, entry])),
  tags: starter.tags,
  bills: starter.bills,
}

export function createBudget(contents: Snapshot<Contents> = STARTER, onError?: (error: unknown) => void) {
  const initial = castDraft(contents)
  // `each` checks only the rows that a commit changes. The schema looks at no row, and refuses what is no Table.
  const ledger = new MutGuard(initial.ledger, {
    each: isSoundEntry,
    schema: z.instanceof(Table, { message: 'The ledger is not a table.' }),
  })
  return createStore(
    {
      envelopes: new MutGuard(initial.envelopes, { schema: z.record(z.string(), Envelope) }),
      ledger,
      tags: new UniqueVec(initial.tags, { schema: z.array(Tag), key: (tag) => tag.toLowerCase() }),
      // The greatest item is on top, so the earlier date counts as the greater.
      bills: new BinaryHeap(initial.bills, { schema: z.array(Bill), compare: (a, b) => b.due.localeCompare(a.due) }),
    },
    {
      onError,
      // `ledger.value` and not the rule's `previous`, which another tab's commit doesn't have.
      finish: (next, change) => [...booksBalance(next, change.patches, ledger.value), ...changeIssues(next, change)],
    },
  )
}

export type Budget = ReturnType<typeof createBudget>
