// Runtimes that lack a global, as Hermes does.
import fc from 'fast-check'
import { MutGuard, createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { rejectionOf, thrownBy } from './support/errors.js'
import { runsOf } from './support/runs.js'
import { asyncStorage, start, threeMethods } from './support/storage.js'
import { sleep } from './support/time.js'

const without = (...names) => names.forEach((name) => vi.stubGlobal(name, undefined))
const open = (value) => start(memoryStorage(), {}, createStore({ value }))

test('[G12] without btoa and atob, bytes are stored as with them, and come back', async () => {
  without('btoa', 'atob')
  const property = fc.asyncProperty(fc.uint8Array(), async (bytes) => {
    const text = open(bytes).saved.export()
    expect(JSON.parse(text).state.value.value).toBe(Buffer.from(bytes).toString('base64'))
    const { store, saved } = open(null)
    await saved.import(text)
    expect(store.value.value).toEqual(bytes)
  })
  await fc.assert(property, runsOf(100))
  const damaged = open(new Uint8Array(3)).saved.export().replace('AAAA', 'A!AA')
  expect((await rejectionOf(open(null).saved.import(damaged))).code).toBe('IMPORT_INVALID')
})

describe.each([
  ['UTF-8', (text) => Buffer.from(text), [0xff]],
  ['UTF-16LE', (text) => Buffer.from(text, 'utf16le'), [0x00, 0xd8]],
  ['UTF-16BE', (text) => Buffer.from(text, 'utf16le').swap16(), [0x20]],
])('without TextDecoder, an import in %s', (encoding, bytesOf, flaw) => {
  const value = 'é 100% %41 日本 😀'

  test.each(['', '\ufeff'])('is read whole, after %j', async (mark) => {
    without('TextDecoder')
    const { store, saved } = open('')
    await saved.import(bytesOf(mark + open(value).saved.export()))
    expect(store.value.value).toBe(value)
  })

  test('is refused if it is not that', async () => {
    without('TextDecoder')
    const bytes = Buffer.concat([bytesOf(open(value).saved.export()), Buffer.from(flaw)])
    expect((await rejectionOf(open('').saved.import(bytes))).message).toContain(`not valid ${encoding}`)
  })
})

test('[G12] a Date that was made under fake timers is a Date', async () => {
  vi.useFakeTimers({ now: 5 })
  onTestFinished(() => vi.useRealTimers())
  const { store, saved } = open(new Date())
  store.mutate('value', (date) => void date.setTime(+date + 1))
  expect([+store.getInitialState().value, saved.export()]).toEqual([5, expect.stringContaining('00.006Z')])
  expect(open(new Date()).saved.export()).toContain('00.005Z')
})

test('a signal without a reason aborts with an AbortError, before and during a wait', async () => {
  const count = new MutGuard(0)
  const signal = Object.assign(new EventTarget(), { aborted: false })
  const holder = count.guard()
  const waiting = rejectionOf(count.setAsync(1, { signal }))
  signal.aborted = true
  signal.dispatchEvent(new Event('abort'))
  holder.rollback()
  expect([(await waiting).name, thrownBy(() => count.set(1, { signal })).name]).toEqual(['AbortError', 'AbortError'])
})

test('without queueMicrotask and performance, transactions still take turns', async () => {
  const count = new MutGuard(0)
  const holder = count.guard()
  const waiting = count.setAsync((n) => n + 1)
  without('queueMicrotask', 'performance')
  holder.draft = 5
  holder.commit()
  const [{ ageMs }] = [count.guard({ optimistic: true })].flatMap(() => count.openTransactions())
  vi.unstubAllGlobals()
  await waiting
  expect([count.value, Number.isFinite(ageMs)]).toEqual([6, true])
})

describe('a store that a hot reload has replaced', () => {
  async function reload() {
    const storage = memoryStorage()
    const release = (most) => start(storage, {}, createStore({ n: MutGuard.wrap(0, (n) => n <= most) }))
    const [old, next] = [release(1), release(9)]
    next.store.at('n').set(5)
    await sleep(10)
    return old
  }

  test("doesn't report the save, and refuses a write", async () => {
    vi.stubGlobal('$RefreshReg$', () => {})
    const { store, errors } = await reload()
    expect([errors, thrownBy(() => store.at('n').set(1)).code]).toEqual([[], 'SAVE_NEWER'])
  })

  test('is told from a second store of a page that is not being edited', async () => {
    expect((await reload()).errors).toMatchObject([{ code: 'SAVE_NEWER' }])
  })
})

test('a save begins where random numbers are forbidden, as while a Cloudflare Worker loads', () => {
  vi.spyOn(crypto, 'getRandomValues').mockImplementation(() => {
    throw new Error('Disallowed operation called within global scope.')
  })
  const { store, status } = start(threeMethods(memoryStorage()))
  store.at('count').set(1)
  expect(status()).toEqual({ phase: 'ready', error: undefined })
})

test("on a server whose `location` has no value, as Deno's, saves of one name share no lock", async () => {
  const request = vi.fn()
  vi.stubGlobal('location', undefined)
  vi.stubGlobal('navigator', { locks: { request } })
  await start(asyncStorage(memoryStorage())).store.at('count').setAsync(1)
  expect(request).not.toHaveBeenCalled()
})
