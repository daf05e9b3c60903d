import { type Locator, type Page, expect as expectSoon } from '@playwright/test'
import { expect, test } from 'vitest'
import {
  button,
  dialogField,
  expectBalances,
  field,
  importText,
  move,
  panel,
  press,
  serveDemo,
  violationsOn,
} from './app.js'

const { visit } = serveDemo()

test.each([
  ['light', 1280],
  ['dark', 320],
] as const)('axe finds nothing, and nothing overflows (%s, %i px)', async (colorScheme, width) => {
  const page = await visit({ colorScheme, viewport: { width, height: 800 } })
  await move(page, '900')
  await button(page, 'Overdraw an envelope').click()
  await button(page, 'Fill the storage').click()
  await importText(page, 'not a budget')
  await expectSoon(panel(page, 'Notices')).toContainText('Could not import')
  await page.evaluate(() => scrollTo(0, 0))
  expect(await violationsOn(page)).toEqual([])
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width)

  await button(page, 'Edit Fun').click()
  await dialogField(page, 'Goal').fill('lots')
  expect(await violationsOn(page)).toEqual([])
})

async function tabTo(page: Page, target: Locator) {
  for (let stop = 0; stop < 20; stop++) {
    await press(page, 'Tab')
    if (await target.evaluate((element) => element.matches(':focus'))) return
  }
  throw new Error(`Tab does not reach ${target}.`)
}

test('the keyboard alone edits, transfers, pays, tags and opens the inspector', async () => {
  const page = await visit()
  await tabTo(page, button(page, 'Edit Fun'))
  await press(page, 'Enter')
  await expectSoon(dialogField(page, 'Name')).toBeFocused()
  await press(page, 'Escape')
  await expectSoon(button(page, 'Edit Fun')).toBeFocused()
  await press(page, 'Space', 'End', 'd', 's', 'Tab', 'Tab', 'ArrowRight', 'Enter')
  await expectSoon(button(page, 'Edit Funds')).toBeFocused()
  expect(await page.locator('.envelope').last().getAttribute('data-color')).toBe('violet')

  await tabTo(page, field(page, 'To'))
  await press(page, 'ArrowDown', 'Tab', '7', 'Enter')
  await expectBalances(page, { Transport: '$95.00' })

  await tabTo(page, button(page, 'Pay Bus pass'))
  await press(page, 'Enter')
  await expectSoon(button(page, 'Pay Bus pass')).toBeFocused()
  await press(page, 'Shift+Tab')
  await expectSoon(button(page, 'Remove the bill Rent')).toBeFocused()
  await press(page, 'Enter', 'Shift+Tab', 'Shift+Tab')
  await expectSoon(button(page, 'Pay Internet')).toBeFocused()
  // A key that is held down pays once.
  for (let count = 0; count < 3; count++) await page.keyboard.down('Enter')
  await page.keyboard.up('Enter')
  await expectBalances(page, { Home: '$1,305.00', Transport: '$0.00' })

  await tabTo(page, page.getByLabel('New tag'))
  await press(page, 'f', 'u', 'n', 'Enter')
  await expectSoon(button(page, 'Remove the tag fun')).toBeVisible()

  await tabTo(page, button(page, 'Open the mutguard inspector'))
  await press(page, 'Enter')
  await expectSoon(page.getByRole('tab', { name: 'Timeline' })).toBeFocused()
})
