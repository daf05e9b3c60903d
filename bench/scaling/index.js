import { measureCell } from '../drafts/index.js'
import { workloads } from '../drafts/workloads.js'
import { ROUNDS, fastest, inOwnProcess, median, printHeader, printRow } from '../measure.js'
import { bulkWorkloads, collections } from './bulk.js'

const measureAlone = (...args) => inOwnProcess(new URL('cell.js', import.meta.url), ...args)
const repeated = (measure) => Array.from({ length: ROUNDS }, measure)

/** How many times as long an update takes at ten times the size, and how many megabytes more the heap then holds. */
function growthOf(library, name) {
  const rounds = repeated(() => [1, 10].map((scale) => measureCell(library, name, scale)))
  return [
    fastest(rounds.map(([, large]) => large.microseconds)) / fastest(rounds.map(([small]) => small.microseconds)),
    median(rounds.map(([small, large]) => (large.heapBytes - small.heapBytes) / 1e6)),
  ]
}

const tables = {
  size() {
    printHeader('At ten times the size', [
      'workload',
      'time ×, by hand',
      'time ×, mutguard',
      'added MB, by hand',
      'added MB, mutguard',
    ])
    for (const name of Object.keys(workloads().main).filter((workload) => workload.includes('000'))) {
      const [byHand, ours] = ['by hand', 'mutguard'].map((library) => growthOf(library, name))
      printRow([name, byHand[0], ours[0], byHand[1], ours[1]])
    }
  },
  bulk() {
    const sizes = [10_000, 100_000]
    printHeader('Bulk work, in ms', ['workload', 'rows in', '10,000 rows', '100,000 rows', 'large ÷ small'])
    for (const name of Object.keys(bulkWorkloads)) {
      for (const kind of Object.keys(collections)) {
        const rounds = repeated(() => sizes.map((size) => measureAlone('bulk', name, kind, size)))
        const [small, large] = sizes.map((_, column) => fastest(rounds.map((cells) => cells[column])))
        printRow([name, kind, small, large, large / small])
      }
    }
  },
  heap() {
    printHeader('The heap in MB, after so many commits', ['store', '250,000', '500,000', '750,000', '1,000,000'])
    printRow(['alone', ...measureAlone('heap', false)])
    printRow(['with a save, a log and a history', ...measureAlone('heap', true)])
  },
  guards() {
    const counts = [0, 100, 10_000]
    const rounds = repeated(() => counts.map((others) => measureAlone('guards', others)))
    printHeader('Opening and closing a guard', ['other guards open', 'µs'])
    counts.forEach((others, column) => printRow([others, fastest(rounds.map((cells) => cells[column]))]))
  },
}

export function run(filter) {
  for (const [name, printTable] of Object.entries(tables)) if (filter.test(name)) printTable()
}
