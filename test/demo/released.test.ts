// The demo of each release, on that release's library, makes the saves and backups that today's demo has to open.
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { type Page, expect as expectSoon } from '@playwright/test'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { OF_OLDER_FORMAT, OF_SAME_FORMAT, RELEASES } from '../support/releases.js'
import { buildSite } from '../support/site.js'
import {
  SOON,
  button,
  dialogField,
  downloadedBy,
  expectBalances,
  field,
  importText,
  ledgerRows,
  move,
  panel,
  press,
  reload,
  serveDemo,
  status,
  whenOpen,
} from './app.js'

const { newProfile, openTab } = serveDemo()

/** The rows of each release's sample history. */
const SAMPLE_ROWS = { '965f486': 10_000, '6db58f6': 100_000 }
const rowsText = (count: number) => `${count.toLocaleString('en-US')} rows`

/** Changes each slice, and leaves the last commits in the save's journal. */
async function keepBooks(page: Page, sampleRows: number) {
  await button(page, 'New envelope').click()
  await dialogField(page, 'Name').fill('Holiday')
  await press(page, 'Enter')
  await button(page, `Load ${rowsText(sampleRows)}`).click()
  await expectSoon(status(page, 'Size of the ledger')).toHaveText(rowsText(sampleRows + 8), { timeout: 120_000 })
  await page.getByLabel('New tag').fill('gift')
  await press(page, 'Enter')
  await button(page, 'Pay Internet').click()
  for (const amount of ['3', '1', '4', '2']) {
    await field(page, 'Note').fill(`Postcard ${amount}`)
    await move(page, amount, { To: 'Holiday', Tag: 'gift' })
  }
  await expectSoon(status(page, 'Size of the ledger')).toHaveText(rowsText(sampleRows + 13))
}

const shownOn = (page: Page) =>
  Promise.all([
    ledgerRows(page).allInnerTexts(),
    ...['Your budget', 'Tags'].map((name) => panel(page, name).innerText()),
    // The bills' buttons differ between the releases.
    ...['.bills p', '.bills .amount'].map((parts) => page.locator(parts).allInnerTexts()),
  ])

/** Today's export in the layout of `backup`. The first release has the ledger as a list, oldest first. */
async function stateOf(page: Page, backup: string) {
  const { state } = JSON.parse(await downloadedBy(page, 'Export'))
  if (!Array.isArray(JSON.parse(backup).state.ledger)) return state
  const rows = state.ledger.value.map(([, row]) => row).toSorted((a, b) => a.serial - b.serial)
  return { ...state, ledger: rows.map(({ serial: _serial, ...row }) => row) }
}

const sites = new Map()
beforeAll(async () => {
  for (const release of RELEASES)
    sites.set(release, await buildSite(pathToFileURL(join(release.folder, 'demo')), [release]))
})
afterAll(() => sites.forEach((site) => site.remove()))

/** Opens a release's demo in a new profile, on the origin of today's demo. */
async function visitReleased(release): Promise<Page> {
  const { context, url } = await newProfile()
  await context.route(`${url}${release.commit}/**`, (route) =>
    route.fulfill({ path: join(sites.get(release).outDir, new URL(route.request().url()).pathname) }),
  )
  const page = await context.newPage()
  await page.goto(`${url}${release.commit}/index.html`)
  await whenOpen(page)
  return page
}

describe.each(RELEASES)('the demo of $commit', (release) => {
  const sampleRows = SAMPLE_ROWS[release.commit]
  const timeout = sampleRows > 10_000 ? 300_000 : 60_000

  test('leaves a save that opens whole, and goes on', { timeout }, async () => {
    const old = await visitReleased(release)
    await keepBooks(old, sampleRows)
    const [shown, backup] = [await shownOn(old), await downloadedBy(old, 'Export')]
    await old.close()

    const page = await openTab()
    await expectSoon(status(page, 'Save status')).toHaveText('Saved')
    expect(await shownOn(page)).toEqual(shown)
    expect(await stateOf(page, backup)).toEqual(JSON.parse(backup).state)

    await move(page, '50', { To: 'Holiday' })
    await reload(page)
    await expectBalances(page, { Holiday: '$60.00' })
    await expectSoon(ledgerRows(page).first()).toContainText('$50.00')
    await expectSoon(status(page, 'Size of the ledger')).toHaveText(rowsText(sampleRows + 14))
  })

  test('exports a backup that is imported whole', { timeout }, async () => {
    const old = await visitReleased(release)
    await keepBooks(old, sampleRows)
    const [shown, backup] = [await shownOn(old), await downloadedBy(old, 'Export')]
    await button(old, 'Start over').click()
    await button(old, 'Delete my changes').click()
    await expectSoon(status(old, 'Size of the ledger')).toHaveText('8 rows')
    await old.close()

    const page = await openTab()
    await importText(page, backup)
    await expectSoon(panel(page, 'Notices')).toContainText('Imported backup.json.', { timeout: 30_000 })
    await reload(page)
    expect(await shownOn(page)).toEqual(shown)
    expect(await stateOf(page, backup)).toEqual(JSON.parse(backup).state)
  })

  test('leaves a save beside the junk of its full storage, which opens and can be freed', async () => {
    const old = await visitReleased(release)
    await move(old, '50', { To: 'Fun' })
    await button(old, 'Fill the storage').click()
    await old.close()

    const page = await openTab()
    await expectBalances(page, { Fun: '$123.50' })
    await button(page, 'Free the storage and retry').click()
    await expect.poll(() => status(page, 'Full storage').textContent(), SOON).toBe('The dollar went in.')
  })
})

describe.each(OF_OLDER_FORMAT)('the demo of $commit, of an older format,', (release) => {
  test('is locked in a tab that stays open, and loses nothing', async () => {
    const old = await visitReleased(release)
    await move(old, '50')
    const page = await openTab()
    await expect.poll(() => status(old, 'Save status').textContent(), SOON).toContain('Read-only')
    await expectBalances(page, { Unassigned: '$600.00' })
  })
})

describe.each(OF_SAME_FORMAT)("the demo of $commit, of today's format,", (release) => {
  test("goes on in a tab that stays open, and shares each move with today's", async () => {
    const old = await visitReleased(release)
    await move(old, '50')
    const page = await openTab()
    await expectBalances(page, { Unassigned: '$600.00' })
    await move(page, '20')
    await expectBalances(old, { Unassigned: '$580.00' })
    await move(old, '5')
    await expectBalances(page, { Unassigned: '$575.00' })
    for (const tab of [old, page]) await expect.poll(() => status(tab, 'Save status').textContent(), SOON).toBe('Saved')
  })
})
