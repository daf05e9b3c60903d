import { inspect } from 'node:util'
import { UsageError } from 'mutguard'
import { connectReduxDevtools, mutationLog, replayLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, test, vi } from 'vitest'
import { rejectionOf } from '../support/errors.js'
import { asyncStorage, contentsOf, notesApp, start } from '../support/storage.js'
import { sleep } from '../support/time.js'
import { installExtension } from './monitor.js'

async function until(isSo) {
  while (!isSo()) await Promise.resolve()
}

const dump = (value) => inspect(value, { depth: null })

/** A tab in which Ada has made two commits, with every devtool attached. */
async function adasTab(wrap = (storage) => storage) {
  const items = memoryStorage()
  const store = notesApp()
  const monitors = installExtension()
  const [log, history] = [mutationLog(store), undoHistory(store)]
  connectReduxDevtools(store)
  const { saved } = start(wrap(items), { name: 'first' }, store)
  await store.at('notes').setAsync(["Ada's diary"], { label: 'Ada writes' })
  await store.at('settings', 'Ada').setAsync(true)
  return { store, saved, log, history, items, monitor: monitors[0] }
}

describe.each([
  ['synchronous', undefined],
  ['asynchronous', asyncStorage],
])('with %s storage', (_, wrap) => {
  describe.each([
    ['switchTo', (saved) => saved.switchTo('second')],
    ['clear', (saved) => saved.clear()],
  ])('after %s', (_name, logOut) => {
    test('[G15] the log tells of the reset, and holds nothing of the last user', async () => {
      const { saved, log, store } = await adasTab(wrap)
      const [old] = log.entries
      await logOut(saved)
      expect(log.entries).toMatchObject([{ origin: 'reset', label: 'reset', slices: ['notes', 'settings'] }])
      expect(dump(log.entries) + log.export()).not.toContain('Ada')
      await expect(log.jumpTo(old)).rejects.toThrow(UsageError)
      expect(store.value).toEqual(notesApp().value)
    })

    test("the next user's entries can be jumped to and replayed", async () => {
      const { saved, log, store } = await adasTab(wrap)
      await logOut(saved)
      for (const count of [1, 2]) await store.at('count').setAsync(count)
      await log.jumpTo(log.entries[1])
      const copy = notesApp()
      await replayLog(copy, log.export())
      const expected = { count: 1, notes: [], settings: { theme: 'light' } }
      expect([store.value, copy.value]).toEqual([expected, expected])
    })

    test.each([false, true])('the monitor starts again (paused: %s)', async (isPaused) => {
      const { saved, monitor, store } = await adasTab(wrap)
      await monitor.press('pauseRecording', isPaused)
      await logOut(saved)
      expect([monitor.states(), monitor.showsPause()]).toEqual([[notesApp().value], isPaused])
      await monitor.tell({ type: 'JUMP_TO_ACTION', actionId: 1 })
      await store.settled()
      expect(store.value).toEqual(notesApp().value)
    })

    test.each([false, true])(
      'a jump or an undo during the change writes nothing (a write has begun: %s)',
      async (hasBegun) => {
        const { saved, log, history, monitor, store, items } = await adasTab(wrap)
        const [old] = log.entries
        // A write in progress keeps asynchronous storage from changing over at once.
        const writing = store.at('count').setAsync(1)
        if (wrap && hasBegun) await until(() => store.openTransactions()[0]?.status === 'committing')
        const changing = logOut(saved)
        const jumps = [1, 2].map((actionId) => monitor.tell({ type: 'JUMP_TO_ACTION', actionId }))
        const [error, wasUndone] = await Promise.all([
          rejectionOf(log.jumpTo(old)),
          history.undoAsync().catch(({ code }) => code),
          changing,
          writing,
          ...jumps,
        ])
        await store.settled()
        const second = Object.entries(contentsOf(items)).filter(([key]) => key.includes('second'))
        expect([store.value, wasUndone]).toEqual([notesApp().value, wrap ? 'SAVE_CHANGED' : false])
        expect(error.code).toBe(wrap ? 'SAVE_CHANGED' : 'INVALID_ARGUMENT')
        expect(dump([second, log.entries, monitor.states()])).not.toContain('Ada')
      },
    )

    test('a replay that is under way stops', async () => {
      const { saved, log, store } = await adasTab(wrap)
      const stop = store.subscribe(() => {
        stop()
        queueMicrotask(() => logOut(saved))
      })
      const error = await rejectionOf(replayLog(store, log.export()))
      await sleep()
      expect([error.code, store.value]).toEqual(['SAVE_CHANGED', notesApp().value])
    })
  })
})

test('an import that was being saved leaves no lines in the monitor of the next user', async () => {
  const { saved, store, monitor } = await adasTab(asyncStorage)
  const file = monitor.exportFile()
  await store.at('count').setAsync(1)
  const slow = store.use({
    save() {
      slow.dispose()
      return sleep().then(() => void saved.switchTo('second'))
    },
  })
  // An import right after the page's load would be taken for the Persist pin's.
  vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 6000)
  await monitor.importFile(file)
  await vi.waitUntil(() => !store.value.notes.length)
  await saved.ready
  await sleep()
  expect(monitor.states()).toEqual([notesApp().value])
})

test("another tab's clear empties this tab's log too", async () => {
  const { log, items, store } = await adasTab()
  await start(items, { name: 'first' }).saved.clear()
  await vi.waitUntil(() => !store.value.notes.length)
  expect(dump(log.entries) + log.export()).not.toContain('Ada')
})

test('a disposed log, which would miss a reset, can be read but makes no jump', async () => {
  const { log, saved, store } = await adasTab()
  log.dispose()
  await saved.switchTo('second')
  await expect(log.jumpTo(log.entries[0])).rejects.toThrow('This log was disposed')
  expect([log.entries.length, store.value.notes]).toEqual([2, []])
})
