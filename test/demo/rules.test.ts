// The budget's rules, without a page. The rule across slices keeps running sums, so it is held against a plain recount.
import fc from 'fast-check'
import { ValidationError, createStore } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { Table } from 'mutguard/table'
import { describe, expect, test } from 'vitest'
import { createBudget } from '../../demo/app/budget/slices.js'
import { VERSIONS } from '../../demo/app/budget/versions.js'
import { hybridBrowser } from '../support/hybrid.js'
import { runsOf } from '../support/runs.js'
import { done, pass } from '../support/tabs.js'

const row = (id, from, to, amount) => ({ id, day: '2026-01-01', serial: 0, from, to, amount, note: '', tag: null })
const file = (ledger, ...rows) => rows.forEach((entry) => ledger.set(entry.id, entry))
const withoutRules = () => createStore({ ...createBudget().value })

function isBalanced({ envelopes, ledger }) {
  const rows = [...ledger.values()]
  const sum = (side, id) => rows.reduce((cents, entry) => cents + (entry[side] === id ? entry.amount : 0), 0)
  return (
    rows.every(({ from, to }) => from !== to && [from, to].every((id) => id === null || id in envelopes)) &&
    Object.entries(envelopes).every(([id, { balance }]) => balance >= 0 && balance === sum('to', id) - sum('from', id))
  )
}

function settleBalances({ envelopes, ledger }) {
  for (const envelope of Object.values(envelopes)) envelope.balance = 0
  for (const { from, to, amount } of ledger.values()) {
    if (envelopes[from]) envelopes[from].balance -= amount
    if (envelopes[to]) envelopes[to].balance += amount
  }
}

function isAccepted(transaction) {
  try {
    return !!transaction.commit()
  } catch (error) {
    if (error instanceof ValidationError) return false
    throw error
  }
}

const place = fc.constantFrom(null, 'fun', 'home', 'spare')
const id = fc.constantFrom('a', 'b', 'c', 'starter-4', 'starter-7')
const amount = fc.constantFrom(1_00, 2_00, 90_00)
const edit = fc.oneof(
  fc.tuple(id, place, place, amount).map(
    (fields) =>
      ({ ledger }) =>
        file(ledger, row(...fields)),
  ),
  id.map(
    (key) =>
      ({ ledger }) =>
        ledger.delete(key),
  ),
  fc.tuple(id, amount).map(
    ([key, cents]) =>
      ({ ledger }) =>
        ledger.has(key) && (ledger.get(key).amount = cents),
  ),
  fc.tuple(id, place).map(
    ([key, to]) =>
      ({ ledger }) =>
        ledger.has(key) && (ledger.get(key).to = to),
  ),
  fc.constantFrom(
    ({ envelopes }) => (envelopes.spare = { name: 'Spare', color: 'teal', balance: 0, goal: 1 }),
    ({ envelopes }) => delete envelopes.spare,
    ({ envelopes }) => envelopes.fun.balance++,
    ({ ledger }) => ledger.clear(),
    (draft) => (draft.ledger = new Table([...draft.ledger].slice(1).map(([key, entry]) => [key, { ...entry }]))),
  ),
)
const step = fc.record({ edits: fc.array(edit, { maxLength: 3 }), settles: fc.boolean(), undoes: fc.boolean() })

test('a commit is accepted exactly when a recount finds the books balanced', () => {
  const verdicts = new Set()
  const property = fc.property(fc.array(step, { minLength: 10, maxLength: 40 }), (steps) => {
    const store = createBudget()
    const history = undoHistory(store)
    for (const { edits, settles, undoes } of steps) {
      const transaction = store.guard()
      for (const change of edits) change(transaction.draft)
      if (settles) settleBalances(transaction.draft)
      const isSound = isBalanced(transaction.current())
      verdicts.add(isSound)
      expect(isAccepted(transaction)).toBe(isSound)
      if (isSound && undoes) history.undo()
    }
  })
  fc.assert(property, runsOf(200))
  expect(verdicts.size).toBe(2)
})

