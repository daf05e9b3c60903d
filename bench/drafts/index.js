import { ROUNDS, fastest, inOwnProcess, median, printHeader, printRow, round } from '../measure.js'
import { workloads } from './workloads.js'

const PEERS = ['immer', 'mutative', 'mutative, freezing']
const LIBRARIES = ['by hand', ...PEERS, 'mutguard']

export const measureCell = (library, name, scale = 1) =>
  inOwnProcess(new URL('cell.js', import.meta.url), library, name, scale)

export function run(filter) {
  for (const [group, members] of Object.entries(workloads())) {
    const names = Object.keys(members).filter((name) => filter.test(name))
    if (!names.length) continue
    printHeader(`Drafts, ${group} workloads, in µs for each update`, [
      'workload',
      ...LIBRARIES,
      'fastest peer ÷ mutguard',
    ])
    const ratios = names.map((name) => {
      // Taking turns spreads the machine's slow moments over all the libraries.
      const rounds = Array.from({ length: ROUNDS }, () =>
        LIBRARIES.map((library) => measureCell(library, name).microseconds),
      )
      const times = LIBRARIES.map((_, column) => fastest(rounds.map((cells) => cells[column])))
      const ratio = Math.min(...times.slice(1, -1)) / times.at(-1)
      printRow([name, ...times, ratio])
      return ratio
    })
    console.log(`\nMedian of the last column: ${round(median(ratios))}`)
  }
}
