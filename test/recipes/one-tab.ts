import { expect, test } from 'vitest'
import { click, eventually, faultsOf, open, reload, textOf } from './tabs.js'

const selectedIn = (tab) => tab.evaluate(() => document.querySelector('h1').textContent)
const add = (tab, ...titles) =>
  tab.evaluate((all) => recipe.store.auto.chats.push(...all.map((title) => ({ id: title, title }))), titles)

/** Runs in the page. It does what a browser does whose settings forbid site data. */
function forbidWebStorage() {
  for (const name of ['localStorage', 'sessionStorage'])
    Object.defineProperty(window, name, {
      get() {
        throw new DOMException('Access is denied', 'SecurityError')
      },
    })
}

export function oneTabTests(newOrigin) {
  test('each tab keeps its own chat through a reload, until another tab deletes it', async () => {
    const tab = await open(await newOrigin(), 'one-tab')
    expect(await selectedIn(tab)).toBe('No chats')
    await add(tab, 'A', 'B', 'C')
    await click(tab, 'A')
    const other = await open(tab.origin, 'one-tab')
    await eventually(() => textOf(other)).toBe('CABC')

    await add(tab, 'D')
    await eventually(() => textOf(other)).toBe('CABCD')
    await click(other, 'B')
    for (const each of [tab, other]) await reload(each)
    expect([await selectedIn(tab), await selectedIn(other)]).toEqual(['A', 'B'])

    await other.evaluate(() => void recipe.store.auto.chats.shift())
    await eventually(() => textOf(tab)).toBe('DBCD')
    expect(await selectedIn(other)).toBe('B')
    expect(await faultsOf(tab)).toEqual([])
  })

  test('without a storage the app still selects', async () => {
    const tab = await open(await newOrigin(forbidWebStorage), 'one-tab')
    await add(tab, 'A', 'B')
    await click(tab, 'A')
    await eventually(() => selectedIn(tab)).toBe('A')
    expect(await faultsOf(tab)).toEqual([])
  })
}
