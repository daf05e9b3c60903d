import { ROUNDS, inOwnProcess, fastest, printHeader, printRow, round } from '../measure.js'
import { libraries } from './libraries.js'

const ROWS = 10_000
const COLUMNS = {
  total: 'to the finished render',
  outside: "outside React's render",
  selectors: 'selector calls',
  renders: 'rows rendered',
}

/** A list that grows has to follow its rows too, if only to know how many there are. */
const CASES = [
  { title: 'an array, whose list follows its length', shape: 'array', listFollows: true },
  { title: 'an array, where only the rows subscribe', shape: 'array', listFollows: false },
  { title: 'an object, where only the rows subscribe', shape: 'object', listFollows: false },
  { title: 'a Table, where only the rows subscribe', shape: 'table', listFollows: false },
]

export function run(filter) {
  const names = Object.keys(libraries)
  for (const { title, shape, listFollows } of CASES.filter((each) => filter.test(each.title))) {
    // Taking turns spreads the machine's slow moments over all the libraries.
    const rounds = Array.from({ length: ROUNDS }, () =>
      Object.fromEntries(
        names.map((name) => [name, inOwnProcess(new URL('cell.js', import.meta.url), name, shape, ROWS, listFollows)]),
      ),
    )
    const figure = (name, column) => fastest(rounds.map((cells) => cells[name][column]))
    printHeader(`React, one edit among ${round(ROWS)} mounted rows of ${title}, with times in µs`, [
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
