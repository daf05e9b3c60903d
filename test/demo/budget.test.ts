import { expect as expectSoon } from '@playwright/test'
import { expect, test } from 'vitest'
import {
  button,
  dialogField,
  downloadedBy,
  expectBalances,
  field,
  holdDatabase,
  importText,
  ledgerRows,
  move,
  panel,
  press,
  screenOf,
  serveDemo,
  status,
  storageOf,
} from './app.js'

const { visit, openTab } = serveDemo()

test('a transfer changes two envelopes and the ledger, and is still there after a reload', async () => {
  const page = await visit()
  await field(page, 'Note').fill('Birthday cake')
  await move(page, '19.99', { Tag: 'treat' })
  await expectSoon(field(page, 'Amount')).toHaveValue('')
  await expectBalances(page, { Unassigned: '$630.01', Groceries: '$335.79' })
  const shown = await screenOf(page)

  await page.reload()
  await expectSoon(ledgerRows(page).first()).toHaveText(/Birthday cake.*Unassigned → Groceries.*treat.*\$19\.99/)
  await expectSoon(status(page, 'Save status')).toHaveText('Saved')
  expect(await screenOf(page)).toEqual(shown)
})

test('a refusal is explained beside its field, and leaves the screen and the storage as they were', async () => {
  const page = await visit()
  await move(page, '1,000.00', { From: 'Income', To: 'Fun' })
  await expectBalances(page, { Fun: '$1,073.50' })
  const before = [await screenOf(page), await storageOf(page)]

  for (const [amount, To, name, reason] of [
    ['1073.51', 'Home', 'Amount', 'Fun would be overdrawn by $0.01.'],
    ['1073,51', 'Home', 'Amount', 'Fun would be overdrawn by $0.01.'],
    ['1,2,5', 'Home', 'Amount', 'Enter an amount, such as 12.50.'],
    ['1,050', 'Home', 'Amount', 'That can be read in two ways. Enter 1050, or at most two decimals.'],
    ['0', 'Home', 'Amount', 'Enter an amount above zero.'],
    ['5', 'Fun', 'To', 'Choose somewhere else for the money to go.'],
  ]) {
    await move(page, amount, { From: 'Fun', To })
    await expectSoon(field(page, name)).toHaveAccessibleDescription(reason)
    await expectSoon(field(page, 'Amount')).toHaveValue(amount)
  }
  expect([await screenOf(page), await storageOf(page)]).toEqual(before)
})

test('the edit dialog checks while one types, and nothing else sees its edits until they are saved', async () => {
  const page = await visit()
  const stored = await storageOf(page)
  await button(page, 'Edit Fun').click()
  await dialogField(page, 'Name').fill('')
  await expectSoon(dialogField(page, 'Name')).toHaveAccessibleDescription('Enter a name.')
  await button(page, 'Save').click()
  await dialogField(page, 'Name').fill('Hobbies')
  await expectSoon(page.locator('.envelope h3').last()).toHaveText('Fun')
  await button(page, 'Cancel').click()
  expect(await storageOf(page)).toEqual(stored)

  await button(page, 'Edit Fun').click()
  await expectSoon(dialogField(page, 'Name')).toHaveValue('Fun')
  await dialogField(page, 'Name').fill('Hobbies')
  await dialogField(page, 'Goal').clear()
  await dialogField(page, 'Goal').pressSequentially('250.5')
  await button(page, 'Save').click()
  await expectSoon(page.locator('.envelope').last()).toHaveText(/^Hobbies.*of \$250\.50$/)
  await expectSoon(ledgerRows(page).first()).toContainText('Hobbies')
})

test('a new envelope takes money, and once it is undone the transfer form chooses nothing in its place', async () => {
  const page = await visit()
  await button(page, 'New envelope').click()
  await dialogField(page, 'Name').fill('Holiday')
  await press(page, 'Enter')
  await move(page, '50', { To: 'Holiday' })
  await expectBalances(page, { Holiday: '$50.00' })
  await button(page, 'Undo').click({ clickCount: 2 })
  await expectSoon(page.locator('.envelope')).toHaveCount(5)
  expect(await field(page, 'To').locator('option:checked').innerText()).toBe('(removed)')
})

test('a tag is added once, whatever its case', async () => {
  const page = await visit()
  for (const tag of ['gift', 'GIFT']) {
    await page.getByLabel('New tag').fill(tag)
    await press(page, 'Enter')
  }
  await expectSoon(page.getByLabel('New tag')).toHaveAccessibleDescription('You already have that tag.')
  await button(page, 'Remove the tag work').click()
  expect(await panel(page, 'Tags').getByRole('listitem').allInnerTexts()).toEqual(['family', 'treat', 'gift'])
})

