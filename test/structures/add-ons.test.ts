// @vitest-environment happy-dom
import { act, renderHook } from '@testing-library/react'
import { createStore } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { memoryStorage, persist } from 'mutguard/persist'
import { useGuarded } from 'mutguard/react'
import { BinaryHeap, JailCell, Prison, UniqueVec } from 'mutguard/structures'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { sleep } from '../support/time.js'
import { codeOf } from './support.js'

function make() {
  const store = createStore({
    tags: new UniqueVec(['a']),
    queue: new BinaryHeap([4, 2, 7]),
    units: new Prison(),
    settings: new JailCell({ volume: 5 }),
  })
  return { store, ...store.slices }
}

function openTab(storage, options?) {
  const tab = make()
  const saved = persist(tab.store, { name: 'game', storage, ...options })
  onTestFinished(() => saved.dispose())
  return { ...tab, saved }
}

/** Four commits, one to each structure. */
function play({ tags, queue, units, settings }) {
  tags.auto.push('b', 'a')
  queue.push(9)
  settings.visitMut((draft) => void draft.volume++)
  return units.insert({ health: 1 })
}

describe('saving', () => {
  test('all four come back after a reload, with valid keys, stale keys and free slots', () => {
    const storage = memoryStorage()
    const first = openTab(storage)
    const knight = play(first)
    const [dead, squire] = [first.units.insert({}), first.units.insert({ serves: knight })]
    first.units.remove(dead)
    first.saved.dispose()

    const { store, queue, units } = openTab(storage)
    expect(store.value).toEqual(first.store.value)
    expect([store.value.tags, queue.pop(), units.get(units.get(squire).serves)]).toEqual([['a', 'b'], 9, { health: 1 }])
    expect([units.insert({}).index, units.has(dead)]).toEqual([dead.index, false])
  })

  test('an import is repaired if it can be, and refused if its Prison is of a later format', async () => {
    const { store, tags, queue, saved } = openTab(memoryStorage())
    const file = JSON.parse(saved.export())
    Object.assign(file.state, { tags: ['x', 'x'], queue: [1, 2, 3] })
    await saved.import(JSON.stringify(file))
    expect([tags.value, queue.peek()]).toEqual([['x'], 3])
    const before = store.value
    file.state.units.format = 2
    await expect(saved.import(JSON.stringify(file))).rejects.toThrow('has format 2')
    expect(store.value).toBe(before)
  })

  test('a Prison of format 1 opens', () => {
    const units = new Prison()
    units.set({
      format: 1,
      counts: { size: 1, end: 2, free: 0 },
      slots: [
        [
          [
            [
              { previous: null, next: null },
              { id: 77, value: 'kept' },
            ],
          ],
        ],
      ],
    })
    expect([units.get({ index: 1, generation: 77 }), units.insert('new').index]).toEqual(['kept', 0])
  })

  test('with async storage, the operations join mutateAsync', async () => {
    const items = memoryStorage()
    const methods = ['getItem', 'setItem', 'removeItem']
    const storage = Object.fromEntries(methods.map((name) => [name, async (...args) => items[name](...args)]))
    const first = openTab(storage)
    const key = await first.store.mutateAsync(() => play(first))
    expect(codeOf(() => first.queue.pop())).toBe('STORAGE_ASYNC')
    const second = openTab(storage)
    await second.saved.ready
    expect([second.units.get(key), second.queue.peek()]).toEqual([{ health: 1 }, 9])
  })
})

