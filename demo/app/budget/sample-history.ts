import { addDays } from './days.js'
import { type Entry, newId } from './model.js'

const DAYS = 1000
const PURCHASES_A_DAY = 9
const SHOPS = ['Corner shop', 'Bakery', 'Pharmacy', 'Bookshop', 'Café', 'Hardware store', 'Market', 'Post office']

const pick = <T>(items: readonly T[]) => items[Math.floor(Math.random() * items.length)] ?? null

/** 10,000 made-up rows that end before a day. Each day's income is spent in full, so no balance changes. */
export function sampleHistory(envelopeIds: readonly string[], tags: readonly string[], before: string): Entry[] {
  return Array.from({ length: DAYS }, (_, index) => addDays(before, index - DAYS)).flatMap((day) => {
    const envelope = pick(envelopeIds)
    const purchases = Array.from({ length: PURCHASES_A_DAY }, () => ({
      id: newId(),
      day,
      from: envelope,
      to: null,
      amount: 1_00 + Math.floor(Math.random() * 20_00),
      note: pick(SHOPS) ?? '',
      tag: pick([...tags, null, null]),
    }))
    const amount = purchases.reduce((sum, purchase) => sum + purchase.amount, 0)
    return [{ id: newId(), day, from: null, to: envelope, amount, note: 'Wages', tag: null }, ...purchases]
  })
}
