import { ROUNDS, inOwnProcess, fastest, printHeader, printRow, round } from '../measure.js'
import { workloads } from './workloads.js'

const SIZES = [1000, 100_000]
const GROUPS = {
  prison: { title: 'Prison', unit: 'cells' },
  lists: { title: 'The lists, whose commits copy an array', unit: 'items' },
}

const measureCell = (...args) => inOwnProcess(new URL('cell.js', import.meta.url), ...args).microseconds

export function run(filter) {
  for (const [group, { title, unit }] of Object.entries(GROUPS)) {
    const names = Object.keys(workloads[group]).filter((name) => filter.test(name))
    if (!names.length) continue
    const columns = SIZES.map((size) => `${round(size)} ${unit}`)
    printHeader(`${title}, in µs for each call`, ['workload', ...columns, 'large ÷ small'])
    for (const name of names) {
      // Taking turns spreads the machine's slow moments over both sizes.
      const rounds = Array.from({ length: ROUNDS }, () => SIZES.map((size) => measureCell(group, name, size)))
      const [small, large] = SIZES.map((_, column) => fastest(rounds.map((cells) => cells[column])))
      printRow([name, small, large, large / small])
    }
  }
}
