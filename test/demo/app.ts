// What the demo's tests share: the site, and the page as its user sees it.
import { type BrowserContext, type BrowserContextOptions, type Page, expect as expectSoon } from '@playwright/test'
import { afterAll, afterEach, beforeAll } from 'vitest'
import { startSite } from '../support/browser.js'

/** Serves the production build for one file of tests. An uncaught error in a page fails its test. */
export function serveDemo() {
  let site: Awaited<ReturnType<typeof startSite>>
  let context: BrowserContext
  let faults: Error[]

  beforeAll(async () => {
    site = await startSite(new URL('../../demo/', import.meta.url))
  })
  afterAll(() => site.close())
  afterEach(async () => {
    await context.close()
    if (faults.length) throw faults[0]
  })

  async function openTab(): Promise<Page> {
    const page = await site.open(context)
    await page.getByRole('heading', { name: 'Your budget' }).waitFor()
    return page
  }

  /** Opens the demo in a new profile. `prepare` runs in each of its pages, before the app does. */
  async function visit(options: BrowserContextOptions = {}, prepare?: () => void): Promise<Page> {
    // Without a GPU, each frame of an animation is costly.
    context = await site.browser.newContext({
      viewport: { width: 1024, height: 1000 },
      reducedMotion: 'reduce',
      ...options,
    })
    faults = []
    context.on('weberror', (fault) => faults.push(fault.error()))
    if (prepare) await context.addInitScript(prepare)
    return openTab()
  }

  return { visit, openTab }
}

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true })
export const panel = (page: Page, name: string) => page.getByRole('region', { name, exact: true })
export const status = (page: Page, name: string) => page.getByRole('status', { name })
export const field = (page: Page, name: string) => panel(page, 'Move money').getByLabel(name, { exact: true })
export const dialogField = (page: Page, name: string) => page.getByRole('dialog').getByLabel(name, { exact: true })
export const ledgerRows = (page: Page) => panel(page, 'Ledger').getByRole('listitem')

export const storageOf = (page: Page) => page.evaluate(() => ({ ...localStorage }))
export const screenOf = (page: Page) =>
  Promise.all(['Your budget', 'Ledger', 'Upcoming bills'].map((name) => panel(page, name).innerText()))

export async function expectBalances(page: Page, balances: Record<string, string>): Promise<void> {
  for (const [name, balance] of Object.entries(balances)) {
    const card = page.locator('.envelope', { has: page.getByRole('heading', { name, exact: true }) })
    await expectSoon(card.locator('.balance')).toHaveText(balance)
  }
}

/** From Unassigned to Groceries, unless others are chosen. */
export async function move(page: Page, amount: string, choices: Record<string, string> = {}): Promise<void> {
  for (const [name, label] of Object.entries(choices)) await field(page, name).selectOption({ label })
  await field(page, 'Amount').fill(amount)
  await field(page, 'Amount').press('Enter')
}

export async function importText(page: Page, text: string): Promise<void> {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Import').click()])
  await chooser.setFiles({ name: 'backup.json', mimeType: 'application/json', buffer: Buffer.from(text) })
}

export async function press(page: Page, ...keys: string[]): Promise<void> {
  for (const key of keys) await page.keyboard.press(key)
}
