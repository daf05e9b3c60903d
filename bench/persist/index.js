import { strictEqual } from 'node:assert'
import { startSite } from '../../test/support/browser.js'
import { ROUNDS, median, printHeader, printRow, round } from '../measure.js'

/** Ours compacts at each 500th commit, so this is ten compactions, and then a journal of half the greatest length. */
const COMMITS = { zustand: 200, mutguard: 5250 }
const LOADS = 7

async function measure(site, library) {
  const page = await site.open()
  const times = await page.evaluate(([name, count]) => bench.commits(name, count), [library, COMMITS[library]])
  const loads = []
  while (loads.length < LOADS) {
    await page.reload()
    const { ms, edits } = await page.evaluate((name) => bench.load(name), library)
    // A library that lost an edit would not be worth timing.
    strictEqual(edits, times.length)
    loads.push(ms)
  }
  await page.context().close()
  times.sort((a, b) => a - b)
  const mean = times.reduce((sum, ms) => sum + ms) / times.length
  return [mean, times[Math.floor(times.length * 0.99)], times.at(-1), median(loads)]
}

export async function run() {
  // Only a page that is isolated from other origins gets a clock finer than 0.1 ms.
  const headers = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' }
  const site = await startSite(new URL('page', import.meta.url), headers)
  const rounds = { zustand: [], mutguard: [] }
  try {
    for (let done = 0; done < ROUNDS; done++)
      for (const library of Object.keys(rounds)) rounds[library].push(await measure(site, library))
    printHeader(`10,000 rows on localStorage in Chromium ${site.browser.version()}, in ms`, [
      'library',
      'a commit, mean',
      '99th percentile',
      'longest',
      'loading',
    ])
  } finally {
    await site.close()
  }
  const [theirs, ours] = Object.entries(rounds).map(([library, results]) => {
    const figures = results[0].map((_, column) => median(results.map((result) => result[column])))
    printRow([library, ...figures])
    return figures
  })
  console.log(
    `\nA commit is ${round(theirs[0] / ours[0])} times as fast. Loading takes ${round(ours[3] / theirs[3])} times as long.`,
  )
}
