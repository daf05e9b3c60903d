// One page, built on a release and on today's code, in real tabs of one origin.
import { describe, expect, test } from 'vitest'
import { agreedState, countedOrReported, inEach, stateOf } from '../persist/real-tabs.js'
import { useEngine } from '../support/engines/index.js'
import { RELEASES } from '../support/releases.js'

const newOrigin = useEngine(new URL('../persist/page', import.meta.url), RELEASES)

describe.each(RELEASES)('[G18] release $commit', ({ commit }) => {
  /** The release's tab begins the save, as it does before a deploy. */
  async function oldAndNew(storage) {
    const origin = await newOrigin()
    const old = await origin.open(`${commit}/?storage=${storage}`)
    await old.evaluate(() => app.store.at('fields', 'first').setAsync('old'))
    await agreedState([old])
    const tabs = [old, await origin.open(`?storage=${storage}`)]
    await inEach(tabs, () => app.saved.ready)
    return tabs
  }

  test("is other code than today's tab runs", async () => {
    const scripts = await inEach(await oldAndNew('local'), async () => (await fetch(document.scripts[0].src)).text())
    expect(scripts[0] === scripts[1]).toBe(false)
  })

  describe.each(['local', 'indexedDb'])('on %s storage', (storage) => {
    test('leaves a save that opens whole', async () => {
      const [old, today] = await oldAndNew(storage)
      await today.close()
      await old.evaluate(async () => {
        for (let n = 0; n < 600; n++) await app.store.mutateAsync('list', (list) => void list.push(n))
      })
      const shown = await agreedState([old])
      await old.close()
      expect([shown.list.length, await stateOf(await old.origin.open(today.address))]).toEqual([600, shown])
    })

    test("runs beside today's tab, and each keeps the other's appends", async () => {
      const tabs = await oldAndNew(storage)
      await inEach(tabs, async (tab) => {
        for (let n = 0; n < 100; n++) {
          await app.store.mutateAsync('list', (list) => void list.push([tab, n]))
          if (n % 10 === 0) await new Promise((resolve) => setTimeout(resolve))
        }
      })
      const { list, fields } = await agreedState(tabs)
      const numbersOf = (tab) => list.filter(([author]) => author === tab).map(([, n]) => n)
      const all = Array.from({ length: 100 }, (_, n) => n)
      expect([fields, numbersOf(0), numbersOf(1)]).toEqual([{ first: 'old' }, all, all])
    })

    test("races with today's tab on a counter, and each increment is counted or reported", async () => {
      const tabs = await oldAndNew(storage)
      await inEach(tabs, async () => {
        for (let n = 0; n < 100; n++) {
          await app.store.at('count').setAsync((count) => count + 1)
          if (n % 5 === 0) await new Promise((resolve) => setTimeout(resolve))
        }
      })
      expect(await countedOrReported(tabs)).toBe(200)
    })
  })
})
