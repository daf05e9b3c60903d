// The app that wrote the sample saves, and what each of them holds.
import { deepStrictEqual } from 'node:assert'
import { createStore, draftable } from 'mutguard'
import { BinaryHeap, Prison, UniqueVec } from 'mutguard/structures'

class Point {
  static [draftable] = true
  x = 1
}

export const options = {
  version: 3,
  classes: { Point, Link: { type: URL, save: String, load: (href) => new URL(href) } },
}

export const sampleStore = () =>
  createStore({
    settings: { theme: 'light', hint: 'deleted by the user' },
    rows: [],
    kinds: [],
    tags: new UniqueVec([]),
    queue: new BinaryHeap([]),
    units: new Prison(),
    keys: {},
  })

const kinds = () => [
  new Map([[{ key: 1 }, new Set([1n, undefined])]]),
  [new Date(5), NaN, Infinity, -Infinity, -0],
  [Float64Array.of(0.1), Uint8Array.of(1, 2, 3), Buffer.from('hi')],
  [{ $type: 'Date', value: 'text' }, '2020-01-01T00:00:00.000Z', 'é\ud800"\n'],
  [Object.assign(Object.create(null), { a: 1 }), new Point(), new URL('https://example.com/')],
]

export function expectSampleState(store) {
  const { keys, units, ...rest } = store.value
  const prison = Prison.read(units)
  deepStrictEqual(rest, {
    settings: { theme: 'dark' },
    rows: [{ id: 'first' }, { id: 'b', done: true }],
    kinds: kinds(),
    tags: ['red', 'green'],
    queue: [7, 2, 4],
  })
  deepStrictEqual([prison.size, prison.get(keys.live), prison.has(keys.stale)], [1, { health: 3 }, false])
}