describe('two tabs', () => {
  /** Runs `race` in two tabs that don't yet see each other's writes, and gives a tab that loads the outcome. */
  function afterRace(race) {
    const storage = memoryStorage()
    const start = openTab(storage)
    const keys = [0, 1].map(() => start.units.insert({ hits: 0 }))
    const tabs = [0, 1].map(() => openTab(Object.create(storage), { onConflict: () => {} }))
    const results = tabs.map((tab, side) => race(tab, side, keys))
    return { ...openTab(storage), results, keys }
  }

  test('follow each other, and a key made in one is good in the other', async () => {
    const storage = memoryStorage()
    const [first, second] = [openTab(storage), openTab(storage)]
    const key = play(first)
    await vi.waitFor(() => expect(second.store.value).toEqual(first.store.value))
    second.units.overwrite(key, 'next')
    await vi.waitFor(() => expect([first.units.get(0), first.units.has(key)]).toEqual(['next', false]))
  })

  test("that insert at once: the loser's key never names the winner's value", () => {
    const { units, results } = afterRace((tab, side) => tab.units.insert(`from ${side}`))
    expect(results.map(({ index }) => index)).toEqual([2, 2])
    expect([
      ['from 0', undefined],
      [undefined, 'from 1'],
    ]).toContainEqual(results.map((key) => units.get(key)))
    expect(units.size).toBe(3)
  })

  test('that edit different cells both keep their edits', () => {
    const { units } = afterRace((tab, side) => tab.units.visitMut(side, (unit) => void unit.hits++))
    expect([...units.values()]).toEqual([{ hits: 1 }, { hits: 1 }])
  })

  test('that edit and overwrite one cell never mix the two tenants', () => {
    const { units, keys } = afterRace((tab, side) =>
      side ? tab.units.visitMut(0, (unit) => void unit.hits++) : tab.units.overwrite(0, { hits: 0, isNew: true }),
    )
    expect(units.get(0)).toEqual(units.has(keys[0]) ? { hits: 1 } : { hits: 0, isNew: true })
  })

  test('that add the same tag, or pop the same item, do it once', () => {
    expect(afterRace((tab) => tab.tags.auto.push('b')).tags.value).toEqual(['a', 'b'])
    expect(afterRace((tab) => tab.queue.pop()).queue.toSorted()).toEqual([2, 4])
  })
})

test('each operation is one step of undo, and a key that was undone stays stale', () => {
  const game = make()
  const { store, units } = game
  const history = undoHistory(store)
  const before = store.value
  const key = play(game)
  const after = store.value
  for (let step = 0; step < 4; step++) history.undo()
  expect([store.value, history.undo()]).toEqual([before, false])
  for (let step = 0; step < 4; step++) history.redo()
  expect([store.value, units.has(key)]).toEqual([after, true])
  {
    using _reader = units.guardRef(key)
    expect(codeOf(() => history.undo())).toBe('BORROWED')
  }
  history.undo()
  expect([units.insert({}).index, codeOf(() => units.guardRef(key))]).toEqual([key.index, 'STALE'])
})

test('the log names each write and each leak, and no read', async () => {
  vi.spyOn(console, 'warn').mockImplementation(() => {})
  const game = make()
  const log = mutationLog(game.store)
  const key = play(game)
  game.units.visitRef(key, () => {})
  game.units.guardRef(key, { timeoutMs: 0 })
  await game.store.settled()
  expect(log.entries.map(({ outcome, label, slices }) => [outcome, label, ...slices])).toEqual([
    ['committed', expect.stringContaining('tags'), 'tags'],
    ['committed', 'push', 'queue'],
    ['committed', 'visitMut', 'settings'],
    ['committed', 'insert', 'units'],
    ['leaked', 'guardRef', 'units'],
  ])
})

test('useGuarded reads each of them, and a cell renders only for its own changes', async () => {
  const game = make()
  const { store, units } = game
  const key = units.insert({ health: 10 })
  const all = renderHook(() => [
    useGuarded(store, 'tags')[0],
    useGuarded(store, 'queue', (queue) => queue[0])[0],
    useGuarded(store, 'settings', (settings) => settings.volume)[0],
    useGuarded(store, 'units', (snapshot) => Prison.read(snapshot).size)[0],
  ])
  const useUnit = vi.fn(() => useGuarded(store, 'units', (snapshot) => Prison.read(snapshot).get(key))[0])
  const unit = renderHook(useUnit)
  useUnit.mockClear()
  act(() => void play(game))
  await sleep()
  expect([all.result.current, useUnit.mock.calls.length]).toEqual([[['a', 'b'], 9, 6, 2], 0])
  act(() => units.visitMut(key, (draft) => void draft.health--))
  expect(unit.result.current).toEqual({ health: 9 })
  act(() => void units.remove(key))
  expect(unit.result.current).toBeUndefined()
})
