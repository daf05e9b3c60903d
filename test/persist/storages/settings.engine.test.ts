// Each engine under its own settings for site data.
import { describe, expect, test } from 'vitest'
import { ENGINE, useEngine } from '../../support/engines/index.js'

const page = new URL('page', import.meta.url)

describe('where site data is blocked', () => {
  const newOrigin = useEngine(page, [], 'blocked')

  test.each(['localStorage', 'IndexedDB'])('%s goes on in memory', async (storage) => {
    const tab = await (await newOrigin()).open(`?storage=${storage}`)
    const result = await tab.evaluate(async () => {
      await app.saved.ready
      const { phase, error } = app.saved.status.getState()
      return [phase, error?.code, await app.mark('a')]
    })
    expect(result).toEqual(['memory', 'STORAGE_BLOCKED', 'ok'])
  })
})

// WebKit's quota is a share of the disk, and its browser has no setting for it.
describe.each(ENGINE === 'webkit' ? [] : ['IndexedDB'])('[G10] %s that is full', (storage) => {
  const newOrigin = useEngine(page, [], 'small')

  /** Gives the number of rows. */
  async function fill(tab) {
    const { refusals, count } = await tab.evaluate(async () => {
      const noise = (size) => Array.from({ length: size / 8 }, () => Math.random().toString(36).slice(2, 10)).join('')
      const outcomes = []
      for (const size of [200_000, 16_000]) {
        let outcome = 'ok'
        for (let n = 0; n < 700 && outcome === 'ok'; n++)
          outcome = await app.attempt(({ rows }) => void rows.push({ title: noise(size) }))
        outcomes.push(outcome)
      }
      return { refusals: outcomes, count: app.store.value.rows.length }
    })
    expect(refusals).toEqual(['STORAGE_FULL', 'STORAGE_FULL'])
    expect(count).toBeGreaterThan(5)
    return count
  }

  const countAfterReload = (tab) =>
    tab.reload().then(() => tab.evaluate(() => app.saved.ready.then(() => app.store.value.rows.length)))

  // One test, since in Firefox all the ports of a host share their quota.
  test('keeps each commit that it has acknowledged, takes a deletion, and can be cleared', async () => {
    const tab = await (await newOrigin()).open(`?storage=${storage}`)
    const count = await fill(tab)
    expect(await countAfterReload(tab)).toBe(count)
    expect(await tab.evaluate(() => app.attempt((draft) => void (draft.rows = [])))).toBe('ok')
    expect(await countAfterReload(tab)).toBe(0)
    await fill(tab)
    await tab.evaluate(() => app.saved.clear())
    expect(await countAfterReload(tab)).toBe(0)
  }, 180_000)
})
