// Running tabs whose rules differ, or depend on what only one of them has.
import { MutGuard, createStore } from 'mutguard'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { browser, padding } from '../support/tabs.js'

const themed = (...themes) =>
  createStore({ theme: MutGuard.wrap('light', (theme) => themes.includes(theme)), note: '', extra: null })
const [older, newer] = [() => themed('light', 'dark'), () => themed('light', 'dark', 'sepia')]

describe("[G14] a tab whose rules refuse another's commit", () => {
  test.each([
    ['that it has heard of', false],
    ['that raced with its own', true],
  ])('%s locks itself, and erases nothing', async (_, races) => {
    const { open, rest, settle } = browser()
    const [old, latest] = [open({}, older()), open({}, newer())]
    for (const text of ['1', '2']) old.store.at('note').set(text)
    latest.receive()
    if (races) for (const text of ['3', '4']) old.store.at('note').set(text)
    latest.store.at('theme').set('sepia')
    old.receive()
    await rest()
    expect(old.status()).toMatchObject({ phase: 'locked', error: { code: 'SAVE_NEWER' } })
    expect([thrownBy(() => old.store.at('note').set(padding())).code, old.store.value.theme]).toEqual([
      'SAVE_NEWER',
      'light',
    ])
    expect([settle({}, newer()), latest.conflicts]).toEqual([
      { theme: 'sepia', note: races ? '4' : '2', extra: null },
      [],
    ])
  })

  test('goes on once the save keeps its rules again', () => {
    const { open, settle } = browser()
    const [old, latest] = [open({}, older()), open({}, newer())]
    for (const theme of ['sepia', 'dark']) {
      latest.store.at('theme').set(theme)
      old.receive()
    }
    old.store.at('note').set('back')
    expect([old.errors.length, settle({}, newer())]).toEqual([1, { theme: 'dark', note: 'back', extra: null }])
  })

  test("locks itself too if its repair would drop a row of the other's", () => {
    const { open, settle } = browser()
    const capped = (limit) =>
      createStore({ rows: new MutGuard([], { repair: (rows) => void rows.splice(limit) }), n: 0 })
    const [old, latest] = [open({}, capped(2)), open({}, capped(9))]
    latest.store.auto.rows.push(1, 2, 3)
    old.receive()
    expect([thrownBy(() => old.store.auto.n++).code, settle({}, capped(9)).rows]).toEqual(['SAVE_NEWER', [1, 2, 3]])
  })

  test('locks itself too if the commit holds a class that it lacks', () => {
    class Point {
      x = 1
    }
    const { open } = browser()
    const [old, latest] = [open({}, older()), open({ classes: { Point } }, newer())]
    latest.store.at('extra').set(new Point())
    old.receive()
    expect(old.status()).toMatchObject({ phase: 'locked', error: { message: expect.stringContaining('Point') } })
  })
})

test('[G13] a running tab is told when a load in another sets something aside, and does not bring it back', async () => {
  const { open, rest } = browser()
  const running = open({}, newer())
  running.store.at('theme').set('sepia')
  const rolledBack = open({}, older())
  await rest()
  expect([running.store.value.theme, running.status().phase, rolledBack.status().phase]).toEqual([
    'light',
    'recovered',
    'recovered',
  ])
})

test("[G14] a tab resets just the unsaved slice that stands in the way of another's commit", () => {
  const { open } = browser()
  const finish = ({ notes, selected }) => selected === null || selected in notes
  const make = () => createStore({ notes: { a: 1 }, selected: null, zoom: 1 }, { finish })
  const [first, second] = [1, 2].map(() => open({ slices: ['notes'] }, make()))
  first.store.set({ notes: { a: 1 }, selected: 'a', zoom: 2 })
  second.store.at('notes').set({ b: 2 })
  first.receive()
  expect([first.store.value, first.status().phase]).toEqual([{ notes: { b: 2 }, selected: null, zoom: 2 }, 'ready'])
})
