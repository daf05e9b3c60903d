import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { runModule } from '../support/process.js'
import { sleep } from '../support/time.js'
import { editor } from './editor.js'

describe('an async undo that waits for a borrow', () => {
  async function waiting() {
    const app = editor()
    app.type('typed')
    const holder = app.store.guard('title')
    const undoing = app.history.undoAsync()
    await sleep()
    return { ...app, holder, undoing }
  }

  test.each(['commit', 'rollback'])('goes on after a %s that changed nothing, without a timer', async (end) => {
    const { store, holder, undoing } = await waiting()
    vi.useFakeTimers()
    onTestFinished(() => vi.useRealTimers())
    holder[end]()
    expect([await undoing, store.value.title]).toEqual([true, ''])
  })

  test('lets those go first who were waiting for that borrow', async () => {
    const { store, holder, undoing } = await waiting()
    const writes = ['a', 'b'].map((letter) =>
      store.mutateAsync('title', async (title, tx) => {
        await sleep(2)
        tx.draft = title + letter
      }),
    )
    holder.rollback()
    await Promise.all([...writes, undoing])
    expect(store.value.title).toBe('typeda')
  })

  test.each(['clear', 'dispose'])('gives false after %s(), while the borrow is still held', async (method) => {
    const { history, holder, undoing } = await waiting()
    history[method]()
    expect([await undoing, holder.status]).toEqual([false, 'open'])
  })

  test('keeps Node running until the watchdog ends the borrow, and no longer', () => {
    const { stdout, status } = runModule(`
      import { createStore } from 'mutguard'
      import { undoHistory } from 'mutguard/history'
      const store = createStore({ count: 0 }, { onLeak() {} })
      const history = undoHistory(store)
      store.at('count').set(1)
      globalThis.held = store.guard('count', { timeoutMs: 100 })
      console.log(await history.undoAsync(), store.value.count)`)
    expect([stdout.replaceAll(/\p{Cc}\[\d+m/gu, ''), status]).toEqual(['true 0\n', 0])
  })
})
