import { ROUNDS, inOwnProcess, median, printHeader, printRow, round } from '../measure.js'
import { libraries, shapes } from './libraries.js'

const ROWS = 10_000
const COLUMNS = {
  total: 'to the finished render',
  outside: "outside React's render",
  selectors: 'selector calls',
  renders: 'rows rendered',
}

export function run(filter) {
  const names = Object.keys(libraries)
  for (const shape of Object.keys(shapes).filter((name) => filter.test(name))) {
    // Taking turns spreads the machine's slow moments over all the libraries.
    const rounds = Array.from({ length: ROUNDS }, () =>
      Object.fromEntries(
        names.map((name) => [name, inOwnProcess(new URL('cell.js', import.meta.url), name, shape, ROWS)]),
      ),
    )
    const figure = (name, column) => median(rounds.map((cells) => cells[name][column]))
    printHeader(`React, one edit among ${round(ROWS)} mounted rows of an ${shape}, with times in µs`, [
      'library',
      ...Object.values(COLUMNS),
    ])
    for (const name of names) printRow([name, ...Object.keys(COLUMNS).map((column) => figure(name, column))])
    console.log()
    for (const peer of ['zustand', 'valtio']) {
      const ratio = (column) => `${round(figure(peer, column) / figure('mutguard', column))} ${COLUMNS[column]}`
      console.log(`${peer} ÷ mutguard: ${ratio('total')}, ${ratio('outside')}`)
    }
  }
}
