// Puts a rejected change into words, and makes it again.
import { type Patch, applyPatches } from 'mutguard'
import { formatDay } from '../budget/days.js'
import { Envelope } from '../budget/model.js'
import { formatMoney } from '../budget/money.js'
import { store } from '../budget/store.js'
import { PlainError } from '../plain-error.js'
import { explain } from '../refusals.js'
import type { SyncedBudget } from './connect.js'

export type Rejected = ReturnType<SyncedBudget['status']['getState']>['rejected'][number]

const nameOf = (id: string | null, outside: string) =>
  id === null ? outside : (store.value.envelopes[id]?.name ?? 'a removed envelope')

export function describe({ action, args, label, error }: Rejected): string {
  if (action === 'transfer') {
    const { amount, from, to, note, tag } = args
    const route = `Move ${formatMoney(amount)} from ${nameOf(from, 'Income')} to ${nameOf(to, 'Spending')}`
    return [route, note, tag].filter(Boolean).join(' · ')
  }
  if (action === 'payment') {
    const { name, amount, due } = args.bill
    return `Pay ${formatMoney(amount)} for ${name}, due ${formatDay(due)}`
  }
  const title = label ? label.charAt(0).toUpperCase() + label.slice(1) : 'Earlier changes'
  const patches = error.patches ?? []
  return [title, ...patches.flatMap(describeEnvelope), ...describeLists(patches)].join(' · ')
}

/** The label of an envelope's edit doesn't say what was typed, but its patches do. */
function describeEnvelope(patch: Patch): string[] {
  const [slice, id, field] = patch.path
  if (slice !== 'envelopes' || typeof id !== 'string') return []
  if (!('value' in patch)) return field ? [] : [`${nameOf(id, '')} is removed`]
  if (!field) {
    const { data } = Envelope.safeParse(patch.value)
    return data ? [`${data.name}, with a goal of ${formatMoney(data.goal)}`] : []
  }
  if (field === 'isDeleted') return [`${nameOf(id, '')} is deleted`]
  const value = typeof patch.value === 'number' ? formatMoney(patch.value) : patch.value
  return [`${nameOf(id, '')}: ${field} becomes ${value}`]
}

/** What a restored server has lost comes as one change, which may hold anything, and may take back newer rows. */
function describeLists(patches: readonly Patch[]): string[] {
  const rows = (op: Patch['op'], verb: string) => {
    const count = patches.filter((patch) => patch.op === op && patch.path[0] === 'ledger').length
    return count ? [`${verb} ${count} ledger ${count === 1 ? 'row' : 'rows'}`] : []
  }
  const lists = ['bills', 'tags'].filter((slice) => patches.some(({ path }) => path[0] === slice))
  return [...rows('add', 'adds'), ...rows('remove', 'removes'), ...lists.map((slice) => `changes the ${slice}`)]
}

export function reasonFor({ error }: Rejected): string {
  if (error.code === 'CONFLICT') return 'Someone else changed the same thing first.'
  if (error.code === 'OUTDATED') return 'The server’s copy of the budget has been replaced or upgraded since.'
  return explain(error)
}

/** If the rules still refuse the change, this rejects, and the rejection stays. */
export async function makeAgain(synced: SyncedBudget, { id, action, args, label, error }: Rejected): Promise<void> {
  if (action === 'transfer') synced.actions.transfer(args)
  else if (action === 'payment') synced.actions.payment(args)
  else await applyAgain(error.patches ?? [], label ?? 'earlier changes')
  synced.discard(id)
}

async function applyAgain(patches: readonly Patch[], label: string): Promise<void> {
  if (!patches.length) throw new PlainError('There is nothing left for it to change.')
  // Async, since what a restored server has lost may be too large for localStorage.
  await store.setAsync((state) => applyPatches(state, patches), { label })
}
