import { expect, test } from 'vitest'
import { useEngine } from '../support/engines/index.js'

const newOrigin = useEngine(new URL('page', import.meta.url))
const PATIENT = { timeout: 30_000 }

/** Types between the two letters that each field starts with. */
async function typeInMiddle(id, text) {
  const tab = await (await newOrigin()).open()
  const read = () => tab.evaluate((name) => window[name] && [window[name].value, window[name].selectionStart], id)
  await expect.poll(read, PATIENT).toBeDefined()
  await tab.focus(`#${id}`)
  await tab.press('End')
  await tab.press('ArrowLeft')
  await tab.type(text)
  return { tab, read }
}

test.each(['useGuarded', 'useTransaction', 'guarded'])('typing through %s leaves the caret in place', async (id) => {
  const { read } = await typeInMiddle(id, 'bc')
  expect(await read()).toEqual(['abcd', 3])
})

test('[G9] a form that saves each keystroke to slow storage keeps the caret and every letter', async () => {
  const { tab, read } = await typeInMiddle('autosave', '0123456789')
  await expect.poll(() => tab.evaluate(() => document.querySelector('output').value), PATIENT).toBe('a0123456789d')
  expect(await read()).toEqual(['a0123456789d', 11])
})

test('a field whose state is set late does lose its caret', async () => {
  const { read } = await typeInMiddle('late', 'b')
  await expect.poll(read, PATIENT).toEqual(['abd', 3])
})
