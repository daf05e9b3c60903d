import { afterAll, beforeAll, expect, test } from 'vitest'
import { startSite } from '../support/browser.js'

let site
beforeAll(async () => void (site = await startSite(new URL('../persist/page', import.meta.url))))
afterAll(() => site.close())

test("Chromium's collector ends a dropped transaction but not one whose draft is kept, and a reload shows only what committed", async () => {
  const page = await site.open()
  await page.evaluate(() => {
    app.store.guard('count', { label: 'dropped' }).draft = 99
    window.keptDraft = app.store.guard('list').draft
  })
  await expect
    .poll(() => page.evaluate(() => (gc(), app.leaks)), { timeout: 20_000 })
    .toEqual([{ reason: 'collected', label: 'dropped', path: ['count'], stack: undefined }])
  const stillOpen = await page.evaluate(() => {
    app.store.at('count').set((count) => count + 1)
    keptDraft.push('not committed')
    return app.store.openTransactions().map(({ paths }) => paths)
  })
  await page.reload()
  expect([stillOpen, await page.evaluate(() => app.store.value)]).toMatchObject([[[['list']]], { count: 1, list: [] }])
})
