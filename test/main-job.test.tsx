// @vitest-environment happy-dom
// Guard, commit, save, log and render, together.
import { act, render } from '@testing-library/react'
import { MutGuard, StorageError, ValidationError, createStore } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { useGuarded } from 'mutguard/react'
import { beforeEach, expect, test, vi } from 'vitest'
import './react/strict.js'
import { thrownBy } from './support/errors.js'
import { limitedStorage, reloaded, start } from './support/storage.js'

beforeEach(() => localStorage.clear())

function belowTwenty(n) {
  if (n >= 20) throw new Error('must stay below 20')
}

const makeStore = (options?) => createStore({ count: MutGuard.wrap(0, belowTwenty), note: '' }, options)

function startApp(storage = localStorage, options?) {
  const { store } = start(storage, {}, makeStore(options))
  const log = mutationLog(store)
  const Count = () => <output>{useGuarded(store, 'count')[0]}</output>
  const { container } = render(<Count />)
  const everywhere = () => ({
    value: store.value.count,
    saved: reloaded(storage, {}, makeStore()).count,
    screen: Number(container.textContent),
  })
  return { store, log, everywhere, set: (n) => act(() => store.slices.count.set(n)) }
}

const all = (n) => ({ value: n, saved: n, screen: n })

test('[G3] 10 commits and 30 is refused: the value, the storage and the screen say 10, and the log shows both', () => {
  const { log, everywhere, set } = startApp()
  set(10)
  const error = thrownBy(() => set(30))
  expect([error instanceof ValidationError, error.message]).toEqual([
    true,
    expect.stringContaining('must stay below 20'),
  ])
  expect(everywhere()).toEqual(all(10))
  expect(log.entries).toMatchObject([{ outcome: 'committed' }, { outcome: 'refused', error }])
})

test('[G10] with the storage full, nothing changes and nobody is told, and the next commit that fits is saved', () => {
  const { store, everywhere, set } = startApp(limitedStorage(1000))
  set(1)
  const subscriber = vi.fn()
  store.subscribe(subscriber)
  expect(thrownBy(() => store.set({ count: 2, note: 'x'.repeat(1000) }))).toBeInstanceOf(StorageError)
  expect([everywhere(), subscriber.mock.calls]).toEqual([all(1), []])
  set(3)
  expect(everywhere()).toEqual(all(3))
})

test('after a throw in a recipe, a rule and a subscriber, everything works as before', () => {
  const onError = vi.fn()
  const { store, everywhere, set } = startApp(localStorage, { onError })
  const fault = new Error('a fault')
  const fail = () => {
    throw fault
  }
  expect(thrownBy(() => store.mutate((draft) => fail(draft.count++)))).toBe(fault)
  expect(thrownBy(() => set(30)).code).toBe('INVALID')
  const unsubscribe = store.subscribe(fail)
  set(5)
  unsubscribe()
  expect([everywhere(), onError.mock.calls]).toEqual([all(5), [[fault]]])
  set(6)
  expect([everywhere(), store.openTransactions()]).toEqual([all(6), []])
})

test('a refusal lists the issues of every slice that it changed', () => {
  const store = createStore({ a: MutGuard.wrap(0, belowTwenty), b: MutGuard.wrap(0, () => 'never') })
  expect(thrownBy(() => store.set({ a: 30, b: 1 }))).toMatchObject({
    slice: 'a',
    message: expect.stringMatching(/below 20\n.*never/),
    issues: [{ slice: 'a' }, { slice: 'b' }],
  })
})
