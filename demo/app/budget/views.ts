// What is computed from the budget. None of it is saved, and a commit updates only the part that it changes.
import type { Readable } from 'mutguard'
import { type QueryOptions, type Rows, derive, groupBy, query } from 'mutguard/derive'
import type { Entry } from './model.js'
import { parseMoney } from './money.js'
import { store } from './store.js'

const { envelopes, ledger } = store.slices

export const total = derive((get) => Object.values(get(envelopes)).reduce((sum, { balance }) => sum + balance, 0))

const byMonth = groupBy(ledger, ({ day }) => day.slice(0, 7))

/** The ledger of one envelope, or with `null` of the whole budget. Its first read sorts the rows, so keep it. */
export function ledgerOf(envelope: string | null) {
  // The whole budget gains what comes from outside, and loses what goes there.
  const isIn = ({ from, to }: Entry) => (envelope === null ? from === null : to === envelope)
  const isOut = ({ from, to }: Entry) => (envelope === null ? to === null : from === envelope)

  const newestFirst = query(ledger, {
    where: (entry) => envelope === null || isIn(entry) || isOut(entry),
    orderBy: ({ day, serial }) => [day, serial],
    descending: true,
  })

  /** The sums of the latest month that has rows in this view. They read no other month. */
  const latestMonth = derive((get) => {
    const month = get(newestFirst).at(0)?.day.slice(0, 7)
    if (!month) return undefined
    const sums = { month, moneyIn: 0, moneyOut: 0 }
    for (const entry of get(byMonth.at(month))) {
      if (isIn(entry)) sums.moneyIn += entry.amount
      if (isOut(entry)) sums.moneyOut += entry.amount
    }
    return sums
  })

  return { newestFirst, latestMonth }
}

export type LedgerView = ReturnType<typeof ledgerOf>

/** Each sorts a view that is newest first. Ties keep that order. */
export const ORDERS: Record<string, QueryOptions<Entry> | undefined> = {
  'Newest first': undefined,
  'Oldest first': { descending: true },
  'Largest first': { orderBy: ({ amount }) => -amount },
  'Smallest first': { orderBy: ({ amount }) => amount },
}

export function sorted(newestFirst: Readable<Rows<Entry>>, order: string): Readable<Rows<Entry>> {
  return ORDERS[order] ? query(newestFirst, ORDERS[order]) : newestFirst
}

/**
 * The rows with a text in their note or tag, or with that amount. It reads a sorted view, so that typing sorts nothing.
 * @param text In lower case.
 * @param envelopeIds The envelopes with the text in their name, whose rows are found too.
 */
export function found(rows: Readable<Rows<Entry>>, text: string, envelopeIds: readonly (string | null)[]) {
  if (!text) return rows
  // As the ledger shows them: with a sign, with commas between thousands, and with either kind of apostrophe.
  const cents = parseMoney(text.replaceAll(/^[-+−]|,(?=\d{3})/g, ''))
  const straight = (words: string) => words.replaceAll('’', "'")
  const wanted = straight(text)
  const has = (words: string | null) => words && straight(words.toLowerCase()).includes(wanted)
  return query(rows, {
    where: ({ note, tag, amount, from, to }) =>
      has(note) || has(tag) || amount === cents || envelopeIds.includes(from) || envelopeIds.includes(to),
  })
}
