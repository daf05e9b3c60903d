// A Table against a plain Map that is sorted when it is read.
import fc from 'fast-check'
import { MutGuard, applyPatches } from 'mutguard'
import { Table } from 'mutguard/table'
import { expect, test } from 'vitest'
import { runsOf } from '../support/runs.js'
import { byKey } from '../support/tables.js'

const keyOf = (n) => (n % 3 ? n : `k${n}`)
const sorted = (map) => [...map].sort(([a], [b]) => byKey(a, b))
const textOf = (entries) => JSON.stringify([...entries])

/** Runs of keys, so that nodes split and join at three levels. */
const step = fc.record({
  kind: fc.constantFrom('insert', 'insert', 'remove', 'edit', 'move', 'savepoint', 'rollback', 'clear'),
  start: fc.nat(2500),
  count: fc.constantFrom(1, 1, 2, 40, 1200),
})

function take(rows, { kind, start, count }) {
  if (kind === 'clear' && count === 2) rows.clear()
  for (let n = start; n < start + count; n++) {
    const key = keyOf(n)
    if (kind === 'insert') rows.set(key, { n: start })
    if (kind === 'remove') rows.delete(key)
    if (kind === 'edit' && rows.has(key)) rows.get(key).n++
    if (kind === 'move' && rows.has(key)) rows.set(keyOf(n + 1500), rows.get(key)).delete(key)
  }
}

test('[G5] commits do to a Table what they do to a Map, their patches lead both ways, and old snapshots stay', () => {
  fc.assert(
    fc.property(fc.array(fc.array(step, { maxLength: 5 }), { maxLength: 6 }), (commits) => {
      const slice = new MutGuard(new Table())
      const history = []
      let model = new Map()
      for (const steps of commits) {
        const [before, tx] = [slice.value, slice.guard()]
        let saved
        for (const each of steps) {
          if (each.kind === 'savepoint') saved = { point: tx.savepoint(), model: structuredClone(model) }
          if (each.kind === 'rollback' && saved) {
            saved.point.rollback()
            model = structuredClone(saved.model)
          }
          take(tx.draft, each)
          take(model, each)
        }
        const expected = textOf(sorted(model))
        expect([textOf(tx.current()), tx.draft.size]).toEqual([expected, model.size])
        const { patches, inversePatches } = tx.commit()
        expect(textOf(applyPatches(before, patches))).toBe(expected)
        // The positions in the patches put a Map in the same order.
        expect(textOf(applyPatches(new Map(before), patches))).toBe(expected)
        expect(textOf(applyPatches(slice.value, inversePatches))).toBe(textOf(before))
        expect(slice.value === before).toBe(expected === textOf(before))
        history.push([slice.value, expected])
      }
      for (const [snapshot, text] of history) expect(textOf(snapshot)).toBe(text)
    }),
    runsOf(60),
  )
})
