import { ConflictError, MutGuard, createStore } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { rejectionOf } from '../support/errors.js'
import { asyncStorage, reloaded, start } from '../support/storage.js'
import { deferred } from '../support/time.js'
import { editor, walk } from './editor.js'

describe('the tracked fields of a lone object that is replaced whole', () => {
  test('are a step, and the other fields stay', () => {
    const note = new MutGuard({ id: 1, title: 'a', tag: 'x', pinned: true })
    const history = undoHistory(note, { slices: ['title', 'tag', 'pinned'] })
    note.at('title').set('b')
    note.set({ id: 2, title: 'c', pinned: true })
    expect(walk(history.undo, () => note.value)).toStrictEqual([
      { id: 2, title: 'b', tag: 'x', pinned: true },
      { id: 2, title: 'a', tag: 'x', pinned: true },
    ])
    expect(walk(history.redo, () => note.value).at(-1)).toStrictEqual({ id: 2, title: 'c', pinned: true })
  })

  test('lose a field that came with it', () => {
    const note = new MutGuard({ id: 1, tag: 'x' })
    const history = undoHistory(note, { slices: ['tag'] })
    note.set({ id: 2 })
    note.set({ id: 3, tag: 'y' })
    history.undo()
    expect(note.value).toStrictEqual({ id: 3 })
  })

  test("keep another tab's work", () => {
    const note = new MutGuard({ id: 1, title: 'a' })
    const history = undoHistory(note, { slices: ['title'] })
    note.at('title').set('mine')
    note.use({}).commit({ value: { id: 2, title: 'theirs' } }, { origin: 'remote' })
    expect(history.undo).toThrow(ConflictError)
    expect(note.value).toEqual({ id: 2, title: 'theirs' })
  })

  test('drop a step that has no object left to go to', () => {
    const note = new MutGuard({ title: 'a' })
    const history = undoHistory(note, { slices: ['title'] })
    note.set(null)
    expect(history.undo).toThrow(ConflictError)
    expect([note.value, history.undo()]).toEqual([null, false])
  })
})

describe('with persistence', () => {
  test('two tabs each undo their own row', async () => {
    const storage = memoryStorage()
    const [first, second] = [start(storage).store, start(storage).store]
    const [mine, theirs] = [undoHistory(first), undoHistory(second)]
    first.auto.notes.push('mine')
    await vi.waitUntil(() => second.value.notes.length)
    second.auto.notes.unshift('theirs')
    await vi.waitUntil(() => first.value.notes.length === 2)
    mine.undo()
    await vi.waitFor(() => expect(second.value.notes).toEqual(['theirs']))
    theirs.undo()
    expect(reloaded(storage).notes).toEqual([])
  })

  test('a step that lost a race between tabs is refused, and the winner stays', async () => {
    vi.useFakeTimers()
    onTestFinished(() => vi.useRealTimers())
    const storage = memoryStorage()
    const tabs = [start(storage), start(storage)].map((tab) => ({ ...tab, history: undoHistory(tab.store) }))
    tabs.forEach(({ store }, side) => store.at('count').set(side + 1))
    // Without Web Locks, a loss is reported a second later.
    await vi.advanceTimersByTimeAsync(1100)
    const loser = tabs.find(({ conflicts }) => conflicts.length)
    const { count } = loser.store.value
    expect(loser.history.undo).toThrow(ConflictError)
    expect([reloaded(storage).count, loser.history.undo()]).toEqual([count, false])
  })

  test('an undo that waits behind a save is called off by switchTo', async () => {
    const { store, saved } = start(asyncStorage(memoryStorage()))
    const history = undoHistory(store)
    await store.at('count').setAsync(1)
    const saving = deferred()
    store.use({ save: ({ origin }) => (origin === 'local' ? saving.promise : undefined) })
    const writing = store.at('notes').setAsync(['a'])
    const undoing = rejectionOf(history.undoAsync())
    await vi.waitUntil(() => store.openTransactions().length === 2)
    const switching = saved.switchTo('other')
    saving.resolve()
    await Promise.all([writing, switching])
    const error = await undoing
    expect([error.code, await history.undoAsync()]).toEqual(['SAVE_CHANGED', false])
  })
})

test('a fault in a listener of the status goes to onError, and the step is kept', () => {
  const onError = vi.fn()
  const store = createStore({ count: 0 }, { onError })
  const history = undoHistory(store)
  const fault = new Error('fault')
  const stop = history.status.subscribe(() => {
    throw fault
  })
  store.at('count').set(1)
  stop()
  expect([onError.mock.calls, history.undo(), store.value.count]).toEqual([[[fault]], true, 0])
})

test('an undo whose repair changes only an untracked field leaves nothing to redo', () => {
  let isStrict = false
  const repair = (draft) => {
    if (isStrict && draft.level < 1) Object.assign(draft, { level: 1, wasClamped: true })
  }
  const volume = new MutGuard({ level: 1, wasClamped: false }, { repair })
  volume.at('level').set(0)
  const history = undoHistory(volume, { slices: ['level'] })
  volume.at('level').set(1)
  isStrict = true
  history.undo()
  expect([volume.value, history.redo()]).toEqual([{ level: 1, wasClamped: true }, false])
})

test('clear from a rule that is checking an undo leaves the history empty', () => {
  const { store, history } = editor({}, { count: MutGuard.wrap(0, (count) => void (count || history.clear())) })
  store.at('count').set(1)
  history.undo()
  expect([store.value.count, history.undo(), history.redo()]).toEqual([0, false, false])
})
