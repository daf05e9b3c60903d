import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { guarded } from 'mutguard/zustand'
import { describe, expect, test, vi } from 'vitest'
import { createStore as createZustand } from 'zustand/vanilla'
import { rejectionOf } from '../support/errors.js'
import { start } from '../support/storage.js'

describe.each([
  ['a lone object', (initial) => new MutGuard(initial)],
  ['a guarded store', (initial) => createZustand(guarded(() => initial))],
])('%s', (_what, storeOf) => {
  const open = (initial, options?) => start(memoryStorage(), options, storeOf(initial))
  const exportOf = (initial, state = initial) => JSON.stringify({ ...JSON.parse(open(initial).saved.export()), state })

  test.each([
    ['no field in common', () => exportOf({ fontSize: 14 })],
    ['one field in common', () => exportOf({ theme: 'dark', fontSize: 14 })],
    ["zustand's format", () => '{"state":{"fontSize":14},"version":0}'],
    ['no field at all', () => '{"state":{},"version":0}'],
    ['a number for a state', () => '{"mutguard":2,"version":1,"state":5}'],
    ['a list for a state', () => '{"mutguard":2,"version":1,"state":[1]}'],
  ])("refuses another store's export with %s, and changes nothing", async (_which, text) => {
    const { store, saved } = open({ entries: ['Monday'], theme: 'light' })
    const before = store.getState()
    expect((await rejectionOf(saved.import(text()))).code).toBe('IMPORT_INVALID')
    expect(store.getState()).toBe(before)
  })

  test("refuses another store's export that its migration lets through", async () => {
    const { saved } = open({ entries: [] }, { version: 2, migrations: { 2: (state) => state } })
    expect((await rejectionOf(saved.import(exportOf({ fontSize: 14 })))).code).toBe('IMPORT_INVALID')
  })

  test.each([
    ['lacks a newer field', { a: 1 }, { a: 2 }, { a: 2, b: 0 }],
    ['has fields that the user added', { a: 1 }, { a: 2, x: 1, y: 1 }, { a: 2, x: 1, y: 1, b: 0 }],
    ['has a field that was dropped since', { a: 1, b: 1, c: 1 }, { a: 2, b: 2, c: 2 }, { a: 2, b: 2, c: 2 }],
    ['lacks the fields that the user deleted', { a: 1, b: 1 }, { x: 1 }, { x: 1 }],
  ])('takes its own export that %s', async (_which, initial, state, expected) => {
    const { store, saved } = open({ a: 0, b: 0 })
    await saved.import(exportOf(initial, state))
    expect(store.getState()).toEqual(expected)
  })

  test('takes its own export in which a migration gives a new field its default', async () => {
    const migrations = { 2: (old) => ({ ...old, fontSize: old.size }) }
    const { store, saved } = open({ title: '', fontSize: 12 }, { version: 2, migrations })
    await saved.import(exportOf({ title: 'mine', size: 12 }))
    expect(store.getState()).toMatchObject({ title: 'mine', fontSize: 12 })
  })

  test('takes its own export with fields that are omitted since', async () => {
    const { store, saved } = open({ title: '', cursor: 0, added: 0 }, { omit: ['cursor'] })
    await saved.import(exportOf({ title: 'mine', cursor: 5 }))
    expect(store.getState()).toEqual({ title: 'mine', cursor: 0, added: 0 })
  })

  test('takes its own export whose fields a migration renames', async () => {
    const { store, saved } = open({ count: 0 }, { version: 2, migrations: { 2: ({ n }) => ({ count: n }) } })
    await saved.import(exportOf({ n: 5 }))
    expect(store.getState()).toEqual({ count: 5 })
  })
})

test('an export of more than 64 MiB is imported', async () => {
  const open = (text) => start(memoryStorage(), {}, createStore({ text }))
  const { store, saved } = open('')
  await saved.import(new TextEncoder().encode(open('語'.repeat(23e6)).saved.export()))
  expect(store.value.text).toHaveLength(23e6)
})

test.each(['[', '{"a":'])('a million levels of %s are refused before they are parsed', async (opening) => {
  const { saved } = start(memoryStorage())
  const text = saved.export().replace('[]', opening.repeat(1e6))
  const parse = vi.spyOn(JSON, 'parse')
  const error = await rejectionOf(saved.import(text))
  expect([error.code, error.message, parse.mock.calls.length]).toEqual([
    'IMPORT_INVALID',
    expect.stringMatching(/512/),
    0,
  ])
})

test('brackets inside a text are no nesting', async () => {
  const { store, saved } = start(memoryStorage())
  const note = `\\"${'['.repeat(1e6)}`
  await saved.import(saved.export().replace('[]', JSON.stringify([note])))
  expect(store.value.notes).toEqual([note])
})
