import { AxeBuilder } from '@axe-core/playwright'
import { expect as expectSoon } from '@playwright/test'
import { expect, test } from 'vitest'
import {
  SOON,
  button,
  downloadedBy,
  expectBalances,
  holdDatabase,
  importText,
  move,
  panel,
  serveDemo,
  status,
  storageOf,
} from './app.js'

const { newProfile, visit } = serveDemo()

test('until the save has loaded, the page shows no budget and no tools, and says what it waits for', async () => {
  const first = await visit()
  await move(first, '50')
  await storageOf(first)
  const release = await holdDatabase(first)
  const page = await first.context().newPage()
  await page.goto(first.url())
  await expectSoon(page.getByRole('main')).toHaveText('Opening your budget…')
  expect(await button(page, 'Export').count()).toBe(0)
  await expectSoon(page.getByRole('main')).toContainText('storage does not answer', { timeout: 15_000 })
  await release()
  await expectBalances(page, { Unassigned: '$600.00' })
})

test('a save of a newer version is not passed off as the starter budget, and can be downloaded or deleted', async () => {
  const { context, url } = await newProfile({ viewport: { width: 320, height: 700 } }, () =>
    localStorage.setItem('envelopes', JSON.stringify({ version: 3, state: { tags: ['from the future'] } })),
  )
  const page = await context.newPage()
  await page.goto(url)
  await expectSoon(panel(page, 'Your budget can’t be opened')).toContainText('another version of this app')
  expect(await page.locator('.envelope').count()).toBe(0)
  expect((await new AxeBuilder({ page }).setLegacyMode().analyze()).violations).toEqual([])
  expect(await downloadedBy(page, 'Download the save')).toContain('from the future')

  await button(page, 'Start over').click()
  await button(page, 'Delete my changes').click()
  await expectBalances(page, { Unassigned: '$650.00' })
  await expectSoon(status(page, 'Save status')).toHaveText('Saved')
})

test('the junk of a full storage can be freed while the save is locked', async () => {
  const first = await visit()
  await button(first, 'Fill the storage').click()
  const page = await first.context().newPage()
  await page.addInitScript(() => {
    IDBDatabase.prototype.transaction = () => {
      throw new DOMException('The disk has failed.', 'UnknownError')
    }
  })
  await page.goto(first.url())
  await expectSoon(panel(page, 'Your budget can’t be opened')).toContainText('could not be read')
  await button(page, 'Free the storage').click()
  await expect.poll(() => button(first, 'Fill the storage').isVisible(), SOON).toBe(true)
})

test('a backup that the migration can’t read is refused in plain words', async () => {
  const page = await visit()
  const exported = JSON.parse(await downloadedBy(page, 'Export'))
  await importText(page, JSON.stringify({ ...exported, version: 1, state: { ...exported.state, ledger: [null] } }))
  await expect.poll(() => panel(page, 'Notices').textContent(), SOON).toContain('That file is not an exported budget.')
})

test('a save that the browser has deleted under an open tab is reported', async () => {
  const page = await visit()
  await move(page, '50')
  await storageOf(page)
  await page.evaluate(() => void indexedDB.deleteDatabase('mutguard'))
  await expect
    .poll(() => panel(page, 'Notices').textContent(), { timeout: 15_000 })
    .toContain('The browser has lost saved changes.')
})

test('the browser is asked once to keep the data, at the first edit', async () => {
  const page = await visit({}, () => {
    const { persist } = StorageManager.prototype
    window.asked = 0
    StorageManager.prototype.persist = function () {
      window.asked++
      return persist.call(this)
    }
  })
  const counts = [await page.evaluate('asked')]
  for (const amount of ['5', '6']) {
    await move(page, amount)
    counts.push(await page.evaluate('asked'))
  }
  expect(counts).toEqual([0, 1, 1])
})
