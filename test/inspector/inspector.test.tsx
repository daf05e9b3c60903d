// @vitest-environment happy-dom
import { act, cleanup, fireEvent, render, waitFor, within } from '@testing-library/react'
import { MutGuard, createStore, draftable } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { Inspector } from 'mutguard/inspector'
import { StrictMode } from 'react'
import { renderToString } from 'react-dom/server'
import { afterEach, expect, test, vi } from 'vitest'
import { TOKEN, shop } from './shop.js'

afterEach(cleanup)

const dock = () => document.querySelector('mutguard-inspector').shadowRoot.querySelector('.dock')
const texts = (selector) => [...dock().querySelectorAll(selector)].map(({ textContent }) => textContent)
const panel = () => within(dock())
const pick = (label) => fireEvent.click(panel().getByTitle(label))
const showTab = (name) => fireEvent.click(panel().getByRole('tab', { name: new RegExp(name) }))
const mount = (store, props?) => render(<Inspector store={store} defaultOpen {...props} />, { wrapper: StrictMode })

test('the timeline is filtered by slice, outcome and text, together', async () => {
  mount((await shop()).store)
  const filter = (name, value) => {
    fireEvent.change(panel().getByLabelText(`Filter by ${name}`), { target: { value } })
    return texts('.label')
  }
  expect(filter('slice', 'account')).toEqual(['plan the weekend', 'buy a piano', 'pay rent'])
  expect(filter('outcome', 'committed')).toEqual(['plan the weekend', 'pay rent'])
  expect(filter('text', 'GUITAR todos[2]')).toEqual(['plan the weekend'])
  expect(filter('text', 'overdrawn')).toEqual([])
  expect(texts('.empty')).toEqual(['No entry matches the filter.'])
  expect(filter('outcome', '')).toEqual(['buy a piano'])
})

test('an entry shows each change before and after, with the words that differ marked', async () => {
  mount((await shop()).store)
  expect(texts('.change-title code').sort()).toEqual(['account.balance', 'todos[0].title', 'todos[2]'])
  expect(texts('.line')).toEqual(
    expect.arrayContaining(['−before: 70', '+after: 66', '+after:   title: "Tune the guitar"']),
  )
  expect(texts('.after mark')).toEqual(['oat '])
})

test('a replaced value is compared line by line, and a long one comes in parts', () => {
  const store = createStore({ user: { id: 1, name: 'Ada' }, list: null })
  mutationLog(store)
  store.set({ user: { id: 2, name: 'Ada' }, list: Array.from({ length: 100 }, (_, index) => index) })
  mount(store)
  expect(texts('.change:first-child .line')).toEqual(['{', '−before:   id: 1', '+after:   id: 2', '  name: "Ada"', '}'])
  expect(texts('.line')).not.toContain('+after:   99')
  fireEvent.click(panel().getByText('Show more lines'))
  expect(texts('.line')).toContain('+after:   99')
})

test('a refusal shows its rule, path and message', async () => {
  mount((await shop()).store)
  pick('buy a piano')
  expect(texts('.note.refused p')).toEqual(['ValidationError INVALID', 'finish rule account overdrawn by 430'])
  pick('profile.age')
  expect(texts('.note.refused .message')[0]).toMatch(/^schema rule profile.age Too small/)
  expect(texts('h4')).toEqual(['1 change, not applied'])
})

test('open transactions show a growing age, and a leak where it was opened', async () => {
  const { store } = await shop()
  const clock = vi.spyOn(performance, 'now').mockReturnValue(1000)
  const tx = store.guard('todos', { label: 'reorder' })
  mount(store)
  showTab('Transactions')
  expect(texts('[aria-label=Leaks] pre')[0]).toContain('inspector/shop.ts')
  expect(texts('[aria-label="Open transactions"] .note-title')).toEqual(['#10 reorder todos0.0 ms'])
  clock.mockReturnValue(3500)
  await waitFor(() => expect(texts('.age')).toEqual(['2.5 s']))
  tx.rollback()
  await waitFor(() => expect(texts('.age')).toEqual([]))
})

