import { expect, test } from 'vitest'
import { alertOf, click, eventually, faultsOf, open, reload, stateOf, textOf } from './tabs.js'

const labelled = (label) => `[aria-label=${label}]`
const valueOf = (tab, label) => tab.evaluate((selector) => document.querySelector(selector).value, labelled(label))

async function retype(tab, label, text) {
  await tab.focus(labelled(label))
  await tab.evaluate(() => document.activeElement.select())
  await tab.press('Backspace')
  for (const key of text) await tab.press(key)
}

export function formTests(newOrigin) {
  test('a text, a number, a checkbox and a select commit as their types, and show an issue once they are left', async () => {
    const tab = await open(await newOrigin(), 'inputs')
    await retype(tab, 'Age', '')
    expect([await valueOf(tab, 'Age'), await alertOf(tab)]).toEqual(['', null])
    await retype(tab, 'Name', 'bo')
    await eventually(() => alertOf(tab)).toBe('Enter an age')
    await retype(tab, 'Age', '1.05')
    await tab.evaluate(() => {
      document.querySelector('[type=checkbox]').click()
      const select = Object.assign(document.querySelector('select'), { value: 'pro' })
      select.dispatchEvent(new Event('change', { bubbles: true }))
    })
    await click(tab, 'Save')
    await eventually(() => stateOf(tab)).toEqual({ profile: { name: 'bo', age: 1.05, isPublic: true, plan: 'pro' } })
    expect(await faultsOf(tab)).toEqual([])
  })

  test('a blank form gives its issue, and then adds one row after another', async () => {
    const tab = await open(await newOrigin(), 'new-row')
    await click(tab, 'Add')
    await eventually(() => alertOf(tab)).toBe('Enter a title')
    for (const title of 'ab') {
      await retype(tab, 'Title', title)
      await click(tab, 'Add')
      await eventually(() => valueOf(tab, 'Title')).toBe('')
    }
    expect(await alertOf(tab)).toBe(null)
    expect(await tab.evaluate(() => [...recipe.store.value.todos.values()])).toEqual([{ title: 'a' }, { title: 'b' }])
  })
}

export function hookFormTests(newOrigin) {
  const profile = (name, city) => ({ profile: { name, address: { city }, tags: ['a'] } })
  async function twoTabs() {
    const origin = await newOrigin()
    const other = await open(origin, 'hook-form')
    const write = (...args) =>
      other.evaluate(([value, ...path]) => recipe.store.at('profile', ...path).set(value), args)
    return { tab: await open(origin, 'hook-form'), write }
  }

  test('shows our issues at its fields, follows the typing, and can be edited and saved again and again', async () => {
    const tab = await open(await newOrigin(), 'hook-form')
    await retype(tab, 'City', '')
    await click(tab, 'Save')
    const besideCity = () => tab.evaluate(() => document.querySelector('[aria-label=City] + [role=alert]')?.textContent)
    await eventually(besideCity).toBe('Enter a city')
    for (const city of ['oslo', 'bern']) {
      await retype(tab, 'City', city)
      await eventually(() => alertOf(tab)).toBe(null)
      await click(tab, 'Save')
      await eventually(() => stateOf(tab)).toEqual(profile('Ada', city))
    }
    expect(await faultsOf(tab)).toEqual([])
    await reload(tab)
    expect(await valueOf(tab, 'City')).toBe('bern')
  })

  test("shows another tab's change to another field, keeps the caret, and saves both", async () => {
    const { tab, write } = await twoTabs()
    await retype(tab, 'Name', 'bo')
    await tab.evaluate(() => document.activeElement.setSelectionRange(1, 1))
    await write('Oslo', 'address', 'city')
    await eventually(() => valueOf(tab, 'City')).toBe('Oslo')
    await tab.press('r')
    await click(tab, 'Save')
    await eventually(() => stateOf(tab)).toEqual(profile('bro', 'Oslo'))
    expect(await faultsOf(tab)).toEqual([])
  })

  test('keeps both a key and a commit that is made in the same event', async () => {
    const tab = await open(await newOrigin(), 'hook-form')
    await tab.evaluate(() => {
      addEventListener('input', () => recipe.store.at('profile', 'address', 'city').set('Oslo'), { capture: true })
    })
    await retype(tab, 'Name', 'bo')
    await click(tab, 'Save')
    await eventually(() => stateOf(tab)).toEqual(profile('bo', 'Oslo'))
    expect(await valueOf(tab, 'City')).toBe('Oslo')
  })

  test.each([
    ['Keep mine', 'bo'],
    ['Take theirs', 'Cy'],
  ])("does not overwrite another tab's change to the same field, until %s", async (choice, name) => {
    const { tab, write } = await twoTabs()
    await retype(tab, 'City', 'bern')
    await retype(tab, 'Name', 'bo')
    await write('Cy', 'name')
    await eventually(() => textOf(tab)).toContain('changed elsewhere')
    await click(tab, 'Save')
    await eventually(() => alertOf(tab)).toBe('Another commit changed this first.')
    expect([await stateOf(tab), await valueOf(tab, 'Name')]).toEqual([profile('Cy', 'Rome'), 'bo'])
    await click(tab, choice)
    await eventually(() => valueOf(tab, 'Name')).toBe(name)
    await click(tab, 'Save')
    await eventually(() => stateOf(tab)).toEqual(profile(name, 'bern'))
  })
}
