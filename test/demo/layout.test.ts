// Nothing that floats may hide the budget or its controls.
import { type Locator, expect as expectSoon } from '@playwright/test'
import { describe, expect, test } from 'vitest'
import { addEnvelope, button, field, importText, ledgerRows, move, panel, press, serveDemo } from './app.js'

const { visit } = serveDemo()

const boxesOf = (locator: Locator) =>
  locator.evaluateAll((all) => all.map((one) => ({ ...one.getBoundingClientRect().toJSON(), text: one.textContent })))
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom

describe.each([320, 390, 768, 1024, 1280])('at %i px', (width) => {
  const viewport = { width, height: 700 }

  test('no notice covers the budget, a tool or the status, and good news moves nothing', async () => {
    const page = await visit({ viewport })
    await page.clock.install({ time: 0 })
    await page.clock.pauseAt(60_000)
    const total = await boxesOf(page.locator('.total'))
    async function covered() {
      await page.evaluate(() => scrollTo(0, 0))
      const [notices, others] = await Promise.all(
        ['.notice', 'main, .toolbar button, header output'].map((parts) => boxesOf(page.locator(parts))),
      )
      return others.filter((other) => notices.some((notice) => overlap(notice, other)))
    }

    await move(page, '50')
    await button(page, 'Undo').click()
    await expectSoon(panel(page, 'Notices')).toHaveText('Undone: move $50.00')
    expect(await covered()).toEqual([])
    expect(await boxesOf(page.locator('.total'))).toEqual(total)

    await importText(page, 'not a budget')
    await expectSoon(panel(page, 'Notices')).toContainText('Could not import')
    expect(await covered()).toEqual([])
  })

  test('the inspector’s button is beside every control, wherever the page is scrolled', async () => {
    const page = await visit({ viewport })
    await button(page, 'Overdraw an envelope').click()
    const launcher = await button(page, 'Open the mutguard inspector: 1 refused or leaked').boundingBox()
    const controls = await boxesOf(page.locator('main :is(button, input, select, .windowed), footer a'))
    expect(controls.length).toBeGreaterThan(20)
    expect(controls.filter(({ right }) => right > launcher.x)).toEqual([])
  })
})

test('on a phone the longest row shows whole, and a large balance keeps to one line', async () => {
  const page = await visit()
  const [from, to, tag] = ['Holidays and other trips', 'Presents for the cousins', 'for the summer of twenty']
  await page.getByLabel('New tag').fill(tag)
  await press(page, 'Enter')
  for (const name of [from, to]) await addEnvelope(page, name)
  await move(page, '1000000', { From: 'Income', To: from })
  await move(page, '1000000', { To: to })
  await field(page, 'Note').fill('The deposit for the cottage by the lake, and for both boats.')
  await move(page, '1000', { From: from, To: to, Tag: tag })
  await expectSoon(ledgerRows(page).first().getByText(tag)).toBeVisible()

  for (const width of [390, 320]) {
    await page.setViewportSize({ width, height: 700 })
    await expectSoon(page.locator('.windowed.narrow')).toBeVisible()
    await expectSoon(ledgerRows(page).first().getByText(tag)).toBeVisible()
    const cutOff = await page
      .locator('.windowed li, .windowed p, .summary, .balance, .bills li')
      .evaluateAll((all) =>
        all
          .filter((one) => one.scrollWidth > one.clientWidth || one.scrollHeight > one.clientHeight + 1)
          .map((one) => one.textContent),
      )
    expect(cutOff).toEqual([])
    const lines = await page
      .locator('.total, .balance')
      .evaluateAll((all) => all.map((one) => Math.floor(one.clientHeight / parseFloat(getComputedStyle(one).fontSize))))
    expect(new Set(lines)).toEqual(new Set([1]))
  }
})