test('the state tree shows every kind of value, runs no getter, and follows commits', async () => {
  class Point {
    static [draftable] = true
    x = -0
  }
  const getter = vi.fn()
  const store = new MutGuard({
    map: new Map([[{ id: 1 }, new Set([1n])]]),
    leaves: [undefined, NaN, new Date(0), Uint8Array.of(1, 2), /a/, function save() {}, new Point()],
    computed: Object.defineProperty({}, 'total', { get: getter, enumerable: true }),
    count: 1,
  })
  mount(store)
  showTab('State')
  expect(texts('[role=treeitem]')).toEqual([
    'map1 item',
    '{id: 1}Set {1n}',
    'leaves7 items',
    '0undefined',
    '1NaN',
    '21970-01-01T00:00:00.000Z',
    '3Uint8Array(2) [1, 2]',
    '4/a/',
    '5ƒ save()',
    '6Point {x: -0}',
    'computed1 key',
    'total(getter)',
    'count1',
  ])
  expect(getter).not.toHaveBeenCalled()
  store.at('count').set(2)
  await waitFor(() => expect(texts('[role=treeitem]').at(-1)).toBe('count2'))
})

test("no view shows what the log's redact or the panel's own hides", async () => {
  const { store } = await shop()
  const tx = store.guard('session', { label: `renew ${TOKEN}` })
  mount(store, { redact: ['profile.name'] })
  showTab('State')
  for (const row of dock().querySelectorAll('[role=option]')) {
    fireEvent.click(row)
    expect(dock().innerHTML).not.toMatch(new RegExp(`${TOKEN}|Ada`))
  }
  expect(texts('.secret')).toEqual(['[redacted]', '[redacted]'])
  expect(texts('.note-title').join()).toContain('renew [redacted]')
  tx.rollback()
})

test('a jump that is refused says why', async () => {
  const { store } = await shop()
  const tx = store.guard('account', { label: 'holder' })
  mount(store)
  pick('pay rent')
  await act(async () => fireEvent.click(panel().getByText('Jump here')))
  expect(texts('.notice')[0]).toMatch(/^The jump was refused.*"holder"/)
  expect(store.value.account.balance).toBe(66)
  tx.rollback()
})

test('without a log it records by itself, follows a new store, and leaves nothing behind', async () => {
  const [first, second] = [new MutGuard(0), new MutGuard(0)]
  const use = vi.spyOn(second, 'use')
  const { rerender, unmount } = mount(first)
  first.set(1, { label: 'first' })
  await waitFor(() => expect(texts('.label')).toEqual(['first']))
  rerender(<Inspector store={second} defaultOpen />)
  second.set(1, { label: 'second' })
  await waitFor(() => expect(texts('.label')).toEqual(['second']))
  fireEvent.click(panel().getByText('Clear'))
  await waitFor(() => expect(texts('.label')).toEqual([]))
  const dispose = vi.spyOn(use.mock.results.at(-1).value, 'dispose')
  unmount()
  expect([dispose.mock.calls.length, document.querySelector('mutguard-inspector')]).toEqual([1, null])
})

test('a second panel goes on when the first unmounts', async () => {
  const count = new MutGuard(0)
  const first = mount(count)
  mount(count)
  first.unmount()
  count.set(1, { label: 'later' })
  await waitFor(() => expect(texts('.label')).toEqual(['later']))
})

test('a fault in the panel goes to onError, and the app stays', () => {
  vi.spyOn(console, 'error').mockImplementation(() => {})
  const onError = vi.fn()
  const fault = new Error('fault')
  const store = createStore({ count: 0 }, { onError })
  vi.spyOn(store, 'openTransactions').mockImplementation(() => {
    throw fault
  })
  const { container } = render(
    <p>
      app
      <Inspector store={store} defaultOpen />
    </p>,
  )
  expect([container.textContent, onError.mock.calls]).toEqual(['app', [[fault]]])
})

test('on a server it renders nothing, and without a store it says so', () => {
  expect(renderToString(<Inspector store={new MutGuard(0)} />)).toBe('')
  expect(() => renderToString(<Inspector />)).toThrow('<Inspector store> takes a store')
})