const FAULTS = {
  'money that no row explains': [({ envelopes }) => envelopes.fun.balance++, 'Fun holds $73.51'],
  'a row that no balance follows': [({ ledger }) => file(ledger, row('a', null, 'fun', 1)), 'the ledger says $73.51'],
  'an old row with another amount': [({ ledger }) => ledger.get('starter-7').amount++, 'the ledger says $73.49'],
  'an old row that is gone': [({ ledger }) => ledger.delete('starter-7'), 'the ledger says $120.00'],
  'an overdraft': [
    (draft) => {
      file(draft.ledger, row('a', 'fun', null, 100_00))
      settleBalances(draft)
    },
    'Fun would be overdrawn by $26.50.',
  ],
  'rows of no envelope that add up to zero': [
    ({ ledger }) => file(ledger, row('a', null, 'ghost', 5), row('b', 'ghost', null, 5)),
    'an envelope that does not exist',
  ],
  'an envelope that is gone': [({ envelopes }) => delete envelopes.fun, 'an envelope that does not exist'],
  'a row without a date': [({ ledger }) => (ledger.get('starter-7').day = 'soon'), 'Enter a date.'],
  'a row under another id': [({ ledger }) => (ledger.get('starter-7').id = 'a'), 'under another id'],
  'no ledger': [(draft) => (draft.ledger = null), 'The ledger is not a table.'],
}

describe.each(Object.entries(FAULTS))('%s', (_, [spoil, reason]) => {
  /** A tab without rules, which has made a save. */
  async function begin() {
    const world = hybridBrowser()
    const careless = await world.open(VERSIONS, withoutRules())
    careless.store.mutate('tags', (tags) => void tags.push('gift'))
    await pass(100)
    return { world, careless, spoilIt: () => careless.store.mutate((draft) => void spoil(draft)) }
  }

  test('is refused in a commit', () => {
    expect(() => createBudget().mutate((draft) => void spoil(draft))).toThrow(reason)
  })

  test('is refused in an import', async () => {
    const { careless, spoilIt } = await begin()
    spoilIt()
    const { saved } = await hybridBrowser().open(VERSIONS, createBudget())
    await expect(done(saved.import(careless.saved.export()))).rejects.toThrow(reason)
  })

  test('is not loaded', async () => {
    const { world, spoilIt } = await begin()
    spoilIt()
    await pass(100)
    const { store, saved } = await world.open(VERSIONS, createBudget())
    expect(saved.status.getState().phase).toBe('recovered')
    expect(isBalanced(store.value)).toBe(true)
  })

  test('is not taken from another tab', async () => {
    const { world, spoilIt } = await begin()
    const { store, saved } = await world.open(VERSIONS, createBudget())
    const before = store.value
    spoilIt()
    await pass(100)
    expect(saved.status.getState().phase).toBe('locked')
    expect(store.value).toBe(before)
  })
})

test('an undo takes no envelope from a bill, and puts no money into a deleted one', () => {
  const store = createBudget()
  const history = undoHistory(store)
  const byOthers = { undoable: false }
  store.at('envelopes', 'car').set({ name: 'Car', color: 'teal', balance: 0, goal: 1 })
  store.slices.bills.push({ id: 'fuel', name: 'Fuel', amount: 1, due: '2026-01-01', envelope: 'car' }, byOthers)
  expect(() => history.undo()).toThrow('The bill Fuel is paid from that envelope.')

  store.mutate((draft) => {
    file(draft.ledger, row('a', 'fun', null, 73_50))
    settleBalances(draft)
  })
  store.at('envelopes', 'fun', 'isDeleted').set(true, byOthers)
  expect(() => history.undo()).toThrow('Fun has been deleted, and can hold no money.')
})

describe('a backup of version 1', () => {
  async function importWith(editLedger) {
    const { store, saved } = await hybridBrowser().open(VERSIONS, createBudget())
    const exported = JSON.parse(saved.export())
    const ledger = editLedger([...store.value.ledger.values()].map(({ serial: _serial, ...entry }) => entry))
    await done(saved.import(JSON.stringify({ ...exported, version: 1, state: { ...exported.state, ledger } })))
    return store.value.ledger
  }

  test('keeps rows that share an id', async () => {
    const ledger = await importWith((rows) => rows.map((entry) => ({ ...entry, id: 'same' })))
    expect(ledger.size).toBe(8)
  })

  test.each([
    ['a row is missing', (rows) => rows.slice(1), 'the ledger says'],
    ['a row is null', (rows) => [...rows, null], 'row 9 of the ledger has no id'],
    ['its ledger is a text', () => 'rows', /ledger/],
  ])('is refused if %s', async (_, editLedger, reason) => {
    await expect(importWith(editLedger)).rejects.toThrow(reason)
  })
})
