// What a form has chosen or is editing can go away under it.
import { type Page, expect as expectSoon } from '@playwright/test'
import { expect, test } from 'vitest'
import {
  addEnvelope,
  button,
  deleteEnvelope,
  dialogField,
  downloadedBy,
  expectBalances,
  field,
  importText,
  laxBackupOf,
  ledgerRows,
  move,
  panel,
  press,
  reload,
  screenOf,
  serveDemo,
  status,
  violationsOn,
} from './app.js'

const { visit, openTab } = serveDemo()

/** A tab in the background draws once a second, and a click waits for two frames. */
async function click(tab: Page, name: string) {
  await tab.bringToFront()
  await button(tab, name).click()
}

test('a transfer or a bill whose envelope another tab has removed is refused', async () => {
  const [page, other] = [await visit(), await openTab()]
  await addEnvelope(other, 'Car')
  await field(page, 'To').selectOption('Car')
  await field(page, 'Tag').selectOption('work')
  await click(other, 'Undo')
  await expectSoon(field(page, 'To').locator('option:checked')).toHaveText('(removed)')
  await move(page, '100')
  await expectSoon(page.getByRole('alert')).toHaveText('The envelope to pay into has been removed.')

  await click(other, 'Redo')
  await expectSoon(field(page, 'To').locator('option:checked')).toHaveText('Car')
  await field(page, 'From').selectOption('Car')
  await click(page, 'New bill')
  await dialogField(page, 'Name').fill('Fuel')
  await dialogField(page, 'Amount').fill('12,50')
  await dialogField(page, 'Paid from').selectOption('Car')
  await click(other, 'Undo')
  await expectSoon(page.locator('.envelope')).toHaveCount(5)
  await click(page, 'Add bill')
  await expectSoon(page.getByRole('alert')).toHaveText('The envelope to pay from has been removed.')
  await dialogField(page, 'Paid from').selectOption('Fun')
  await dialogField(page, 'Next due').fill('0026-03-01')
  await click(page, 'Add bill')
  await expectSoon(dialogField(page, 'Next due')).toHaveAccessibleDescription('Enter a year from 2000 to 2099.')
  await press(page, 'Escape')
  await move(page, '100', { To: 'Fun' })
  await expectSoon(page.getByRole('alert')).toHaveText('The envelope to pay from has been removed.')
  await expectSoon(status(page, 'Size of the ledger')).toHaveText('8 rows')
  expect(await page.locator('.bills li').count()).toBe(3)

  await click(other, 'Remove the tag work')
  await expectSoon(field(page, 'Tag').locator('option:checked')).toHaveText('work (removed)')
  await move(page, '12,50', { From: 'Home' })
  await expectSoon(ledgerRows(page).first()).toHaveText(/Home → Fun.*work.*\$12\.50/)
})

test('the typing stays when another tab removes its envelope, and Start over says that it has gone', async () => {
  const [page, other] = [await visit(), await openTab()]
  const backup = await downloadedBy(other, 'Export')
  async function typeWhile(name: string, text: string, remove: () => Promise<void>) {
    await click(page, `Edit ${name}`)
    await dialogField(page, 'Name').fill(text)
    await remove()
    await expectSoon(page.getByRole('alert')).toHaveText('Another tab has removed this envelope.')
    await expectSoon(dialogField(page, 'Name')).toHaveValue(text)
  }

  await addEnvelope(other, 'Car')
  await typeWhile('Car', 'Van', () => click(other, 'Undo'))
  await click(page, 'Add it again')
  await typeWhile('Van', 'Bike', () => deleteEnvelope(other, 'Van'))
  await click(page, 'Add it again')
  await typeWhile('Bike', 'Boat', () => importText(other, backup))
  expect(await violationsOn(page)).toEqual([])
  await click(page, 'Cancel')

  await click(page, 'Edit Fun')
  await dialogField(page, 'Name').fill('Games')
  await click(other, 'Start over')
  await click(other, 'Delete my changes')
  await expectSoon(page.getByRole('alert')).toHaveText(
    'The budget was started over, and what you had typed went with it.',
  )
  await dialogField(page, 'Name').fill('Games')
  await press(page, 'Enter')
  await expectBalances(other, { Games: '$73.50' })
  expect(await panel(page, 'Notices').textContent()).toBe('')
})

test('an envelope is deleted only when it has no money and no bill, and its rows keep its name', async () => {
  const page = await visit()
  await addEnvelope(page, ' transport')
  await expectSoon(dialogField(page, 'Name')).toHaveAccessibleDescription('Another envelope has that name.')
  await press(page, 'Escape')
  await deleteEnvelope(page, 'Transport')
  await expectSoon(page.getByRole('alert')).toHaveText('Transport still holds $88.00. Move that out first.')
  await press(page, 'Escape')
  await move(page, '88', { From: 'Transport' })
  await deleteEnvelope(page, 'Transport')
  await expectSoon(page.getByRole('alert')).toContainText('The bill Bus pass is paid from that envelope.')
  await press(page, 'Escape')
  await button(page, 'Remove the bill Bus pass').click()
  await deleteEnvelope(page, 'Transport')
  await expectSoon(page.locator('.envelope')).toHaveCount(4)
  await button(page, 'Undo').click()
  await expectBalances(page, { Transport: '$0.00' })
  await button(page, 'Redo').click()
  await expectSoon(page.locator('.envelope')).toHaveCount(4)

  await reload(page)
  await expectSoon(ledgerRows(page).first()).toContainText('Transport → Groceries')
  expect(await field(page, 'To').innerText()).not.toContain('Transport')
  await addEnvelope(page, 'Transport')
  await expectBalances(page, { Transport: '$0.00' })
})

test('a budget that breaks the rules for changes is imported, loaded, brought back by undo, and goes on', async () => {
  const page = await visit()
  const starter = await downloadedBy(page, 'Export')
  await importText(page, await laxBackupOf(page))
  await expectSoon(button(page, 'Edit Fun')).toHaveCount(2)
  const shown = await screenOf(page)
  await reload(page)
  await expectSoon(status(page, 'Save status')).toHaveText('Saved')
  await importText(page, starter)
  await expectSoon(button(page, 'Edit Fun')).toHaveCount(1)
  await button(page, 'Undo').click()
  await expectSoon(button(page, 'Edit Fun')).toHaveCount(2)
  expect(await screenOf(page)).toEqual(shown)

  await button(page, 'Pay Fuel').click()
  await expectSoon(page.getByRole('alert')).toHaveText('The envelope to pay from has been removed.')
  await button(page, 'Pay Tithe').click()
  await expectSoon(page.locator('.bills li').first()).toContainText('Feb 28, 26')
  await button(page, 'Edit Fun').last().click()
  await dialogField(page, 'Goal').fill('7')
  await press(page, 'Enter')
  await expectSoon(page.locator('.envelope').last()).toContainText('of $7.00')
})
