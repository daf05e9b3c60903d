// Real tabs on each kind of storage.
import { describe, expect, test } from 'vitest'
import { ENGINE, useEngine } from '../../support/engines/index.js'
import { SOUND, audit } from '../../support/ledger.js'
import { sleep } from '../../support/time.js'
import { PATIENT, inEach, stateOf } from '../real-tabs.js'

const newOrigin = useEngine(new URL('page', import.meta.url))

async function openTabs(count, storage) {
  const origin = await newOrigin()
  const tabs = []
  while (tabs.length < count) tabs.push(await origin.open(`?storage=${storage}`))
  await inEach(tabs, () => app.saved.ready)
  return tabs
}

const idsOf = async (tab) => Object.keys((await stateOf(tab)).notes)

test.each(['localStorage', 'IndexedDB', 'idb-keyval', 'localforage'])(
  '[G13] [G14] on %s, each acknowledged commit is kept, reported or set aside, as tabs come and go with other rules',
  async (storage) => {
    const tabs = await openTabs(2, storage)
    const { origin, address } = tabs[0]
    const accounts = { acknowledged: [], reported: [], cleared: [] }
    const codes = []
    async function retire(tab) {
      const told = await tab.evaluate(() => (app.saved.dispose(), [app.acknowledged, app.reported, app.codes]))
      ;[accounts.acknowledged, accounts.reported, codes].forEach((list, at) => list.push(...told[at]))
      await tab.close()
    }
    for (const [round, rules] of ['strict', 'loose', 'strict'].entries()) {
      const burst = async (prefix) => {
        const kinds = ['short', 'count', 'long', 'move', 'medium', 'count', 'short']
        for (let n = 0; n < 20; n++) {
          await app.mark(`${prefix}-${n}`, kinds[(n + prefix.charCodeAt(0)) % kinds.length])
          await new Promise((resolve) => setTimeout(resolve))
        }
      }
      await Promise.all(tabs.map((tab, index) => tab.evaluate(burst, `${'ab'[index]}${round}`)))
      await retire(tabs.shift())
      tabs.push(await origin.open(`${address}&rules=${rules}`))
    }
    for (const tab of tabs) await retire(tab)
    const last = await origin.open(address)
    const look = async () => {
      const reported = [...accounts.reported, ...(await last.evaluate(() => app.reported))]
      return audit({ ...accounts, reported, state: await stateOf(last) })
    }
    await expect.poll(look, PATIENT).toEqual(SOUND)
    expect([accounts.acknowledged.length > 60, codes.includes('SAVE_DAMAGED')]).toEqual([true, true])
  },
)

test('[G14] two tabs that begin a save in the same moment keep both commits, and take neither for a clear', async () => {
  const tabs = await openTabs(2, 'localStorage')
  await inEach(tabs, () => void (window.apps = Array.from({ length: 8 }, (_, round) => openApp(`round ${round}`))))
  for (let round = 0; round < 8; round++) {
    const commitAt = (time, at, id) => {
      void localStorage.length
      while (Date.now() < time);
      void apps[at].mark(id)
    }
    const time = Date.now() + 300
    await Promise.all(tabs.map((tab, index) => tab.evaluate(commitAt, time, round, 'ab'[index])))
  }
  const look = () =>
    inEach(tabs, () =>
      apps.map(({ store, origins }) => [Object.keys(store.value.notes).sort(), origins.includes('reset')]),
    )
  await expect.poll(look, PATIENT).toEqual(Array(2).fill(Array(8).fill([['a', 'b'], false])))
})

test('[G14] two tabs on idb-keyval make 200 of 2 × 100 increments', async () => {
  const tabs = await openTabs(2, 'idb-keyval')
  await inEach(tabs, async () => {
    for (let n = 0; n < 100; n++) await app.store.mutateAsync((draft) => void draft.count++)
  })
  await expect
    .poll(() => inEach(tabs, () => [app.store.value.count, app.codes]), PATIENT)
    .toEqual(Array(2).fill([200, []]))
})

test('a save in cookies takes one cookie, and a commit that does not fit in it is refused', async () => {
  const [tab] = await openTabs(1, 'cookies')
  const { refusal, acknowledged, names } = await tab.evaluate(async () => {
    let outcome = 'ok'
    for (let n = 0; n < 70 && outcome === 'ok'; n++) outcome = await app.mark(`n${n}`)
    return { refusal: outcome, acknowledged: app.acknowledged, names: document.cookie.match(/[^ ;]+(?==)/g) }
  })
  await tab.reload()
  expect([refusal, names, acknowledged.length > 20, await idsOf(tab)]).toEqual([
    // WebKit on Linux lets a page set a cookie of any size.
    ENGINE === 'webkit' ? 'ok' : 'STORAGE_FULL',
    ['app'],
    true,
    acknowledged,
  ])
  // Cookies belong to the host, whatever its port.
  await tab.evaluate(() => app.saved.clear())
})

