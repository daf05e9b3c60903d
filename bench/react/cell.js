// Measures one library on one shape of state: `node cell.js <library> <shape> <rows> <whether the list follows the rows>`.
import { deepStrictEqual } from 'node:assert'
import { Window } from 'happy-dom'
import { median } from '../measure.js'
import { libraries, shapes } from './libraries.js'

const [library, shape, size, listFollows] = process.argv.slice(2)
const rowCount = Number(size)

// React looks for these as it loads.
const window = new Window()
Object.assign(globalThis, { window, document: window.document })
globalThis.navigator ??= window.navigator
const { createElement } = await import('react')
const { flushSync } = await import('react-dom')
const { createRoot } = await import('react-dom/client')

const counts = { selectors: 0, renders: 0 }
const select = (row) => (counts.selectors++, row.n)
const { useRow, useHasRows, update } = await libraries[library](shapes[shape], rowCount, select)

const countRender = () => counts.renders++

function Row({ rowKey }) {
  countRender()
  return createElement('li', null, useRow(rowKey))
}

const keys = Array.from({ length: rowCount }, (_, index) => shapes[shape].keyOf(index))
const list = document.createElement('ul')
const rows = keys.map((key) => createElement(Row, { key, rowKey: key }))
const List = () => useHasRows() && rows
flushSync(() => createRoot(list).render(listFollows === 'true' ? createElement(List) : rows))
const items = [...list.children]

/** Edits one row. React renders as `flushSync` ends, so what runs inside it is the library's own part. */
function measureUpdate(n) {
  const index = (n * 7919) % rowCount
  let notified
  const start = performance.now()
  flushSync(() => {
    update(keys[index], n)
    notified = performance.now()
  })
  const rendered = performance.now()
  // A library that showed the wrong thing would not be worth timing.
  deepStrictEqual(items[index].textContent, String(n))
  return { outside: (notified - start) * 1000, total: (rendered - start) * 1000 }
}

let updates = 0
function runFor(ms) {
  const samples = []
  for (const end = performance.now() + ms; performance.now() < end;) samples.push(measureUpdate(++updates))
  return samples
}

runFor(1500)
counts.selectors = counts.renders = 0
const samples = runFor(1500)
console.log(
  JSON.stringify({
    outside: median(samples.map(({ outside }) => outside)),
    total: median(samples.map(({ total }) => total)),
    selectors: counts.selectors / samples.length,
    renders: counts.renders / samples.length,
  }),
)
await window.happyDOM.close()