test('bills are listed by date, one that can’t be paid blocks no other, and each keeps its day of the month', async () => {
  const page = await visit()
  const names = () => page.locator('.bills p:first-child').allInnerTexts()
  await button(page, 'Pay Internet').click()
  await expectBalances(page, { Home: '$1,305.00' })
  await button(page, 'Pay Bus pass').click()
  await expectSoon(page.getByRole('alert')).toHaveText('Transport would be overdrawn by $7.00.')
  expect(await names()).toEqual(['Bus pass', 'Rent', 'Internet'])

  await button(page, 'Pay Rent').click()
  await expectBalances(page, { Home: '$105.00' })
  await expectSoon(page.getByRole('alert')).toHaveCount(0)
  await button(page, 'Remove the bill Bus pass').click()
  await button(page, 'New bill').click()
  await dialogField(page, 'Name').fill('Gym')
  await dialogField(page, 'Amount').fill('20')
  await dialogField(page, 'Next due').fill('2020-01-31')
  await button(page, 'Add bill').click()
  await button(page, 'Pay Gym').click()
  expect(await names()).toEqual(['Gym', 'Internet', 'Rent'])
  await expectSoon(page.locator('.bills li').first()).toContainText('Feb 29, 2020')
  await button(page, 'Pay Gym').click()
  await expectSoon(page.locator('.bills li').first()).toContainText('Mar 31, 2020')
})

test('a double click counts once, whatever has come under the pointer', async () => {
  const page = await visit()
  await move(page, '100', { To: 'Transport' })
  await button(page, 'Pay Internet').dblclick()
  await expectBalances(page, { Home: '$1,305.00', Transport: '$188.00' })
  await button(page, 'Remove the bill Bus pass').dblclick()
  await expectSoon(page.locator('.bills p:first-child')).toHaveText(['Rent', 'Internet'])
  await button(page, 'Remove the tag work').dblclick()
  await expectSoon(panel(page, 'Tags').getByRole('listitem')).toHaveText(['family', 'treat'])
  await field(page, 'Amount').fill('5')
  await button(page, 'Move money').dblclick()
  await button(page, 'New envelope').dblclick()
  await expectSoon(dialogField(page, 'Name')).toBeFocused()
  expect(await page.getByRole('alert').count()).toBe(0)
})

test('a double Enter pays once, good news makes way for a refusal, and a backup with two bills of one id is refused', async () => {
  const page = await visit()
  await button(page, 'Pay Internet').focus()
  await press(page, 'Enter', 'Enter')
  await move(page, '5')
  await expectBalances(page, { Home: '$1,305.00', Unassigned: '$645.00' })
  await move(page, '5000')
  await expectSoon(page.getByRole('alert')).toContainText('overdrawn')
  expect(await page.getByText('Moved $5.00.').count()).toBe(0)
  const backup = JSON.parse(await downloadedBy(page, 'Export'))
  backup.state.bills.push({ ...backup.state.bills.at(-1), name: 'Phone' })
  await importText(page, JSON.stringify(backup))
  await expectSoon(page.getByText('Two of its bills have the same id.')).toBeVisible()
})

test('the usual keys undo and redo, but not in a text field or behind a dialog', async () => {
  const page = await visit()
  await move(page, '50')
  await field(page, 'Note').pressSequentially('x')
  await press(page, 'Control+z')
  await expectSoon(field(page, 'Note')).toHaveValue('')
  await button(page, 'Edit Fun').click()
  await button(page, 'Cancel').press('Control+z')
  await button(page, 'Cancel').blur()
  await press(page, 'Control+z', 'Escape')
  await expectBalances(page, { Unassigned: '$600.00' })

  for (const [keys, Unassigned, rows] of [
    ['Control+z', '$650.00', '8 rows'],
    ['Control+Shift+Z', '$600.00', '9 rows'],
    ['Meta+z', '$650.00', '8 rows'],
    ['Control+y', '$600.00', '9 rows'],
  ]) {
    await press(page, keys)
    await expectBalances(page, { Unassigned })
    expect(await status(page, 'Size of the ledger').innerText()).toBe(rows)
  }
})

