import { expect, test } from 'vitest'
import { alertOf, click, eventually, forbidIndexedDb, open, reload, textOf } from './tabs.js'

const LOCKED = "Your notes can't be opened here. Reload the page."
const untilShown = (tab, text) => eventually(() => textOf(tab)).toBe(text)

export function loadTests(newOrigin) {
  async function openWithNotes(name, notes) {
    const tab = await open(await newOrigin(), name)
    await untilShown(tab, 'Notes: ')
    await tab.evaluate((all) => recipe.store.at('notes').set(all), notes)
    return tab
  }

  test('the placeholder shows until the save has loaded, and the initial state never does', async () => {
    const tab = await openWithNotes('load', ['tea'])
    await reload(tab)
    await untilShown(tab, 'Notes: tea')
    expect(await tab.evaluate(() => texts)).toEqual(['Loading…', 'Notes: tea'])
  })

  test('a newer release locks a running tab and its next load, and the notes stay', async () => {
    const tab = await openWithNotes('load', ['tea'])
    const newer = await open(tab.origin, 'load-newer')
    await untilShown(tab, LOCKED)
    await reload(tab)
    await untilShown(tab, LOCKED)
    await reload(newer)
    await untilShown(newer, 'Notes: tea')
    expect(await alertOf(tab)).toBe(LOCKED)
  })

  test('after a recovery the rest is shown, and what was set aside can be downloaded', async () => {
    const tooLong = 'a note that an earlier release allowed'
    const tab = await openWithNotes('load-looser', ['tea', tooLong, 'cake'])
    await tab.page.goto(await tab.evaluate(() => location.href.replace('load-looser', 'load')))
    await eventually(() => alertOf(tab)).toContain('Some notes could not be loaded')
    expect(await textOf(tab)).toContain('Notes: tea, cake')

    // The drivers share no way to read a download, so the link's target is read in its place.
    await tab.evaluate(() => {
      HTMLAnchorElement.prototype.click = async function () {
        window.downloaded = await (await fetch(this.href)).text()
      }
    })
    await click(tab, 'Download them')
    await eventually(() => tab.evaluate(() => window.downloaded ?? '')).toContain(tooLong)
  })

  test('without a storage the app is shown, with a warning', async () => {
    const tab = await open(await newOrigin(forbidIndexedDb), 'load')
    await untilShown(tab, 'Your changes may not be saved.Notes: ')
    expect(await alertOf(tab)).toBe('Your changes may not be saved.')
  })
}

export function suspenseTests(newOrigin) {
  test('the fallback shows until a save has loaded, at the start and after a switch', async () => {
    const tab = await open(await newOrigin(), 'suspense')
    await untilShown(tab, 'Notes: ')
    await tab.evaluate(() => recipe.store.at('notes').set(['tea']))
    await reload(tab)
    await untilShown(tab, 'Notes: tea')
    expect(await tab.evaluate(() => texts)).toEqual(['Loading…', 'Notes: tea'])

    await tab.evaluate(() => recipe.saved.switchTo('other'))
    await untilShown(tab, 'Notes: ')
    const duringSwitch = await tab.evaluate(async () => {
      const switched = recipe.saved.switchTo('notes')
      await Promise.resolve()
      const { innerText } = document.getElementById('root')
      await switched
      return innerText.trim()
    })
    expect(duringSwitch).toBe('Loading…')
    await untilShown(tab, 'Notes: tea')
  })

  test('a locked save ends the wait with a message', async () => {
    const newer = await open(await newOrigin(), 'load-newer')
    await untilShown(newer, 'Notes: ')
    await newer.evaluate(() => recipe.store.at('notes').setAsync(['tea']))
    const tab = await open(newer.origin, 'suspense')
    await untilShown(tab, LOCKED)
    expect(await tab.evaluate(() => texts)).toEqual(['Loading…', LOCKED])
  })
}
