// What the demo's tests share: the site, and the page as its user sees it.
import { readFileSync } from 'node:fs'
import type { RequestListener } from 'node:http'
import { AxeBuilder } from '@axe-core/playwright'
import { type BrowserContext, type BrowserContextOptions, type Page, expect as expectSoon } from '@playwright/test'
import { afterAll, afterEach, beforeAll } from 'vitest'
import { startSite } from '../support/browser.js'

/** Serves the production build for one file of tests. An uncaught error in a page fails its test. */
export function serveDemo(onApi?: RequestListener) {
  let site: Awaited<ReturnType<typeof startSite>>
  let context: BrowserContext
  const contexts: BrowserContext[] = []
  const faults: Error[] = []

  beforeAll(async () => {
    site = await startSite(new URL('../../demo/', import.meta.url), {}, onApi)
  })
  afterAll(() => site.close())
  afterEach(async () => {
    await Promise.all(contexts.splice(0).map((each) => each.close()))
    const [fault] = faults.splice(0)
    if (fault) throw fault
  })

  async function openTab(): Promise<Page> {
    const page = await site.open(context)
    await whenOpen(page)
    return page
  }

  /** `prepare` runs in each of the profile's pages, before the app does. */
  async function newProfile(options: BrowserContextOptions = {}, prepare?: () => void) {
    // Without a GPU, each frame of an animation is costly.
    context = await site.browser.newContext({
      viewport: { width: 1024, height: 1000 },
      reducedMotion: 'reduce',
      ...options,
    })
    contexts.push(context)
    context.on('weberror', (fault) => faults.push(fault.error()))
    // A new tab begins on about:blank, which has no storage.
    if (prepare) await context.addInitScript(`if (location.host) (${prepare})()`)
    return { context, url: site.url }
  }

  /** Opens the demo in a new profile. */
  async function visit(...args: Parameters<typeof newProfile>): Promise<Page> {
    await newProfile(...args)
    return openTab()
  }

  return { newProfile, visit, openTab }
}

/** Gives `expect.poll` the patience of Playwright's assertions. */
export const SOON = { timeout: 5000 }

export const whenOpen = (page: Page) => panel(page, 'Your budget').waitFor()

export async function reload(page: Page): Promise<void> {
  await page.reload()
  await whenOpen(page)
}

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true })
export const panel = (page: Page, name: string) => page.getByRole('region', { name, exact: true })
export const status = (page: Page, name: string) => page.getByRole('status', { name })
export const field = (page: Page, name: string) => panel(page, 'Move money').getByLabel(name, { exact: true })
export const dialogField = (page: Page, name: string) => page.getByRole('dialog').getByLabel(name, { exact: true })
export const ledgerRows = (page: Page) => panel(page, 'Ledger').getByRole('listitem')

/** The keys and values of both storages, once no commit is on its way from the one to the other. */
export async function storageOf(page: Page): Promise<Record<string, string>> {
  await page.waitForFunction(() => !Object.keys(localStorage).some((key) => key.includes('.outbox.')))
  return page.evaluate(async () => {
    const answer = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
    const database = await answer(indexedDB.open('mutguard'))
    const saves = database.transaction('saves').objectStore('saves')
    const [keys, values] = await Promise.all([answer(saves.getAllKeys()), answer(saves.getAll())])
    database.close()
    return { ...localStorage, ...Object.fromEntries(keys.map((key, at) => [key, JSON.stringify(values[at])])) }
  })
}

/** Keeps IndexedDB busy, so that the requests of all tabs wait. Gives what ends that. */
export async function holdDatabase(page: Page): Promise<() => Promise<void>> {
  const hold = await page.evaluateHandle(async () => {
    const opening = indexedDB.open('mutguard')
    await new Promise((resolve) => (opening.onsuccess = resolve))
    const saves = opening.result.transaction('saves', 'readwrite').objectStore('saves')
    const state = { isOver: false }
    const keepBusy = () => state.isOver || (saves.get('').onsuccess = keepBusy)
    await new Promise((resolve) => (saves.get('').onsuccess = () => resolve(keepBusy())))
    return state
  })
  return () => hold.evaluate((state) => void (state.isOver = true))
}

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

export async function addEnvelope(page: Page, name: string): Promise<void> {
  await button(page, 'New envelope').click()
  await dialogField(page, 'Name').fill(name)
  await press(page, 'Enter')
}

export async function deleteEnvelope(page: Page, name: string): Promise<void> {
  await button(page, `Edit ${name}`).click()
  await button(page, 'Delete').click()
}

/** The page's budget with what earlier releases let in: a second Fun, a bill with no envelope, and one of the year 26. */
export async function laxBackupOf(page: Page): Promise<string> {
  const backup = JSON.parse(await downloadedBy(page, 'Export'))
  backup.state.envelopes.twin = { name: 'Fun', color: 'teal', balance: 0, goal: 5_00 }
  backup.state.bills.unshift(
    { id: 'old', name: 'Tithe', amount: 1_00, due: '0026-01-31', envelope: 'home' },
    { id: 'lost', name: 'Fuel', amount: 1_00, due: '2020-01-01', envelope: 'gone' },
  )
  return JSON.stringify(backup)
}

export async function downloadedBy(page: Page, name: string): Promise<string> {
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, name).click()])
  return readFileSync(await download.path(), 'utf8')
}

export async function loadSample(page: Page): Promise<void> {
  await button(page, 'Load 100,000 rows').click()
  await expectSoon(status(page, 'Size of the ledger')).toHaveText(/^100,0\d\d rows$/, { timeout: 120_000 })
}

export async function importText(page: Page, text: string): Promise<void> {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Import').click()])
  await chooser.setFiles({ name: 'backup.json', mimeType: 'application/json', buffer: Buffer.from(text) })
}

export async function press(page: Page, ...keys: string[]): Promise<void> {
  for (const key of keys) await page.keyboard.press(key)
}

export async function violationsOn(page: Page) {
  // The legacy mode runs in the page itself, and saves opening a second one for frames that the demo doesn't have.
  const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze()
  return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}: ${node.failureSummary}`))
}
