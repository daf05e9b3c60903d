// Long lists of patches take other ways than short ones. `npm run bench -- scaling bulk` shows that they are linear.
import fc from 'fast-check'
import { MutGuard, applyPatches } from 'mutguard'
import { expect, test } from 'vitest'
import { runsOf } from '../support/runs.js'

const edits = fc.array(
  fc.record({
    op: fc.constantFrom('add', 'remove', 'replace', 'edit'),
    at: fc.nat(3000),
    run: fc.constantFrom(1, 1, 700),
  }),
  { maxLength: 40, size: 'max' },
)

/** Makes the edits to a list of [key, row], and gives their patches. */
function patchesFor(entries, steps, keyFor, isArray) {
  const patches = []
  for (const { op, at, run } of steps) {
    for (let count = 0; count < run && (op === 'add' || entries.length); count++) {
      const n = patches.length
      const index = at % (entries.length + Number(op === 'add'))
      const path = [isArray ? index : op === 'add' ? keyFor(`new${n}`) : structuredClone(entries[index][0])]
      if (op === 'add') entries.splice(index, 0, [path[0], { n }])
      else if (op === 'remove') entries.splice(index, 1)
      else entries[index] = [entries[index][0], { n }]
      const position = !isArray && (op === 'add' || (op === 'remove' && at % 2)) ? { index } : {}
      patches.push(
        op === 'edit' ? { op: 'replace', path: [...path, 'n'], value: n } : { op, path, value: { n }, ...position },
      )
    }
  }
  return patches
}

test.each([
  ['an array', (entries) => entries.map(([, row]) => row), String, 30],
  ['a Map', (entries) => new Map(entries), String, 30],
  ['a record', Object.fromEntries, String, 30],
  ['a Map whose keys are saved objects', (entries) => new Map(entries), (name) => ({ name }), 3],
])('thousands of patches do to %s what they do one by one', (name, make, keyFor, runs) => {
  const textOf = (rows) => JSON.stringify(rows instanceof Map ? [...rows] : rows)
  fc.assert(
    fc.property(fc.constantFrom(0, 40, 1100), edits, (length, steps) => {
      const entries = Array.from({ length }, (_, n) => [keyFor(`k${n}`), { n }])
      const slice = new MutGuard(make(entries))
      const before = slice.value
      const patches = patchesFor(entries, steps, keyFor, name === 'an array')
      const tx = slice.guard()
      applyPatches(tx.draft, patches)
      const { inversePatches } = tx.commit()
      expect(textOf(slice.value)).toBe(textOf(make(entries)))
      expect(textOf(applyPatches(slice.value, inversePatches))).toBe(textOf(before))
    }),
    runsOf(runs),
  )
})

test('a patch that misfits after many leaves the draft with those before it', () => {
  const rows = new MutGuard(Array.from({ length: 100 }, (_, n) => n))
  const removals = Array.from({ length: 50 }, (_, n) => ({ op: 'remove', path: [n] }))
  rows.mutate((draft) => {
    expect(() => applyPatches(draft, [...removals, { op: 'remove', path: [50] }])).toThrow(/no such place/)
  })
  expect(rows.value).toEqual(Array.from({ length: 50 }, (_, n) => 2 * n + 1))
})
