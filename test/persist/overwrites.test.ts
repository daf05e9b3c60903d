import { describe, expect, test, vi } from 'vitest'
import { contentsOf } from '../support/storage.js'
import { browser, padding } from '../support/tabs.js'

describe('a commit that was written as a checkpoint, which another tab overwrites in the same moment,', () => {
  function overwrite(value, options?) {
    const tabs = browser(options)
    const [author, other] = [tabs.open(), tabs.open()]
    author.store.at('fields', 'large').set(value)
    other.store.at('fields', 'other').set(1)
    return { ...tabs, author, other }
  }

  test('outlasts both their tabs', () => {
    const { author, other, settle } = overwrite(padding())
    for (const { saved } of [author, other]) saved.dispose()
    expect(settle().fields).toEqual({ large: padding(), other: 1 })
  })

  test('outlasts its tab together with the commits before it', () => {
    const { open, settle } = browser()
    const [author, other] = [open(), open()]
    author.store.at('fields', 'start').set(1)
    settle()
    for (let n = 1; n <= 500; n++) author.store.at('fields', 'count').set(n)
    author.saved.dispose()
    other.store.at('fields', 'other').set(padding())
    expect([settle().fields.count, other.status().phase]).toEqual([500, 'ready'])
  })

  describe.each([
    ['is huge', padding().repeat(4), Infinity],
    ['leaves no room for a copy', padding(), 400_000],
  ])('and which %s,', (_, value, quota) => {
    test('is put back by its tab', () => {
      const { author, settle } = overwrite(value, { quota })
      expect([settle().fields, author.conflicts]).toEqual([{ large: value, other: 1 }, []])
    })

    test('is reported by the other if its tab has closed', async () => {
      const { author, other, settle } = overwrite(value, { quota })
      author.saved.dispose()
      expect(settle().fields).toEqual({ other: 1 })
      await vi.advanceTimersByTimeAsync(2500)
      expect(other.errors).toMatchObject([{ code: 'CONFLICT', paths: [['fields', 'large']], patches: [] }])
    })
  })
})

test('an edit that was made on a huge commit is lost with it, and lands on no other row', async () => {
  const { open, rest, settle } = browser()
  const [author, other] = [open(), open()]
  author.store.mutate(
    ({ fields }) =>
      void Object.assign(
        fields,
        [1, 2, 3, 4, 5].map(() => 0),
      ),
  )
  settle()
  author.store.mutate(({ fields, rows }) => {
    Object.assign(fields, [1, 2, 3, 4, padding().repeat(4)])
    rows.unshift({ name: 'new' })
  })
  author.store.at('rows', 0, 'done').set(true)
  author.saved.dispose()
  other.store.at('fields', 'other').set(padding())
  await rest()
  expect([settle().rows[0], other.errors.length]).toEqual([{ name: 'r0' }, 2])
})

test('a checkpoint that is replaced by an export leaves no loss to report', async () => {
  const { disk, open, rest } = browser()
  const { store, saved } = open()
  store.at('fields', 'large').set(padding())
  saved.dispose()
  disk.setItem('app', saved.export())
  const next = open()
  next.store.at('fields', 'next').set(1)
  await rest()
  expect([Object.keys(next.store.value.fields), next.errors]).toEqual([['large', 'next'], []])
})

test('the entries that a checkpoint includes are removed after a pause, or when a commit needs their room', () => {
  const { disk, open } = browser({ quota: 560_000 })
  const { store } = open()
  const hasCopy = () => Object.entries(contentsOf(disk)).some(([key, text]) => key !== 'app' && text.length > 200_000)
  const seen = []
  for (const act of [() => vi.advanceTimersByTime(2100), () => store.at('fields', 'more').set(' '.repeat(50_000))]) {
    store.at('fields', 'large').set(padding(`${seen.length}`))
    seen.push(hasCopy())
    act()
    seen.push(hasCopy())
  }
  expect(seen).toEqual([true, false, true, false])
})

describe.each([
  [3, true],
  [40, true],
  [40, false],
])('after %i page loads, with Web Locks %s, an open tab puts back', (loads, hasLocks) => {
  test.each([
    ['commits that it has compacted twice', padding()],
    ['two huge commits', padding().repeat(4)],
  ])('%s, and a later edit stays on its row', async (_, value) => {
    const { age, openMany, rest, settle } = browser({ hasLocks })
    await age(loads)
    const [author, other] = await openMany(2)
    author.store.mutate(({ rows, fields }) => void [rows.unshift({ name: 'new' }), (fields.first = value)])
    author.store.at('fields', 'second').set(value)
    author.store.at('rows', 0, 'done').set(true)
    other.store.at('fields', 'other').set(padding().repeat(4))
    await rest()
    const { rows, fields } = settle()
    expect([
      rows[0],
      Object.keys(fields).sort(),
      [author, other].flatMap((tab) => [...tab.conflicts, ...tab.errors]),
    ]).toEqual([{ name: 'new', done: true }, ['age', 'first', 'other', 'second'], []])
  })
})

test.each([
  ['one large commit', 1, ' '.repeat(20_000), 'CONFLICT'],
  ['many commits', 70, '', 'SAVE_DAMAGED'],
])(
  'a tab that was blocked for long, and overwrites %s of a tab that has closed, reports that',
  async (_, count, text, code) => {
    const { open, rest, settle } = browser()
    const [author, blocked] = [open(), open()]
    author.store.at('fields', 'start').set(1)
    settle()
    for (let n = 0; n < count; n++) author.store.at('fields', 'mine').set(text + n)
    await vi.advanceTimersByTimeAsync(10_000)
    author.saved.dispose()
    blocked.store.at('fields', 'padding').set(padding())
    await rest()
    expect(blocked.errors).toMatchObject([{ code }])
  },
)

test('a commit that no other tab has seen outlasts two compactions, an overwrite and its own tab', async () => {
  const { openMany, rest, settle } = browser()
  const [author, other] = await openMany(2)
  const compact = (mark) => other.store.at('fields', 'large').set(padding(mark))
  compact('first')
  compact('second')
  author.store.at('fields', 'mine').set(1)
  // Each of the other's commits makes the author compact.
  author.receive(3)
  author.receive(3)
  compact('third')
  author.saved.dispose()
  await rest()
  expect(settle().fields).toEqual({ large: padding('third'), mine: 1 })
})
