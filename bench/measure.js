// What the benchmarks share: timing, a process for each cell, and tables.
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

/** How often each cell is measured. */
export const ROUNDS = Number(process.env.ROUNDS ?? 5)

/**
 * A cell's figure from its rounds. A shared machine is 1.7 times as slow for seconds at a time, so medians would
 * compare one library's slow moments with another's fast ones.
 */
export const fastest = (times) => Math.min(...times)

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2
}

/** Microseconds for each call: the median of nine batches of about 30 ms, after a warm-up. */
export function microsecondsPerCall(run, warmUpMs = 300) {
  let calls = 0
  const warmUpStart = performance.now()
  do run(calls++)
  while (performance.now() - warmUpStart < warmUpMs)
  const batch = Math.ceil((calls * 30) / (performance.now() - warmUpStart))
  const samples = Array.from({ length: 9 }, () => {
    const start = performance.now()
    for (let call = 0; call < batch; call++) run(calls++)
    return ((performance.now() - start) * 1000) / batch
  })
  return median(samples)
}

/** Runs a script in a process of its own, so that no cell warms up or pollutes another, and gives the JSON that it prints. */
export function inOwnProcess(script, ...args) {
  const env = { ...process.env, NODE_ENV: 'production' }
  return JSON.parse(
    execFileSync(process.execPath, ['--expose-gc', fileURLToPath(script), ...args.map(String)], {
      env,
      encoding: 'utf8',
    }),
  )
}

export const round = (value) =>
  Number(value.toPrecision(value < 1 ? 2 : 3)).toLocaleString('en', { maximumFractionDigits: 4 })

export function printRow(cells) {
  console.log(`| ${cells.map((cell) => (typeof cell === 'number' ? round(cell) : cell)).join(' | ')} |`)
}

export function printHeader(title, cells) {
  console.log(`\n${title}\n`)
  printRow(cells)
  printRow(cells.map(() => '---'))
}
