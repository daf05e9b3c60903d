import { expect, test } from 'vitest'
import { useEngine } from '../support/engines/index.js'

const newOrigin = useEngine(new URL('../persist/page', import.meta.url))

/** Runs in the page. Only Chromium offers `gc`, and the others collect when memory fills. */
function leaksAfterCollecting() {
  if (window.gc) gc()
  else for (let round = 0; round < 20; round++) window.litter = Array.from({ length: 100_000 }, () => [round])
  return app.leaks
}

test("[G7] the browser's collector ends a dropped transaction but not one whose draft is kept, and a reload shows only what committed", async () => {
  const page = await (await newOrigin()).open()
  await page.evaluate(() => {
    app.store.guard('count', { label: 'dropped' }).draft = 99
    window.keptDraft = app.store.guard('list').draft
  })
  await expect
    .poll(() => page.evaluate(leaksAfterCollecting), { timeout: 50_000 })
    .toEqual([{ reason: 'collected', label: 'dropped', path: ['count'], stack: undefined }])
  const stillOpen = await page.evaluate(() => {
    app.store.at('count').set((count) => count + 1)
    keptDraft.push('not committed')
    return app.store.openTransactions().map(({ paths }) => paths)
  })
  await page.reload()
  expect([stillOpen, await page.evaluate(() => app.store.value)]).toMatchObject([[[['list']]], { count: 1, list: [] }])
})
