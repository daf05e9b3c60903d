import { mutationLog, connectReduxDevtools } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { memoryStorage, persist } from 'mutguard/persist'
import { describe, expect, test, vi } from 'vitest'
import { bank, setBalance } from './bank.js'
import { installExtension } from './monitor.js'

function asyncStorage() {
  const items = memoryStorage()
  return {
    getItem: async (key) => items.getItem(key),
    setItem: async (key, value) => items.setItem(key, value),
    removeItem: async (key) => items.removeItem(key),
  }
}

async function tab(storage) {
  const store = bank()
  const [log, history] = [mutationLog(store), undoHistory(store)]
  const saved = persist(store, { name: 'bank', storage })
  await saved.ready
  return { store, log, history, saved, setBalance: (value) => store.at('account', 'balance').setAsync(value) }
}

async function savedBalance(storage) {
  const { store, saved } = await tab(storage)
  saved.dispose()
  return store.value.account.balance
}

describe.each([
  ['synchronous', memoryStorage],
  ['asynchronous', asyncStorage],
])('with %s storage', (_, makeStorage) => {
  test('a jump from the log or from the monitor is saved', async () => {
    const storage = makeStorage()
    const { store, log, setBalance } = await tab(storage)
    const monitors = installExtension()
    connectReduxDevtools(store)
    for (const value of [1, 2, 3]) await setBalance(value)
    await log.jumpTo(log.entries[0])
    expect(await savedBalance(storage)).toBe(1)
    await monitors[0].jumpTo(2)
    await vi.waitUntil(() => store.value.account.balance === 2)
    expect(await savedBalance(storage)).toBe(2)
  })

  test('an undo is saved, and a load is logged but is no step', async () => {
    const storage = makeStorage()
    const { history, setBalance } = await tab(storage)
    for (const value of [1, 2]) await setBalance(value)
    await history.undoAsync()
    const next = await tab(storage)
    expect(next.log.entries).toMatchObject([{ origin: 'load', slices: ['account'] }])
    expect(next.store.value.account.balance).toBe(1)
    expect(await next.history.undoAsync()).toBe(false)
  })

  test.each([false, true])('Revert in the monitor goes back to what was loaded (paused: %s)', async (isPaused) => {
    const storage = makeStorage()
    await (await tab(storage)).setBalance(1)
    const store = bank()
    const monitors = installExtension()
    connectReduxDevtools(store)
    await monitors[0].press('pauseRecording', isPaused)
    persist(store, { name: 'bank', storage })
    await store.at('account', 'balance').setAsync(2)
    await monitors[0].press('rollback')
    await store.settled()
    expect(await savedBalance(storage)).toBe(1)
  })

  test('no undo step outlives a switch of save', async () => {
    const { history, saved, setBalance } = await tab(makeStorage())
    await setBalance(1)
    await saved.switchTo('other')
    expect(history.status.getState().canUndo).toBe(false)
  })
})

test("an undo keeps another tab's work", async () => {
  const storage = memoryStorage()
  const [mine, theirs] = [await tab(storage), await tab(storage)]
  setBalance(mine.store, 1)
  await theirs.store.at('filter').setAsync('done')
  await mine.history.undoAsync()
  expect((await tab(storage)).store.value).toMatchObject({ account: { balance: 100 }, filter: 'done' })
  expect(mine.history.status.getState().canUndo).toBe(false)
})

describe("the monitor's history of an earlier page", () => {
  async function exportAfterJump() {
    const monitors = installExtension()
    const store = bank()
    connectReduxDevtools(store)
    for (const balance of [1, 2]) setBalance(store, balance)
    const text = monitors[0].exportFile().replace('"currentStateIndex":2', '"currentStateIndex":1')
    const page = await tab(memoryStorage())
    await page.setBalance(7)
    connectReduxDevtools(page.store)
    return { text, monitor: monitors[1], balance: () => page.store.value.account.balance }
  }

  test('does not overwrite the save when the Persist pin sends it at page load', async () => {
    const { text, monitor, balance } = await exportAfterJump()
    await monitor.importFile(text)
    expect([balance(), monitor.errors]).toEqual([7, [expect.stringContaining('Persist pin')]])
  })

  test('gives its latest state when it is imported later, wherever its cursor was', async () => {
    const { text, monitor, balance } = await exportAfterJump()
    vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 6000)
    await monitor.importFile(text)
    expect([text.includes('"currentStateIndex":1'), balance()]).toEqual([true, 2])
  })
})
