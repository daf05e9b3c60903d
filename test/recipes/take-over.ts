import { expect, test } from 'vitest'
import { alertOf, eventually, forbidIndexedDb, open, reload, textOf } from './tabs.js'

const oldText = (...texts) => JSON.stringify(texts.map((text, index) => ({ id: `${index}`, text })))
const OLD = oldText('tea', 'cake')

const writeOld = (tab, text) => tab.evaluate((old) => localStorage.setItem('old-notes', old), text)
const oldIn = (tab) => tab.evaluate(() => localStorage.getItem('old-notes'))

/** Runs in the page. While `fault` in sessionStorage names one of these, that step fails. */
function installFaults() {
  const { setItem, removeItem } = Storage.prototype
  const fault = sessionStorage.getItem('fault')
  Storage.prototype.setItem = function (key, text) {
    if (fault === 'saving' && this === localStorage) throw new DOMException('It is full', 'QuotaExceededError')
    setItem.call(this, key, text)
  }
  Storage.prototype.removeItem = function (key) {
    if (fault === 'deleting' && key === 'old-notes') throw new Error('The page has died.')
    removeItem.call(this, key)
  }
  if (fault === 'saving')
    for (const method of ['put', 'add'])
      IDBObjectStore.prototype[method] = () => {
        throw new DOMException('It is full', 'QuotaExceededError')
      }
}

/** Runs in the page. Each tab reads the original, as if the other's deletion had yet to reach it. */
function hideDeletion() {
  const { removeItem } = Storage.prototype
  Storage.prototype.removeItem = function (key) {
    if (key !== 'old-notes') removeItem.call(this, key)
  }
}

export function takeOverTests(newOrigin) {
  async function upgrade(old, { initScript, fault = '' } = {}) {
    const tab = await open(await newOrigin(initScript), 'take-over')
    await writeOld(tab, old)
    await reloadWith(tab, fault)
    return tab
  }

  async function reloadWith(tab, fault) {
    await tab.evaluate((step) => sessionStorage.setItem('fault', step), fault)
    await reload(tab)
  }

  async function clearAndReload(tab) {
    await tab.evaluate(() => recipe.saved.clear())
    await reload(tab)
  }

  test('the notes are taken over and the original is deleted, so a clear is for good', async () => {
    const tab = await upgrade(OLD)
    expect(await textOf(tab)).toBe('Notes: tea, cake')
    expect(await oldIn(tab)).toBe(null)
    await reload(tab)
    expect(await textOf(tab)).toBe('Notes: tea, cake')
    await clearAndReload(tab)
    expect(await textOf(tab)).toBe('Notes: ')
  })

  test('damaged, invalid and differing old data is kept whole, until a clear', async () => {
    const tab = await upgrade(OLD)
    const unusable = [OLD.slice(0, -5), '{}', oldText('tea', 'cake', 'jam', 'x'.repeat(21)), oldText('green tea')]
    for (const old of unusable) {
      await writeOld(tab, old)
      await reload(tab)
    }
    expect(await oldIn(tab)).toBe(null)
    await reload(tab)
    expect(await textOf(tab)).toBe(`These old notes could not be taken over: ${unusable.join()}Notes: tea, cake`)
    await clearAndReload(tab)
    expect(await textOf(tab)).toBe('Notes: ')
  })

  test('a load that stops before or after the commit keeps the original, and the next one finishes', async () => {
    const tab = await upgrade(OLD, { initScript: installFaults, fault: 'saving' })
    expect(await alertOf(tab)).toContain("can't be opened now")
    expect(await oldIn(tab)).toBe(OLD)
    await reloadWith(tab, 'deleting')
    expect(await tab.evaluate(() => recipe.store.value.notes.size)).toBe(2)
    expect(await oldIn(tab)).toBe(OLD)
    await reloadWith(tab, '')
    expect(await textOf(tab)).toBe('Notes: tea, cake')
    expect(await oldIn(tab)).toBe(null)
  })

  test('where nothing can be saved, the notes are shown and the original stays', async () => {
    const tab = await upgrade(OLD, { initScript: forbidIndexedDb })
    expect(await textOf(tab)).toBe('Notes: tea, cake')
    expect(await oldIn(tab)).toBe(OLD)
  })

  test.each(['take-over', 'take-over-indexed-db'])('two tabs at once get each note once: %s', async (name) => {
    const origin = await newOrigin(hideDeletion)
    const tabs = [await open(origin, name), await open(origin, name)]
    await writeOld(tabs[0], OLD)
    await eventually(() => oldIn(tabs[1])).toBe(OLD)
    await Promise.all(tabs.map(reload))
    for (const tab of tabs) await eventually(() => textOf(tab)).toBe('Notes: tea, cake')
    await reload(tabs[0])
    expect(await textOf(tabs[0])).toBe('Notes: tea, cake')
  })
}
