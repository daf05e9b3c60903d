// @vitest-environment happy-dom
import { act, cleanup, fireEvent, render, waitFor, within } from '@testing-library/react'
import { MutGuard, createStore, draftable } from 'mutguard'
import { mutationLog, replayLog } from 'mutguard/devtools'
import { Inspector } from 'mutguard/inspector'
import { memoryStorage } from 'mutguard/persist'
import { Table } from 'mutguard/table'
import { StrictMode } from 'react'
import { renderToString } from 'react-dom/server'
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { start } from '../support/storage.js'
import { deferred } from '../support/time.js'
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
  expect(texts('[aria-label=Leaks] pre')[0].split('\n')[0]).toContain('inspector/shop.ts')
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
    table: new Table([['a', new Table([[1, 'b']])]]),
    leaves: [undefined, NaN, new Date(0), Uint8Array.of(1, 2), /a/, function save() {}, new Point()],
    computed: Object.defineProperty({}, 'total', { get: getter, enumerable: true }),
    count: 1,
  })
  mount(store)
  showTab('State')
  expect(texts('[role=treeitem]')).toEqual([
    'map1 item',
    '{id: 1}Set {1n}',
    'table1 item',
    '"a"Table {1: "b"}',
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

test("after switchTo it shows nothing of the last user's, and says why", async () => {
  const { store, saved } = start(memoryStorage())
  mount(store)
  store.auto.notes.push("Ada's diary")
  await waitFor(() => expect(dock().textContent).toContain('Ada'))
  void saved.switchTo('other')
  await act(async () => fireEvent.click(panel().getByText('Jump here')))
  await waitFor(() => expect(texts('.label')).toEqual(['reset']))
  expect([store.value.notes, dock().textContent.includes('Ada')]).toEqual([[], false])
  expect(texts('.note')).toEqual([expect.stringContaining('cleared or switched')])
})

test('it goes on recording when the log that it shows is disposed', async () => {
  const count = new MutGuard(0)
  const log = mutationLog(count)
  mount(count)
  act(() => log.dispose())
  count.use({}).commit({ value: 1 }, { origin: 'remote', label: 'later' })
  await waitFor(() => expect([texts('.label'), texts('.origin')]).toEqual([['later'], ['other tab']]))
})

test('a jump commits the state after the entry, and stays on that entry', async () => {
  const { store } = await shop()
  mount(store)
  pick('pay rent')
  await act(async () => fireEvent.click(panel().getByText('Jump here')))
  await waitFor(() => expect(texts('.label')[0]).toBe('jump to #2'))
  expect([store.value.account.balance, texts('.notice')]).toEqual([70, ['Jumped to the state after #2.']])
})

test('Export hands over a log that can be replayed, and a failure goes to onError', async () => {
  const onError = vi.fn()
  const count = new MutGuard(0, { onError })
  mount(count)
  count.set(7)
  const fault = new Error('fault')
  const createUrl = vi.spyOn(URL, 'createObjectURL').mockReturnValue('blob:log')
  vi.spyOn(HTMLAnchorElement.prototype, 'click').mockImplementation(() => {
    throw fault
  })
  fireEvent.click(panel().getByText('Export'))
  const copy = new MutGuard(0)
  await replayLog(copy, await createUrl.mock.calls[0][0].text())
  expect([copy.value, onError.mock.calls]).toEqual([7, [[fault]]])
})

describe('the keyboard', () => {
  const press = (element, key, more?) => fireEvent.keyDown(element, { key, ...more })
  const focused = () => dock().getRootNode().activeElement

  /** What `read` gives after each key. */
  const afterEachKey = (element, keys, read) => keys.map((key) => (press(element, key), read()))

  test('opens and closes the panel, with the focus, and Escape first clears a search', async () => {
    mount((await shop()).store, { defaultOpen: false })
    fireEvent.click(panel().getByLabelText('Open the mutguard inspector: 3 refused or leaked'))
    expect(focused().id).toBe('tab-Timeline')
    const search = panel().getByLabelText('Filter by text')
    fireEvent.change(search, { target: { value: 'rent' } })
    press(search, 'Escape')
    expect(texts('.label')).toEqual(['pay rent'])
    press(focused(), 'Escape')
    expect(focused().className).toBe('launcher')
  })

  test('goes round the tabs', () => {
    mount(new MutGuard(0))
    const keys = ['ArrowLeft', 'ArrowRight', 'ArrowRight', 'a', 'End', 'Home']
    const shown = afterEachKey(panel().getByRole('tablist'), keys, () => texts('[role=tab][aria-selected=true]')[0])
    expect(shown).toEqual(['Transactions', 'Timeline', 'State', 'State', 'Transactions', 'Timeline'])
    fireEvent.click(panel().getByLabelText('Close the inspector'))
    expect(focused().getAttribute('aria-label')).toBe('Open the mutguard inspector')
  })

  test('moves in the timeline, and leaves other keys and shortcuts alone', () => {
    const count = new MutGuard(0)
    mutationLog(count)
    for (let value = 1; value <= 200; value++) count.set(value, { label: `set ${value}` })
    mount(count)
    const list = panel().getByRole('listbox')
    const selected = () => texts('[role=option][aria-selected=true] .label')[0]
    expect(afterEachKey(list, ['ArrowUp', 'ArrowDown', 'End', 'ArrowDown', 'a'], selected)).toEqual(
      [200, 199, 1, 1, 1].map((value) => `set ${value}`),
    )
    press(list, 'Home', { ctrlKey: true })
    fireEvent.scroll(list, { target: { scrollTop: 0 } })
    expect([selected(), texts('.label')[0]]).toEqual(['set 1', 'set 200'])
    expect(texts('.label').length).toBeLessThan(60)
  })

  test('folds and walks the tree', () => {
    mount(createStore({ user: { tags: ['a'] }, count: 1 }))
    showTab('State')
    const selected = () => texts('[role=treeitem][aria-selected=true]')[0]
    const steps = [
      ['ArrowRight', 'tags["a"]'],
      ['ArrowRight', 'tags1 item'],
      ['ArrowRight', '0"a"'],
      ['Enter', '0"a"'],
      ['ArrowLeft', 'tags1 item'],
      [' ', 'tags["a"]'],
      ['ArrowLeft', 'user1 key'],
      ['ArrowLeft', 'user{tags: […]}'],
      ['ArrowLeft', 'user{tags: […]}'],
      ['a', 'user{tags: […]}'],
    ]
    const keys = steps.map(([key]) => key)
    expect(afterEachKey(panel().getByRole('tree'), keys, selected)).toEqual(steps.map(([, row]) => row))
  })

  test('resizes the panel, and so does a drag, within its bounds', () => {
    mount(new MutGuard(0))
    const grip = panel().getByRole('separator')
    const height = () => Number(grip.getAttribute('aria-valuenow'))
    expect(afterEachKey(grip, ['ArrowUp', 'a', 'ArrowDown', 'ArrowDown'], height)).toEqual([55, 55, 50, 45])
    fireEvent.pointerMove(grip, { pointerId: 1, clientY: 0 })
    expect(height()).toBe(45)
    fireEvent.pointerDown(grip, { pointerId: 1 })
    fireEvent.pointerMove(grip, { pointerId: 1, clientY: 0 })
    expect(height()).toBe(95)
  })
})

test('a list keeps its place while entries arrive above it', async () => {
  const count = new MutGuard(0)
  mutationLog(count)
  for (let value = 1; value <= 200; value++) count.set(value, { label: `set ${value}` })
  mount(count)
  fireEvent.scroll(panel().getByRole('listbox'), { target: { scrollTop: 28 * 100 } })
  const [, ...inView] = texts('.label')
  count.set(0, { label: 'newest' })
  await waitFor(() => expect(texts('.label')).toEqual(['newest', ...inView]))
})

test('a click opens one branch of the tree, even among keys that look alike', () => {
  const entries = ['first', 'second'].map((name) => [{}, { name }])
  mount(createStore({ map: new Map(entries) }))
  showTab('State')
  fireEvent.click(panel().getAllByRole('treeitem')[2])
  fireEvent.click(panel().getAllByRole('treeitem')[3])
  expect(texts('[role=treeitem]')).toEqual(['map2 items', '{}{name: "first"}', '{}1 key', 'name"second"'])
})

test('the tree shortens long values, and names those that it cannot look into', () => {
  const list = Array.from({ length: 20 }, (_, index) => (index ? index : []))
  const value = {
    list,
    text: 'x'.repeat(600),
    bytes: new Uint8Array(200),
    date: new Date(NaN),
    task: Promise.resolve(),
  }
  mount(new MutGuard(value))
  showTab('State')
  expect(texts('[role=treeitem] .clip')).toEqual([
    '[[], 1, 2, 3, 4, 5, 6, 7, …]',
    `"${'x'.repeat(500)}…"`,
    expect.stringMatching(/^Uint8Array\(200\) \[0, .*, …\]$/),
    'Invalid Date',
    'Promise {…}',
  ])
})

test('a long list of changes or of issues comes in parts', async () => {
  const list = MutGuard.wrap(
    Array.from({ length: 60 }, (_, id) => ({ id })),
    (rows) => rows.map((_, row) => ({ path: [row], message: 'no' })),
  )
  mutationLog(list)
  thrownBy(() => list.mutate((rows) => rows.forEach((row) => (row.isDone = true))))
  mount(list)
  expect([texts('.change').length, texts('.note.refused p').at(-1)]).toEqual([25, 'and 10 more issues'])
  fireEvent.click(panel().getByText('Show more (35 changes left)'))
  expect(texts('.change').length).toBe(50)
})

test('the open transactions say which are optimistic or committing, and count those past fifty', async () => {
  vi.stubEnv('NODE_ENV', 'production')
  const store = createStore({ count: 0, form: {} })
  const saving = deferred()
  store.use({ save: () => saving.promise })
  const clock = vi.spyOn(performance, 'now').mockReturnValue(1000)
  const committed = store.at('count').setAsync(1)
  const forms = Array.from({ length: 51 }, () => store.guard('form', { optimistic: true }))
  onTestFinished(() => forms.forEach((form) => form.rollback()))
  clock.mockReturnValue(1250)
  mount(store)
  expect(texts('.note-title .chip').slice(0, 2)).toEqual(['committing', 'optimistic'])
  expect(texts('[aria-label="Open transactions"] .muted').slice(-2)).toEqual([
    'Where it was opened is recorded only in development.',
    'and 2 others',
  ])
  expect(texts('.age')[0]).toBe('250 ms')
  clock.mockReturnValue(91_000)
  await waitFor(() => expect(texts('.age')[0]).toBe('1 min 30 s'))
  saving.resolve()
  await committed
})
