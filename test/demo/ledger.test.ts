import { type Page, expect as expectSoon } from '@playwright/test'
import { expect, test } from 'vitest'
import {
  SOON,
  button,
  dialogField,
  expectBalances,
  field,
  ledgerRows,
  loadSample,
  move,
  panel,
  press,
  reload,
  serveDemo,
  status,
  whenOpen,
} from './app.js'

const { newProfile, visit } = serveDemo()

const SLOW_MS = 300_000
const filterOf = (page: Page) => panel(page, 'Ledger').getByLabel('Show')
const notesOf = (page: Page) => ledgerRows(page).locator('p:first-child')

async function visitOn(time: string): Promise<Page> {
  const { context, url } = await newProfile()
  await context.clock.setFixedTime(time)
  const page = await context.newPage()
  await page.goto(url)
  return page
}

test('rows of one millisecond show newest first, also after a reload', async () => {
  const page = await visitOn('2026-03-20T12:00')
  const notes = ['a', 'b', 'c', 'd', 'e', 'f']
  for (const note of notes) {
    await field(page, 'Note').fill(note)
    await move(page, '1')
  }
  await reload(page)
  expect((await notesOf(page).allInnerTexts()).slice(0, 7)).toEqual([...notes.toReversed(), 'Cinema and pizza'])
})

test('the filter shows one envelope’s rows, and the sums of their latest month follow each commit', async () => {
  // The starter's income is then in February, and two of its purchases are in March.
  const page = await visitOn('2026-03-04T12:00')
  const sums = page.locator('.month-sums')
  await expectSoon(sums).toHaveText('March 2026 $0.00 in $130.70 out')
  await filterOf(page).selectOption('Transport')
  await expectSoon(notesOf(page)).toHaveText(['Train tickets', 'Getting around'])
  await expectSoon(sums).toHaveText('February 2026 $120.00 in $32.00 out')

  await move(page, '5', { To: 'Transport' })
  await move(page, '7', { From: 'Income', To: 'Fun' })
  await expectSoon(notesOf(page)).toHaveText(['Transfer', 'Train tickets', 'Getting around'])
  await expectSoon(sums).toHaveText('March 2026 $5.00 in $0.00 out')
  await filterOf(page).selectOption('All envelopes')
  await expectSoon(sums).toHaveText('March 2026 $7.00 in $130.70 out')
  await expect.poll(() => page.locator('.total').textContent(), SOON).toBe('$2,484.30')
})

test('the ledger is sorted and searched, and the result follows each commit', async () => {
  const page = await visit()
  await page.getByLabel('Sort').selectOption('Oldest first')
  await expectSoon(notesOf(page).first()).toHaveText('Salary')
  await page.getByLabel('Sort').selectOption('Smallest first')
  for (const [text, notes] of [
    ['PIZZA', ['Cinema and pizza']],
    ['work', ['Train tickets', 'Salary']],
    ['84,20', ['Farmers’ market']],
    ['−$84.20', ['Farmers’ market']],
    ["farmers' m", ['Farmers’ market']],
    ['nothing', []],
    ['groc', ['Farmers’ market', 'Food for the month']],
  ] as const) {
    await page.getByLabel('Search').fill(text)
    await expectSoon(notesOf(page)).toHaveText([...notes])
  }
  await move(page, '100')
  await page.getByLabel('Sort').selectOption('Largest first')
  await expect
    .poll(() => notesOf(page).allInnerTexts(), SOON)
    .toEqual(['Food for the month', 'Transfer', 'Farmers’ market'])
})

test('the filter shows all rows again when its envelope is gone', async () => {
  const page = await visit()
  await button(page, 'New envelope').click()
  await dialogField(page, 'Name').fill('Holiday')
  await press(page, 'Enter')
  await filterOf(page).selectOption('Holiday')
  await expectSoon(status(page, 'Size of the ledger')).toHaveText('0 rows')
  await button(page, 'Undo').click()
  await expect.poll(() => status(page, 'Size of the ledger').textContent(), SOON).toBe('8 rows')
})

test(
  '100,000 rows are undone, redone and reloaded, and a transfer is saved by itself',
  { timeout: SLOW_MS },
  async () => {
    const page = await visit()
    await loadSample(page)
    for (const [name, size] of [
      ['Undo', '8 rows'],
      ['Redo', '100,008 rows'],
    ]) {
      await button(page, name).click()
      await expectSoon(status(page, 'Size of the ledger')).toHaveText(size, { timeout: SLOW_MS })
    }
    await reload(page)

    await page.evaluate(() => {
      window.written = []
      const { setItem } = Storage.prototype
      Storage.prototype.setItem = function (key, text) {
        window.written.push(text.length)
        setItem.call(this, key, text)
      }
    })
    await move(page, '50')
    expect(await page.evaluate(() => window.written.map((length) => length < 1000))).toEqual([true])
    await reload(page)
    await expectSoon(status(page, 'Size of the ledger')).toHaveText('100,009 rows')
    await expectBalances(page, { Unassigned: '$600.00' })
    await page.getByLabel('Sort').selectOption('Largest first')
    await expectSoon(notesOf(page).first()).toHaveText('Salary')
    await page.getByLabel('Search').pressSequentially('wages')
    await expectSoon(status(page, 'Size of the ledger')).toHaveText('4,000 rows')
  },
)

/** Opens a tab in which V8 counts each run of a function or a block: the app's, the library's and React's. */
async function countingTab(context, url) {
  const page = await context.newPage()
  page.setDefaultTimeout(SLOW_MS)
  const session = await context.newCDPSession(page)
  await session.send('Profiler.enable')
  await session.send('Profiler.startPreciseCoverage', { callCount: true, detailed: true })
  await page.goto(url)
  await whenOpen(page)
  async function takeSteps() {
    const { result } = await session.send('Profiler.takePreciseCoverage')
    const own = result.filter((script) => script.url.startsWith(url))
    return own
      .flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges))
      .reduce((sum, { count }) => sum + count, 0)
  }
  return { page, takeSteps }
}

test(
  'a transfer, its refusal and its undo take about as many steps at 100,000 rows as at 8, in both tabs',
  { timeout: SLOW_MS },
  async () => {
    const { context, url } = await newProfile()
    const [own, other] = [await countingTab(context, url), await countingTab(context, url)]
    async function stepsOfARound() {
      await Promise.all([own.takeSteps(), other.takeSteps()])
      await move(own.page, '50')
      await expectBalances(other.page, { Unassigned: '$600.00' })
      await move(own.page, '5000')
      await expectSoon(field(own.page, 'Amount')).toHaveAccessibleDescription(/overdrawn/)
      await button(own.page, 'Undo').click()
      await expectBalances(other.page, { Unassigned: '$650.00' })
      return Promise.all([own.takeSteps(), other.takeSteps()])
    }
    await stepsOfARound()
    const small = await stepsOfARound()
    await loadSample(own.page)
    await expectSoon(status(other.page, 'Size of the ledger')).toHaveText('100,008 rows', { timeout: SLOW_MS })
    // The save is rewritten after so large a commit, which is no part of a transfer's cost.
    const isIdle = async () => (await Promise.all([own.takeSteps(), other.takeSteps()])).every((steps) => !steps)
    await expect.poll(isIdle, { interval: 5000, timeout: SLOW_MS }).toBe(true)
    const large = await stepsOfARound()

    expect(Math.min(...small)).toBeGreaterThan(1000)
    // One pass over the ledger, anywhere, would add at least a step for each row.
    expect(large[0] - small[0]).toBeLessThan(50_000)
    expect(large[1] - small[1]).toBeLessThan(50_000)
  },
)
