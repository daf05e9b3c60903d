// The shape of the budget. The same schemas check what is typed, what is loaded and what is imported.
import type { Snapshot } from 'mutguard'
import type { Table } from 'mutguard/table'
import { z } from 'zod'

export const COLORS = ['indigo', 'teal', 'green', 'amber', 'rose', 'violet'] as const

/** Money is a whole number of cents, since sums of fractions drift. */
const cents = z.int('Enter an amount, such as 12.50.')
const amount = cents.positive('Enter an amount above zero.').max(1_000_000_00, 'Enter at most $1,000,000.')
const name = z.string().regex(/\S/, 'Enter a name.').max(24, 'Use at most 24 characters.')
const day = z.iso.date('Enter a date.')
/** An envelope's id, or `null` for the world outside the budget: income comes from it, and spending goes to it. */
const place = z.string().nullable()

export const Tag = name

export const Envelope = z.object({
  name,
  color: z.enum(COLORS),
  balance: cents,
  goal: amount,
  /** A deleted envelope stays in the state, since the ledger's rows still name it. */
  isDeleted: z.boolean().optional(),
})
export type Envelope = z.infer<typeof Envelope>

export type Envelopes = Snapshot<Record<string, Envelope>>

/** The ids and envelopes that are not deleted. One that an older tab has put money into is back in use. */
export const inUse = (envelopes: Envelopes) =>
  Object.entries(envelopes).filter(([, { isDeleted, balance }]) => !isDeleted || balance !== 0)

export const isInUse = (envelopes: Envelopes, id: string): boolean => inUse(envelopes).some(([other]) => other === id)

/** What the app adds to a new row. */
export const Stamp = z.object({
  id: z.string(),
  day,
  /** Orders the rows of one day, since a Table keeps its rows in the order of their keys. */
  serial: z.int(),
})
export type Stamp = z.infer<typeof Stamp>

export const Entry = z
  .object({
    ...Stamp.shape,
    from: place,
    to: place,
    amount,
    note: z.string().max(60, 'Use at most 60 characters.'),
    tag: Tag.nullable(),
  })
  .refine(({ from, to }) => from !== to, { path: ['to'], message: 'Choose somewhere else for the money to go.' })
export type Entry = z.infer<typeof Entry>

export type Ledger = Snapshot<Table<string, Entry>>

/** What a person chooses of a new row. */
export type Move = Omit<Entry, keyof Stamp>

export const Bill = z.object({
  id: z.string(),
  name,
  amount,
  due: day,
  /** Kept from the first payment on, so that a bill of the 31st returns to it after February. */
  dayOfMonth: z.int().min(1).max(31).optional(),
  envelope: z.string(),
})
export type Bill = z.infer<typeof Bill>

export interface Contents {
  envelopes: Record<string, Envelope>
  ledger: Table<string, Entry>
  tags: string[]
  bills: Bill[]
}

/** Random, so that two tabs never pick the same one. Shorter than a UUID, since every ledger row saves one. */
export function newId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(2)), (part) => part.toString(36)).join('-')
}

let lastSerial = 0

/** The time, on which tabs agree without asking each other. Within one millisecond it counts on. */
export function newSerial(): number {
  lastSerial = Math.max(lastSerial + 1, Date.now())
  return lastSerial
}