test('a save that fills 60% of localStorage takes a euro sign', async () => {
  const [tab] = await openTabs(1, 'localStorage')
  const outcomes = await tab.evaluate(async () => {
    const results = [await app.attempt((draft) => void (draft.padding = 'k'.repeat(3e6))), await app.mark('5 €')]
    for (let n = 0; n < 600; n++) results.push(await app.attempt((draft) => void draft.count++))
    return [...new Set(results)]
  })
  await expect.poll(() => tab.evaluate(() => localStorage.length), PATIENT).toBeLessThan(200)
  await tab.reload()
  expect([outcomes, await idsOf(tab)]).toEqual([['ok'], ['5 €']])
})

describe('on IndexedDB', () => {
  const stopInRecipe = () => {
    const stop = () => {
      for (const end = Date.now() + 6000; Date.now() < end;);
    }
    window.outcome = app.attempt(async (draft) => {
      await new Promise((resolve) => setTimeout(resolve, 100))
      stop()
      draft.count++
    })
  }

  async function timedMark(tab) {
    const [outcome, ms] = await tab.evaluate(async () => {
      const start = Date.now()
      return [await app.mark('other'), Date.now() - start]
    })
    return [outcome, ms < 5000]
  }

  test('a tab that has stopped in its turn holds up no other, and its own commit is then refused', async () => {
    const [stopped, other] = await openTabs(2, 'IndexedDB')
    await other.evaluate(
      () =>
        void new BroadcastChannel('test').addEventListener('message', async () => {
          const start = Date.now()
          window.result = [await app.mark('other'), Date.now() - start < 5000]
        }),
    )
    await stopped.evaluate(
      `() => { (${stopInRecipe})(); setTimeout(() => new BroadcastChannel('test').postMessage(0), 50) }`,
    )
    await sleep(6500)
    expect([await other.evaluate(() => window.result), await stopped.evaluate(() => outcome)]).toEqual([
      ['ok', true],
      'SAVE_CHANGED',
    ])
  })

  test('a tab that awaits something in its turn keeps it', async () => {
    const [slow, other] = await openTabs(2, 'IndexedDB')
    await slow.evaluate(
      () =>
        new Promise((begun) => {
          window.outcome = app.attempt(async (draft) => {
            await new Promise((resolve) => begun(setTimeout(resolve, 4000)))
            draft.count++
          })
        }),
    )
    await other.evaluate(() => app.store.at('count').setAsync((count) => count + 1))
    expect([await slow.evaluate(() => outcome), (await stateOf(other)).count]).toEqual(['ok', 2])
  })

  test('a tab that leaves during its writes holds up no other', async () => {
    const [leaving, other] = await openTabs(2, 'IndexedDB')
    await leaving.evaluate(() => {
      for (let n = 0; n < 1000; n++) void app.mark(`n${n}`)
      setTimeout(() => location.assign('?storage=localStorage'), 100)
    })
    await sleep(300)
    expect(await timedMark(other)).toEqual(['ok', true])
  })

  // Only Chromium's driver lets one tab be used while another shows a dialog.
  test.each(ENGINE === 'chromium' ? ['in the middle of a write'] : [])(
    'a tab that shows an alert %s holds up no other',
    async () => {
      const [alerting, other] = await openTabs(2, 'IndexedDB')
      const shown = new Promise((resolve) => alerting.page.once('dialog', resolve))
      await alerting.evaluate(async () => {
        for (const id of ['first', 'second']) await app.mark(id)
        const { add } = IDBObjectStore.prototype
        IDBObjectStore.prototype.add = function (...args) {
          queueMicrotask(() => alert('Saved'))
          return add.apply(this, args)
        }
        setTimeout(() => (window.outcome = app.mark('third')))
      })
      const dialog = await shown
      expect(await timedMark(other)).toEqual(['ok', true])
      await dialog.accept()
      expect([await alerting.evaluate(() => outcome), await idsOf(other)]).toEqual([
        'ok',
        ['first', 'second', 'third', 'other'],
      ])
    },
  )

  test('a deleted database is reported, and the next commits are saved', async () => {
    const tabs = await openTabs(2, 'IndexedDB')
    await tabs[0].evaluate(() => app.mark('old'))
    await tabs[1].evaluate(
      () => new Promise((done) => indexedDB.deleteDatabase('mutguard').addEventListener('success', () => done())),
    )
    for (const [index, tab] of tabs.entries())
      expect(await tab.evaluate((id) => app.mark(id), `new ${index}`)).toBe('ok')
    expect([
      await idsOf(tabs[1]),
      await tabs[0].evaluate(() => [app.reported, app.saved.status.getState().phase]),
    ]).toEqual([
      ['new 0', 'new 1'],
      [['old'], 'ready'],
    ])
  })

  test("a service worker's commit reaches the page", async () => {
    const [tab] = await openTabs(1, 'IndexedDB')
    await tab.evaluate(async () => {
      const { installing } = await navigator.serviceWorker.register(workerUrl)
      installing.addEventListener(
        'statechange',
        () => installing.state === 'activated' && installing.postMessage('worker'),
      )
    })
    await expect.poll(() => idsOf(tab), PATIENT).toEqual(['worker'])
  })
})
