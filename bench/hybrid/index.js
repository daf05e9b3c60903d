import { strictEqual } from 'node:assert'
import { setTimeout as sleep } from 'node:timers/promises'
import { KILLABLE } from '../../test/support/engines/killable.js'
import { buildSite, serveSite } from '../../test/support/site.js'
import { ROUNDS, median, printHeader, printRow } from '../measure.js'

const ROWS = 100_000
/** Ours compacts at each 2,000th commit, and `indexedDbStorage()` at each 500th. */
const COMMITS = { 'zustand on idb-keyval': 60, 'indexedDbStorage()': 1100, 'hybridStorage()': 4500 }
const DELAYS = 500
const KILLS = 2 * ROUNDS

const call = (page, method, ...args) => page.evaluate(`bench.${method}(...${JSON.stringify(args)})`)

/** With a profile on disk, since a private window keeps IndexedDB in memory. */
async function measureEditing(url, library) {
  const browser = KILLABLE.chromium()
  try {
    const page = await browser.start(url)
    await call(page, 'fill', library, ROWS)
    await sleep(4000)
    await page.reload()
    await call(page, 'load', library)
    await sleep(1000)
    await call(page, 'beginWatch')
    const count = COMMITS[library]
    const times = await call(page, 'commits', count, ROWS)
    await sleep(4000)
    const blocked = await call(page, 'endWatch')
    const loads = []
    while (loads.length < 5) {
      await page.reload()
      await sleep(300)
      loads.push(await call(page, 'load', library))
      // A library that lost an edit would not be worth timing.
      strictEqual(await call(page, 'read', (count * 7919) % ROWS), count)
    }
    return [...times, blocked, median(loads)]
  } finally {
    await browser.remove()
  }
}

async function runEditing(url) {
  const rounds = Object.fromEntries(Object.keys(COMMITS).map((library) => [library, []]))
  for (let done = 0; done < ROUNDS; done++)
    for (const library in rounds) rounds[library].push(await measureEditing(url, library))
  printHeader('100,000 rows in Chromium, in ms', ['workload', ...Object.keys(rounds), 'zustand ÷ hybrid'])
  const cells = (row, pick) => Object.values(rounds).map((results) => pick(results.map((result) => result[row])))
  for (const [name, row, pick] of [
    ['a commit, mean', 0, median],
    ['a commit, 99th percentile', 1, median],
    ['the longest block, median round', 2, median],
    ['the longest block, worst round', 2, (all) => Math.max(...all)],
    ['a load', 3, median],
  ]) {
    const figures = cells(row, pick)
    printRow([name, ...figures, figures[0] / figures.at(-1)])
  }
}

/** The median and the 99th percentile of the time that a write takes to reach IndexedDB, while so many tabs write. */
async function measureDelays(url, library, tabs) {
  const browser = KILLABLE.chromium()
  try {
    const pages = [await browser.start(url)]
    await call(pages[0], 'fill', 'hybridStorage()', 100)
    while (pages.length < tabs) await pages[pages.push(await pages[0].context().newPage()) - 1].goto(url)
    await pages[0].reload()
    const times = (await Promise.all(pages.map((page, tab) => call(page, 'delays', library, tab, DELAYS)))).flat()
    strictEqual(times.length, tabs * DELAYS)
    return [median(times), times.sort((a, b) => a - b)[Math.floor(times.length * 0.99)]]
  } finally {
    await browser.remove()
  }
}

async function runDelays(url) {
  const libraries = ['idb-keyval', 'hybridStorage()']
  const columns = libraries.flatMap((library) => [`${library}, median`, '99th percentile'])
  printHeader('From a write to IndexedDB in Chromium, in ms', ['tabs that write', ...columns])
  for (const tabs of [1, 3]) {
    const rounds = []
    while (rounds.length < ROUNDS) {
      const round = []
      for (const library of libraries) round.push(...(await measureDelays(url, library, tabs)))
      rounds.push(round)
    }
    printRow([`${tabs}`, ...columns.map((_, at) => median(rounds.map((round) => round[at])))])
  }
}

/** For each library, how many milliseconds of commits each kill has lost. */
async function measureKills(url, engine) {
  const browser = KILLABLE[engine]()
  const windows = new Map()
  try {
    for (let life = 0, killedAt, startedAt; life <= KILLS; life++) {
      const page = await browser.start(url)
      const [libraries, times] = [await page.evaluate('bench.libraries'), await call(page, 'keepCommitting')]
      for (const [at, library] of life ? libraries.entries() : [])
        windows.set(library, [...(windows.get(library) ?? []), killedAt - Math.max(times[at] ?? 0, startedAt)])
      startedAt = Date.now()
      // The kills are spread over the browsers' intervals between two writes of localStorage.
      if (life < KILLS) await sleep(8000 + (life * 7000) / KILLS)
      killedAt = Date.now()
      await browser.kill()
    }
    return windows
  } finally {
    await browser.remove()
  }
}

async function runKills(url) {
  const engines = Object.keys(KILLABLE)
  const results = []
  for (const engine of engines) results.push(await measureKills(url, engine))
  const columns = engines.flatMap((engine) => [`${engine}, median`, `${engine}, worst`])
  printHeader(`From the last commit that was kept to a SIGKILL, over ${KILLS} kills, in ms`, ['save', ...columns])
  for (const library of results[0].keys())
    printRow([
      library,
      ...results.flatMap((windows) => [median(windows.get(library)), Math.max(...windows.get(library))]),
    ])
}

export async function run(filter) {
  // Only a page that is isolated from other origins gets a clock finer than 0.1 ms.
  const headers = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' }
  const site = await buildSite(new URL('page', import.meta.url))
  const { url, close } = await serveSite(site, { headers })
  try {
    if (filter.test('editing')) await runEditing(url)
    if (filter.test('delays')) await runDelays(url)
    if (filter.test('kills')) await runKills(url)
  } finally {
    await close()
    site.remove()
  }
}
