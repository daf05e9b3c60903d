// A refusal is shown for as long as it is true.
import { expect as expectSoon } from '@playwright/test'
import { expect, test } from 'vitest'
import { SOON, button, dialogField, expectBalances, field, move, panel, serveDemo, status } from './app.js'

const { visit, openTab } = serveDemo()

test.each([
  ['an undo', (page) => button(page, 'Undo').click()],
  ['another tab', async () => move(await openTab(), '500', { From: 'Income', To: 'Unassigned' })],
  ['a bill', (page) => button(page, 'Pay Internet').click()],
])('the overdraft messages go when %s changes the budget', async (_, change) => {
  const page = await visit()
  await move(page, '50', { To: 'Transport' })
  await move(page, '620')
  await button(page, 'Overdraw an envelope').click()
  await expectSoon(page.getByText('would be overdrawn')).toHaveCount(2)
  await change(page)
  await expectSoon(page.getByText('would be overdrawn')).toHaveCount(0)
  await expect.poll(() => field(page, 'Amount').inputValue(), SOON).toBe('620')
})

test('a notice of a refusal goes when the budget changes', async () => {
  const page = await visit()
  await button(page, 'Fill the storage').click()
  await button(page, 'Remove the tag work').click()
  await expectSoon(panel(page, 'Notices')).toContainText('Could not remove the tag. The storage is full')
  await button(page, 'Free the storage and retry').click()
  await expect.poll(() => panel(page, 'Notices').textContent(), SOON).toBe('')
})

test('what is wrong with a field stays when the budget changes', async () => {
  const page = await visit()
  await move(page, '0')
  await button(page, 'Pay Internet').click()
  await expectBalances(page, { Home: '$1,305.00' })
  await expectSoon(field(page, 'Amount')).toHaveAccessibleDescription('Enter an amount above zero.')
  expect(await page.getByRole('alert').count()).toBe(1)
})

test('the messages about a transaction in the way go when it has ended', async () => {
  const page = await visit()
  await page.clock.install({ time: 0 })
  await page.clock.pauseAt(60_000)
  await button(page, 'Leak a transaction').click()
  await move(page, '50')
  await button(page, 'Pay Internet').click()
  await button(page, 'Overdraw an envelope').click()
  await expectSoon(page.getByText('Another transaction is holding')).toHaveCount(3)
  await button(page, 'Let it go').click()
  await page.clock.fastForward(10_000)
  await expectSoon(status(page, 'Leak')).toContainText('Nobody ever saw its millions.')
  await expect.poll(() => page.getByText('Another transaction is holding').count(), SOON).toBe(0)
})

test('the message about a duplicate tag goes with that tag', async () => {
  const page = await visit()
  await page.getByLabel('New tag').fill('work')
  await button(page, 'Add tag').click()
  await expectSoon(page.getByRole('alert')).toHaveText('You already have that tag.')
  await button(page, 'Remove the tag work').click()
  await expect.poll(() => page.getByRole('alert').count(), SOON).toBe(0)
})

test('the edit dialog drops the reason of a refused save once the field is mended', async () => {
  const page = await visit()
  await button(page, 'Edit Fun').click()
  await dialogField(page, 'Name').fill('')
  await button(page, 'Save').click()
  await expectSoon(page.getByRole('alert')).toHaveText('Enter a name.')
  await dialogField(page, 'Name').fill('Hobbies')
  expect(await page.getByRole('alert').count()).toBe(0)
})