test('an export comes back by import, and a file that is damaged or makes up money is refused', async () => {
  const page = await visit()
  await move(page, '50')
  const exported = await screenOf(page)
  const text = await downloadedBy(page, 'Export')
  await button(page, 'Start over').click()
  await button(page, 'Delete my changes').click()
  await expectBalances(page, { Unassigned: '$650.00' })

  await importText(page, text.slice(0, 100))
  await expectSoon(panel(page, 'Notices')).toContainText('That file is not an exported budget.')
  await importText(page, text.replace('"balance":60000', '"balance":90000'))
  await expectSoon(panel(page, 'Notices')).toContainText('Unassigned holds $900.00, but the ledger says $600.00.')
  const backup = JSON.parse(text)
  for (const [change, reason] of [
    [{ bills: undefined }, 'That file is damaged: it has no bills.'],
    [{ tags: [5] }, 'That file is damaged: something is wrong with its tags.'],
    [{ envelopes: { fun: 'none' } }, 'That file is damaged: something is wrong with its envelopes.'],
    [{ bills: [null, null] }, 'That file is damaged: something is wrong with its bills.'],
    [{ ledger: 5 }, 'That file is damaged: something is wrong with its ledger.'],
  ] as const) {
    await importText(page, JSON.stringify({ ...backup, state: { ...backup.state, ...change } }))
    await expectSoon(panel(page, 'Notices')).toContainText(reason)
  }
  await expectBalances(page, { Unassigned: '$650.00' })

  // A long id makes the import too large for localStorage, so it waits for IndexedDB.
  await move(page, '1')
  await storageOf(page)
  const release = await holdDatabase(page)
  await importText(page, text.replaceAll('starter-0', 'x'.repeat(3_000_000)))
  await expectSoon(panel(page, 'Notices')).toContainText('Importing backup.json…')
  await expectSoon(page.getByRole('progressbar')).toBeVisible()
  await release()
  await expectSoon(panel(page, 'Notices')).toContainText('Imported backup.json.')
  expect(await screenOf(page)).toEqual(exported)
})

test('two tabs follow each other', async () => {
  const [first, second] = [await visit(), await openTab()]
  await move(first, '50')
  await expectBalances(second, { Unassigned: '$600.00' })
  await move(second, '25', { To: 'Fun' })
  await expectBalances(first, { Unassigned: '$575.00', Fun: '$98.50' })
  expect(await screenOf(first)).toEqual(await screenOf(second))
})

test('when two tabs spend the same money, one change is taken back and its tab says so', async () => {
  const [first, second] = [await visit(), await openTab()]
  const tabs = [first, second]
  await move(first, '50')
  await expectBalances(second, { Unassigned: '$600.00' })
  // While IndexedDB is busy, neither tab learns of the other's commit, which is what makes a race.
  const release = await holdDatabase(first)
  await move(first, '500', { To: 'Fun' })
  await move(second, '400', { To: 'Home' })
  await expectBalances(first, { Unassigned: '$100.00' })
  await expectBalances(second, { Unassigned: '$200.00' })
  await release()

  const told = () => Promise.all(tabs.map((tab) => tab.getByText('your change was taken back').count()))
  await expect.poll(async () => (await told()).toSorted(), { timeout: 5000 }).toEqual([0, 1])
  const [hasFirstLost] = await told()
  for (const tab of tabs) await expectBalances(tab, { Unassigned: hasFirstLost ? '$200.00' : '$100.00' })
  expect(await screenOf(first)).toEqual(await screenOf(second))
})

test('an open dialog merges with a transfer in another tab, and asks which side of a clash to keep', async () => {
  const [first, second] = [await visit(), await openTab()]
  await button(first, 'Edit Fun').click()
  await dialogField(first, 'Name').fill('Hobbies')
  await move(second, '10', { To: 'Fun' })
  await expectBalances(first, { Fun: '$83.50' })
  expect(await first.getByRole('alert').count()).toBe(0)

  await button(second, 'Edit Fun').click()
  await dialogField(second, 'Name').fill('Games')
  await press(second, 'Enter')
  await button(first, 'Take theirs').click()
  await expectSoon(dialogField(first, 'Name')).toHaveValue('Games')

  await dialogField(first, 'Name').fill('Hobbies')
  await button(second, 'Undo').click()
  await button(first, 'Keep mine').click()
  await expectSoon(dialogField(first, 'Name')).toBeFocused()
  await button(first, 'Save').click()
  for (const tab of [first, second]) await expectBalances(tab, { Hobbies: '$83.50' })
})
