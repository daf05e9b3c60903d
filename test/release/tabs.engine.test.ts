// One page, built on a release and on today's code, in real tabs of one origin.
import { describe, expect, test } from 'vitest'
import { PATIENT, agreedState, countedOrReported, inEach, stateOf } from '../persist/real-tabs.js'
import { useEngine } from '../support/engines/index.js'
import { OF_OLDER_FORMAT, OF_SAME_FORMAT, RELEASES } from '../support/releases.js'

const newOrigin = useEngine(new URL('../persist/page', import.meta.url), RELEASES)

/** Hybrid storage came with format 2. */
const storagesOf = (format) => ['local', 'indexedDb', ...(format >= 2 ? ['hybrid'] : [])]

/** The release's tab begins the save, as it does before a deploy. */
async function oldAndNew(commit, storage) {
  const origin = await newOrigin()
  const old = await origin.open(`${commit}/?storage=${storage}`)
  await old.evaluate(() => app.store.at('fields', 'first').setAsync('old'))
  await agreedState([old])
  const tabs = [old, await origin.open(`?storage=${storage}`)]
  await inEach(tabs, () => app.saved.ready)
  return tabs
}

describe.each(RELEASES)('[G18] release $commit', ({ commit, format }) => {
  test("is other code than today's tab runs", async () => {
    const scripts = await inEach(await oldAndNew(commit, 'local'), async () =>
      (await fetch(document.scripts[0].src)).text(),
    )
    expect(scripts[0] === scripts[1]).toBe(false)
  })

  describe.each(storagesOf(format))('on %s storage', (storage) => {
    test('leaves a save that opens whole', async () => {
      const [old, today] = await oldAndNew(commit, storage)
      await today.close()
      await old.evaluate(async () => {
        for (let n = 0; n < 600; n++) await app.store.mutateAsync('list', (list) => void list.push(n))
      })
      const shown = await agreedState([old])
      await old.close()
      expect([shown.list.length, await stateOf(await old.origin.open(today.address))]).toEqual([600, shown])
    })

    test("is followed by today's tab, which keeps its appends", async () => {
      const tabs = await oldAndNew(commit, storage)
      await tabs[0].evaluate(async () => {
        for (let n = 0; n < 100; n++) await app.store.mutateAsync('list', (list) => void list.push(n))
      })
      expect((await agreedState(tabs)).list).toHaveLength(100)
    })
  })

  describe.each(['local', 'indexedDb'])('on %s storage', (storage) => {
    test('is taken over by hybridStorage() as it writes, and each of its commits is kept or reported', async () => {
      const [old, today] = await oldAndNew(commit, storage)
      await today.close()
      await old.evaluate(() => {
        window.acknowledged = []
        const write = async (n) => {
          await app.store
            .at('fields', `old-${n}`)
            .setAsync(1)
            .then(() => acknowledged.push(`old-${n}`), String)
          setTimeout(write, 20, n + 1)
        }
        void write(0)
      })
      const moved = await old.origin.open('?storage=hybrid')
      await moved.evaluate(() => app.saved.ready.then(() => app.store.at('fields', 'moved').set(1)))
      await expect.poll(() => old.evaluate(() => app.saved.status.getState().phase), PATIENT).toBe('locked')
      const unaccounted = async () => {
        const reported = (await inEach([old, moved], () => [...app.conflicts, ...app.faults])).flat(2)
        const { fields } = await stateOf(moved)
        const ids = ['first', 'moved', ...(await old.evaluate(() => acknowledged))]
        return ids.filter((id) => !(id in fields) && !reported.some(({ path }) => path[1] === id))
      }
      await expect.poll(unaccounted, PATIENT).toEqual([])
      await old.reload()
      expect(await old.evaluate(() => app.saved.ready.then(() => app.errors))).toEqual(['SAVE_NEWER'])
    })
  })
})

describe.each(OF_OLDER_FORMAT)('[G18] release $commit, of an older format,', ({ commit, format }) => {
  describe.each(storagesOf(format))('on %s storage', (storage) => {
    test("is locked by the first commit of today's tab, and each of its own is kept or reported", async () => {
      const tabs = await oldAndNew(commit, storage)
      const acknowledged = await inEach(tabs, async (tab) => {
        const ids = []
        for (let n = 0; n < 50; n++) {
          await app.store
            .at('fields', `${tab}-${n}`)
            .setAsync(1)
            .then(
              () => ids.push(`${tab}-${n}`),
              () => {},
            )
          await new Promise((resolve) => setTimeout(resolve))
        }
        return ids
      })
      const unaccounted = async () => {
        const reported = (await inEach(tabs, () => app.conflicts)).flat(2).map(({ path }) => path[1])
        const { fields } = await stateOf(tabs[1])
        return acknowledged.flat().filter((id) => !(id in fields) && !reported.includes(id))
      }
      await expect.poll(unaccounted, PATIENT).toEqual([])
      await tabs[0].reload()
      const status = () => app.saved.ready.then(() => [app.saved.status.getState().phase, app.errors])
      expect([await tabs[0].evaluate(status), acknowledged[1].length > 40]).toEqual([['locked', ['SAVE_NEWER']], true])
    })
  })
})

describe.each(OF_SAME_FORMAT)("[G18] release $commit, of today's format,", ({ commit, format }) => {
  describe.each(storagesOf(format))('on %s storage', (storage) => {
    test("follows today's tab, and opens its save whole after a rollback", async () => {
      const [old, today] = await oldAndNew(commit, storage)
      await today.evaluate(async () => {
        for (let n = 0; n < 600; n++) await app.store.mutateAsync('list', (list) => void list.push(n))
      })
      const shown = await agreedState([old, today])
      await today.close()
      await old.reload()
      expect([shown.list.length, await stateOf(old), await old.evaluate(() => app.errors)]).toEqual([600, shown, []])
    })

    test("writes beside today's tab, and every append of both is kept", async () => {
      const tabs = await oldAndNew(commit, storage)
      await inEach(tabs, async (tab) => {
        for (let n = 0; n < 50; n++) {
          await app.store.mutateAsync('list', (list) => void list.push([tab, n]))
          await new Promise((resolve) => setTimeout(resolve))
        }
      })
      const { list } = await agreedState(tabs)
      const numbersOf = (tab) => list.filter(([author]) => author === tab).map(([, n]) => n)
      const all = Array.from({ length: 50 }, (_, n) => n)
      expect([numbersOf(0), numbersOf(1)]).toEqual([all, all])
      expect(await inEach(tabs, () => [...app.conflicts, ...app.errors])).toEqual([[], []])
    })

    test("races today's tab on one field, and each increment is counted or reported", async () => {
      const tabs = await oldAndNew(commit, storage)
      await inEach(tabs, async () => {
        for (let n = 0; n < 50; n++) {
          await app.store.at('count').setAsync((count) => count + 1)
          await new Promise((resolve) => setTimeout(resolve))
        }
      })
      expect(await countedOrReported(tabs)).toBe(100)
    })
  })
})
