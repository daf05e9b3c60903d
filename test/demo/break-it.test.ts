import { expect as expectSoon } from '@playwright/test'
import { expect, test } from 'vitest'
import {
  SOON,
  button,
  holdDatabase,
  reload,
  dialogField,
  expectBalances,
  move,
  press,
  screenOf,
  serveDemo,
  status,
  storageOf,
} from './app.js'

const { visit } = serveDemo()

test('the end of the page scrolls out from under the open inspector', async () => {
  const page = await visit()
  await page.getByRole('button', { name: 'Open the mutguard inspector' }).click()
  await page.evaluate(() => scrollTo(0, document.documentElement.scrollHeight))
  const [main, panel] = await Promise.all(
    ['main', 'mutguard-inspector .panel'].map((part) => page.locator(part).boundingBox()),
  )
  expect(main.y + main.height).toBeLessThanOrEqual(panel.y + 1)
})

test('an overdraft is refused, changes nothing, and shows in the inspector', async () => {
  const page = await visit()
  const before = [await screenOf(page), await storageOf(page)]
  await button(page, 'Overdraw an envelope').click()
  await expectSoon(status(page, 'Overdraft')).toContainText('Refused. Fun would be overdrawn by $500.00.')
  expect([await screenOf(page), await storageOf(page)]).toEqual(before)

  await button(page, 'Open the mutguard inspector: 1 refused or leaked').click()
  await page.getByRole('option', { name: 'move $573.50' }).click()
  await expectSoon(page.getByRole('group', { name: 'Selected entry' })).toContainText('would be overdrawn')
})

test('a full storage refuses changes, also after a reload, until it is freed', async () => {
  const page = await visit()
  const before = await screenOf(page)
  await button(page, 'Fill the storage').click()
  await expectSoon(status(page, 'Full storage')).toContainText('The dollar was refused. The storage is full')
  await expectSoon(status(page, 'Save status')).toHaveText('Storage full')
  expect(await screenOf(page)).toEqual(before)

  await page.reload()
  await expectSoon(status(page, 'Full storage')).toContainText('is refused until you free it.')
  await button(page, 'New bill').click()
  await dialogField(page, 'Amount').fill('5')
  await dialogField(page, 'Name').fill('Holiday')
  await press(page, 'Enter')
  await expectSoon(page.getByRole('alert')).toHaveText('The storage is full, so nothing changed.')
  await expectSoon(dialogField(page, 'Name')).toHaveValue('Holiday')
  await press(page, 'Escape')

  await button(page, 'Free the storage and retry').click()
  await expectSoon(status(page, 'Save status')).toHaveText('Saved')
  await page.reload()
  await expectBalances(page, { Unassigned: '$651.00', Fun: '$73.50' })
})

test.each([
  ['that are in IndexedDB', storageOf],
  ['and a reload', reload],
])('the dollar is refused after edits %s, as often as it is tried', async (_, settle) => {
  const page = await visit()
  for (const amount of ['10', '20', '20']) await move(page, amount)
  await button(page, 'Pay Internet').click()
  await settle(page)
  for (const [before, after] of [
    ['$600.00', '$601.00'],
    ['$601.00', '$602.00'],
  ]) {
    await button(page, 'Fill the storage').click()
    await expectSoon(status(page, 'Full storage')).toContainText('The dollar was refused. The storage is full')
    await expectBalances(page, { Unassigned: before })
    await button(page, 'Free the storage and retry').click()
    await expectSoon(status(page, 'Full storage')).toHaveText('The dollar went in.')
    await expectBalances(page, { Unassigned: after })
  }
  await button(page, 'Undo').click()
  await expectBalances(page, { Unassigned: '$601.00' })
  await expectSoon(status(page, 'Full storage')).toHaveText('')
  expect(Object.keys(await storageOf(page)).filter((key) => key.includes('junk'))).toEqual([])
})

test('the dollar is refused while edits wait for IndexedDB, and those are kept', async () => {
  const page = await visit()
  const release = await holdDatabase(page)
  await move(page, '50')
  await button(page, 'Fill the storage').click()
  await expect.poll(() => status(page, 'Full storage').textContent(), SOON).toContain('The dollar was refused.')
  await release()
  await reload(page)
  await expectBalances(page, { Unassigned: '$600.00' })
})

test('an edit of an envelope gets past a full localStorage, and is saved', async () => {
  const page = await visit()
  await button(page, 'Fill the storage').click()
  await button(page, 'Edit Fun').click()
  await dialogField(page, 'Name').fill('Hobbies')
  await press(page, 'Enter')
  await expect.poll(() => status(page, 'Full storage').textContent(), SOON).toContain('localStorage is full of junk.')
  await reload(page)
  await expectBalances(page, { Hobbies: '$73.50' })
})

test('a damaged save is reported, and the budget goes on', async () => {
  const page = await visit({}, () => localStorage.setItem('envelopes', '{"cut off'))
  expect(await status(page, 'Save status').innerText()).toBe('Recovered from a damaged save')
  await move(page, '50')
  await expectBalances(page, { Unassigned: '$600.00' })
})

test('where storage is blocked, the budget works and says that it is not saved', async () => {
  const page = await visit({}, () =>
    Object.defineProperty(window, 'localStorage', {
      get() {
        throw new DOMException('Access is denied.', 'SecurityError')
      },
    }),
  )
  await move(page, '50')
  await expectBalances(page, { Unassigned: '$600.00' })
  expect(await status(page, 'Save status').innerText()).toBe('Not saved: storage is blocked')

  await button(page, 'Fill the storage').click()
  await expectSoon(status(page, 'Full storage')).toContainText('The storage is blocked')
  await expectBalances(page, { Unassigned: '$600.00' })
})
