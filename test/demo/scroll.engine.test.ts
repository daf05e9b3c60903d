import { expect, test } from 'vitest'
import { ENGINE, useEngine } from '../support/engines/index.js'

const newOrigin = useEngine(new URL('../../demo/', import.meta.url))

const PATIENCE = { timeout: 120_000, interval: 250 }
const textOf = (tab, selector) => tab.evaluate((chosen) => document.querySelector(chosen)?.textContent, selector)

async function openDemo() {
  const tab = await (await newOrigin()).open()
  await expect.poll(() => textOf(tab, '.ledger output'), PATIENCE).toBe('8 rows')
  return tab
}

/** The places of the rows that are wholly in view. */
function rowsInView() {
  const list = document.querySelector('.windowed')
  const { top, bottom } = list.getBoundingClientRect()
  const rows = [...list.querySelectorAll('li')].filter((row) => {
    const box = row.getBoundingClientRect()
    return box.top >= top - 2 && box.bottom <= bottom + 2
  })
  return rows.map((row) => Number(row.getAttribute('aria-posinset')))
}

const eightFrom = (first) => Array.from({ length: 8 }, (_, index) => first + index)

test('the ledger scrolls through 100,000 rows, right to the last', { timeout: 300_000 }, async () => {
  const tab = await openDemo()
  await tab.focus('.ledger .panel-head button')
  await tab.press('Enter')
  await expect.poll(() => textOf(tab, '.ledger output'), PATIENCE).toBe('100,008 rows')

  await tab.evaluate(() => {
    const list = document.querySelector('.windowed')
    list.scrollTop = 70_000 * list.querySelector('li').offsetHeight
  })
  await expect.poll(() => tab.evaluate(rowsInView), PATIENCE).toEqual(eightFrom(70_001))

  await tab.focus('.windowed')
  await tab.press('End')
  await expect.poll(() => tab.evaluate(rowsInView), PATIENCE).toEqual(eightFrom(100_001))
  expect(await textOf(tab, '[aria-posinset="100008"] p')).toBe('Wages')
  expect(await tab.evaluate(() => document.querySelectorAll('.windowed li').length)).toBeLessThanOrEqual(24)
})

/** Of each part of the page or the inspector that scrolls, whether its scrollbar takes room of its own. */
function scrollbars() {
  const roots = [document.body, document.querySelector('mutguard-inspector').shadowRoot]
  const scrolling = roots
    .flatMap((root) => [...root.querySelectorAll('*')])
    .filter((part) => getComputedStyle(part).overflowY === 'auto' && part.scrollHeight > part.clientHeight)
  return Object.fromEntries(scrolling.map((part) => [part.className, part.offsetWidth - part.clientWidth > 4]))
}

// The other engines paint their overlay scrollbars in the right order.
test.runIf(ENGINE === 'webkit')('no scrollbar is an overlay, which WebKit would paint over a dialog', async () => {
  const tab = await openDemo()
  await tab.evaluate(() => {
    document.querySelector('.bills .button').click()
    for (let count = 0; count < 30; count++) document.querySelector('.experiment button').click()
    document.querySelector('mutguard-inspector').shadowRoot.querySelector('.launcher').click()
  })
  await expect
    .poll(() => tab.evaluate(scrollbars), { timeout: 20_000 })
    .toEqual({ windowed: true, rows: true, detail: true })
})
