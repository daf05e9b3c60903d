import { afterAll, beforeAll, expect, test } from 'vitest'
import { startSite } from '../../support/browser.js'

let site
beforeAll(async () => void (site = await startSite(new URL('page', import.meta.url))))
afterAll(() => site.close())

/** Types between the two letters that each field starts with. */
async function typeInMiddle(id, text) {
  const page = await site.open()
  const field = page.locator(`#${id}`)
  await field.press('End')
  await field.press('ArrowLeft')
  await page.keyboard.type(text, { delay: 8 })
  return { page, read: () => field.evaluate((input) => [input.value, input.selectionStart]) }
}

test.each(['useGuarded', 'useTransaction', 'guarded'])('typing through %s leaves the caret in place', async (id) => {
  const { read } = await typeInMiddle(id, 'bc')
  expect(await read()).toEqual(['abcd', 3])
})

test('a form that saves each keystroke to slow storage keeps the caret and every letter', async () => {
  const { page, read } = await typeInMiddle('autosave', '0123456789')
  await page.locator('output', { hasText: 'a0123456789d' }).waitFor()
  expect(await read()).toEqual(['a0123456789d', 11])
})

test('a field whose state is set late does lose its caret', async () => {
  const { read } = await typeInMiddle('late', 'b')
  await expect.poll(read, { timeout: 30_000 }).toEqual(['abd', 3])
})
