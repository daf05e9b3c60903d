import { ok, strictEqual } from 'node:assert'
import { startSite } from '../../test/support/browser.js'
import { ROUNDS, median, printHeader, printRow } from '../measure.js'

/** Ours compacts at each 501st commit. */
const COMPACTION_PERIOD = 501
const COMMITS = { zustand: 200, mutguard: 10 * COMPACTION_PERIOD }
/** Commits just before a load: the most that a pause leaves uncompacted, a full journal, and that with a full trail. */
const BURSTS = [63, 499, 4 * COMPACTION_PERIOD + 499]
const LOADS = 15

const commit = (page, ...args) => page.evaluate(([library, count]) => bench.commits(library, count), args)

async function measureCommits(site, library) {
  const page = await site.open()
  const times = (await commit(page, library, COMMITS[library])).sort((a, b) => a - b)
  await page.context().close()
  return [times.reduce((sum, ms) => sum + ms) / times.length, times[Math.floor(times.length * 0.99)], times.at(-1)]
}

/** A reload finds the process warm, with memory to spare. A new tab has a process of its own. */
const WAYS_TO_LOAD = {
  'in a new tab': async (site, page) => {
    await page.close()
    return site.open(page.context())
  },
  'on a reload': (_, page) => page.reload().then(() => page),
}
const LOAD_CASES = Object.keys(WAYS_TO_LOAD).flatMap((way) => BURSTS.map((length) => [way, length]))

async function measureLoad(site, library, way, burst) {
  let page = await site.open()
  // Filling the rows compacts, so each edit after it is one entry. zustand's save is the same after any number.
  const { length } = await commit(page, library, library === 'zustand' ? 1 : burst)
  const loads = []
  while (loads.length < LOADS) {
    page = await WAYS_TO_LOAD[way](site, page)
    // The browser's work after a navigation would take turns with the page on two cores.
    await page.waitForTimeout(200)
    const { ms, edits, entries } = await page.evaluate((name) => bench.load(name), library)
    // A library that lost an edit would not be worth timing, and nor would a journal that has been compacted.
    strictEqual(edits, length)
    ok(library === 'zustand' || entries >= length % COMPACTION_PERIOD)
    loads.push(ms)
  }
  await page.context().close()
  return median(loads)
}

async function measure(site, library) {
  const figures = await measureCommits(site, library)
  for (const [way, length] of LOAD_CASES) figures.push(await measureLoad(site, library, way, length))
  return figures
}

export async function run() {
  // Only a page that is isolated from other origins gets a clock finer than 0.1 ms.
  const headers = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' }
  const site = await startSite(new URL('page', import.meta.url), headers)
  const rounds = { zustand: [], mutguard: [] }
  try {
    for (let done = 0; done < ROUNDS; done++)
      for (const library of Object.keys(rounds)) rounds[library].push(await measure(site, library))
    const title = `10,000 rows on localStorage in Chromium ${site.browser.version()}, in ms`
    printHeader(title, ['workload', 'zustand', 'mutguard', 'mutguard ÷ zustand'])
  } finally {
    await site.close()
  }
  const loads = LOAD_CASES.map(([way, length]) => `loading ${way}, after ${length.toLocaleString('en')} commits`)
  for (const [row, name] of ['a commit, mean', 'a commit, 99th percentile', 'the longest commit', ...loads].entries()) {
    const [theirs, ours] = Object.values(rounds).map((results) => median(results.map((result) => result[row])))
    printRow([name, theirs, ours, ours / theirs])
  }
}
