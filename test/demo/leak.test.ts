import { expect as expectSoon } from '@playwright/test'
import { expect, test } from 'vitest'
import {
  SOON,
  button,
  dialogField,
  downloadedBy,
  expectBalances,
  field,
  importText,
  move,
  screenOf,
  serveDemo,
  status,
} from './app.js'

const { visit } = serveDemo()

const group = (page, name) => page.getByRole('group', { name })

async function leak(page) {
  await button(page, 'Leak a transaction').click()
  await expectSoon(status(page, 'Leak')).toContainText('It holds the envelopes')
}

/** In one task, so that the collector can't come between the steps. */
const letGoAnd = (page, step) =>
  button(page, 'Let it go').evaluate(async (element, name) => {
    const { setTimeout } = window
    const timers = []
    window.setTimeout = (run, ms) => (timers.push({ run, ms }), setTimeout(run, ms))
    element.click()
    window.setTimeout = setTimeout
    await Promise.resolve()
    if (name === 'roll back') element.click()
    else timers.find(({ ms }) => ms === 10_000).run()
  }, step)

test.each([
  ['its button', (page) => letGoAnd(page, 'roll back'), /^It was rolled back/],
  ['its deadline', (page) => letGoAnd(page, 'reach the deadline'), 'Its deadline passed'],
  ['a reload', (page) => page.reload(), /^$/],
])('a leaked transaction is never seen, and blocks transfers until %s ends it', async (_, recover, result) => {
  const page = await visit()
  const before = await screenOf(page)
  await leak(page)
  await move(page, '50')
  await expectSoon(field(page, 'Amount')).toHaveAccessibleDescription(/Another transaction is holding the budget/)
  expect(await screenOf(page)).toEqual(before)

  await recover(page)
  await expectSoon(status(page, 'Leak')).toContainText(result)
  await move(page, '50')
  await expectBalances(page, { Unassigned: '$600.00', Fun: '$73.50' })
})

test('it can be read for as long as it is held, and then the real collector ends it', async () => {
  const page = await visit()
  await page.clock.install()
  await leak(page)
  await button(page, 'Open the mutguard inspector').click()
  await page.getByRole('tab', { name: 'Transactions' }).click()
  await page.requestGC()
  await page.clock.fastForward(3_600_000)
  await page.requestGC()
  await expectSoon(group(page, 'Open transactions')).toContainText(/forgotten transaction envelopes60 min/)

  await page.clock.pauseAt(Date.now() + 7_200_000)
  await button(page, 'Let it go').click()
  const afterCollecting = () => page.requestGC().then(() => status(page, 'Leak').innerText())
  await expect.poll(afterCollecting, { timeout: 8000 }).toContain('The garbage collector found it')
  await page.clock.resume()
  await expectSoon(group(page, 'Leaks')).toContainText(/forgotten transaction.*envelopes.*garbage collector found it/)
  await expectSoon(group(page, 'Open transactions')).toContainText('No transaction is open.')
})

test('what would wait behind it is refused, and does not land when it ends', async () => {
  const page = await visit()
  const backup = await downloadedBy(page, 'Export')
  await move(page, '50')
  const before = await screenOf(page)
  await leak(page)
  await importText(page, backup)
  await button(page, 'Undo').click()
  await expectSoon(page.getByText(/^Could not (import|undo).*is holding the budget/)).toHaveCount(2)
  await button(page, 'Edit Fun').click()
  await dialogField(page, 'Name').fill('Play')
  await button(page, 'Save').click()
  await expectSoon(page.getByRole('dialog')).toContainText('is holding the budget')
  await button(page, 'Cancel').click()
  await letGoAnd(page, 'roll back')
  await expectSoon(page.getByText(/is holding the budget/)).toHaveCount(0)
  expect(await screenOf(page)).toEqual(before)
})

test('the log says when the deadline came first', async () => {
  const page = await visit()
  await leak(page)
  await letGoAnd(page, 'reach the deadline')
  await button(page, 'Open the mutguard inspector').click()
  await expect
    .poll(() => group(page, 'Selected entry').textContent(), SOON)
    .toMatch(/forgotten transaction.*Its deadline passed/)
})
