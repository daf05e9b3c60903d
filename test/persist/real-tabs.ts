// For tests with real tabs of the page in `page`.
import { expect } from 'vitest'
import { sleep } from '../support/time.js'

export const PATIENT = { timeout: 40_000 }

export const inEach = (tabs, run) => Promise.all(tabs.map((tab, index) => tab.evaluate(run, index)))
export const stateOf = (tab) => tab.evaluate(() => app.saved.ready.then(() => app.store.value))

/** Waits until the tabs agree and have fallen silent, and checks that a new tab loads the same. */
export async function agreedState(tabs) {
  const look = () => inEach(tabs, () => [JSON.stringify(app.store.value), app.writesHeard()])
  const hasSettled = async () => {
    const before = await look()
    await sleep(400)
    return before.every(([state]) => state === before[0][0]) && `${before}` === `${await look()}`
  }
  await expect.poll(hasSettled, PATIENT).toBe(true)
  // Without Web Locks, a loss is reported a second later.
  if (await tabs[0].evaluate(() => !navigator.locks)) await sleep(1500)
  const state = await stateOf(tabs[0])
  const fresh = await tabs[0].origin.open(tabs[0].address)
  expect(await stateOf(fresh)).toEqual(state)
  await fresh.close()
  return state
}

export async function countedOrReported(tabs) {
  const { count } = await agreedState(tabs)
  const reported = (await inEach(tabs, () => [...app.conflicts, ...app.errors])).flat()
  return count + reported.length
}
