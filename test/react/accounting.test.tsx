// @vitest-environment happy-dom
// Every way of writing, at random, while rows move. Each write that returned normally is in the final state, was
// overwritten by a later one, or was reported.
import { act, render } from '@testing-library/react'
import fc from 'fast-check'
import { MutGuardError, createStore } from 'mutguard'
import { useGuarded, useTransaction } from 'mutguard/react'
import { Prison } from 'mutguard/structures'
import { guarded } from 'mutguard/zustand'
import { describe, expect, test } from 'vitest'
import { createStore as createZustandStore } from 'zustand/vanilla'
import { allRows, makeRows, newRow, pathTo, rearrange, rearrangements, rowCounts, rowOf } from '../support/rows.js'
import { runsOf } from '../support/runs.js'
import './strict.js'

function inStore(rows, onError) {
  const store = createStore({ doc: { rows }, cells: new Prison() }, { onError })
  const { cells } = store.slices
  const keys = [0, 1].map(() => cells.insert({ a: 0, b: 0 }))
  return {
    doc: store.at('doc'),
    writeOwnWay: ({ pick, field, value }, options) => {
      cells.visitMut(keys[pick % 2], (cell) => void (cell[field] = value), options)
      return `cell${pick % 2}`
    },
    ownRows: () => keys.map((key, n) => ({ id: `cell${n}`, ...cells.get(key) })),
  }
}

function inZustand(rows, onError) {
  const store = createZustandStore(guarded(() => ({ rows }), { onError }))
  function set({ pick, field, value }) {
    let id
    store.setState(({ rows: all }) => ({
      rows: all.map((row, index) => (index === pick % all.length ? ((id = row.id), { ...row, [field]: value }) : row)),
    }))
    return id
  }
  return {
    doc: store.at(),
    writeOwnWay(write, options) {
      let id
      if (options) store.mutate(() => void (id = set(write)), options)
      return options ? id : set(write)
    },
    ownRows: () => [],
  }
}

/** The writes that count, and the values that each field may therefore end with. */
class Ledger {
  writes = []
  clock = 0

  /** Gives the write, which counts once it is passed to `commit`. */
  write(id, { field, value }) {
    return id === undefined ? [] : [{ id, field, value, calledAt: this.clock++ }]
  }

  commit(writes) {
    for (const write of writes) this.writes.push({ ...write, committedAt: this.clock++ })
  }

  /** The values of the writes that no other came after. Of two that overlap in time, either may be the later. */
  allowed(id, field) {
    const writes = this.writes.filter((write) => write.id === id && write.field === field)
    const last = writes.filter(({ committedAt }) => !writes.some(({ calledAt }) => calledAt > committedAt))
    return last.length ? last.map(({ value }) => value) : [0]
  }
}

function play({ doc, writeOwnWay, ownRows }, reports) {
  const ledger = new Ledger()
  const [forms, typed, views, insertedIds, removedIds] = [new Map(), new Map(), new Map(), new Set(), new Set()]
  let open
  let serial = 0

  function Row({ id, index }) {
    forms.set(id, useTransaction(doc.at('rows', index)))
    return null
  }
  const List = () =>
    useGuarded(doc.at('rows'), (rows) => rows.map((row) => row.id))[0].map((id, index) => (
      <Row key={id} id={id} index={index} />
    ))
  const { unmount } = render(<List />)

  const pickFrom = (rows, { pick }) => rows[pick % rows.length]?.id
  const now = (id, write) => ledger.commit(ledger.write(id, write))
  /** A value that the writer doesn't see there. Writing the one that it sees is no change. */
  const fresh = (write) => ({ ...write, value: 100 + serial++ })
  const later = (id, write) => open.writes.push(...ledger.write(id, write))
  const joining = () => ({ transaction: open.transaction })
  const onRow = (run) => (write) => {
    const id = pickFrom(allRows(doc.value), write)
    if (id) run(id, write)
  }
  const inOpen = (run) => (write) => open && run(write)
  /** A change that is changed back is none, so a transaction never writes one field twice with the few values. */
  const joined = (run) =>
    inOpen((write) => run(open.writes.some(({ field }) => field === write.field) ? fresh(write) : write))

  const WAYS = {
    recipe: onRow((id, write) => {
      doc.mutate((draft) => void (rowOf(draft, id)[write.field] = write.value))
      now(id, write)
    }),
    set: onRow((id, write) => {
      doc.at(...pathTo(doc.value, id)).set((row) => ({ ...row, [write.field]: write.value }))
      now(id, write)
    }),
    heldView: onRow((id, write) => {
      if (!views.has(id))
        views.set(
          id,
          pathTo(doc.value, id).reduce((view, key) => view[key], doc.auto),
        )
      views.get(id)[write.field] = write.value
      now(id, write)
    }),
    ownWay: (write) => now(writeOwnWay(write), write),
    newObject({ pick, value }) {
      const row = newRow(`new${serial++}`)
      const writeBoth = [(draft) => (draft.rows.at(-1).a = value + 1), () => (row.b = value + 1)]
      doc.mutate((draft) => {
        draft.rows.push(row)
        for (const write of pick % 2 ? writeBoth : writeBoth.toReversed()) write(draft)
      })
      insertedIds.add(row.id)
      for (const field of 'ab') now(row.id, { field, value: value + 1 })
    },
    rearrange({ change }) {
      const before = allRows(doc.value)
      doc.mutate((draft) => void rearrange(draft, change, `new${serial++}`))
      for (const { id } of before) if (!rowOf(doc.value, id)) removedIds.add(id)
    },
    begin(write) {
      const id = write.pick % 2 ? pickFrom(doc.value.rows, write) : undefined
      open ??= { id, writes: [], transaction: doc.at(...(id ? pathTo(doc.value, id) : [])).guard({ optimistic: true }) }
    },
    draft: inOpen((given) => {
      const { draft } = open.transaction
      const write = fresh(given)
      const id = open.id ?? pickFrom(allRows(draft), write)
      if (id) (open.id ? draft : rowOf(draft, id))[write.field] = write.value
      later(id, write)
    }),
    joinedSet: joined((write) => {
      // The path is one of the latest commit, which is what a call that joins sees.
      const id = pickFrom(allRows(doc.value), write)
      if (!id || open.writes.some((earlier) => removedIds.has(earlier.id))) return
      doc.at(...pathTo(doc.value, id), write.field).set(write.value, joining())
      later(id, write)
    }),
    joinedAuto: joined((write) => {
      let id
      doc.at('rows', 0, 'id').mutate(() => {
        const row = doc.auto.rows[write.pick % doc.auto.rows.length]
        row[write.field] = write.value
        id = row.id
      }, joining())
      later(id, write)
    }),
    joinedOwnWay: joined((write) => later(writeOwnWay(write, joining()), write)),
    commit: inOpen(() => {
      const { transaction, writes } = open
      open = undefined
      transaction.commit()
      ledger.commit(writes)
    }),
    type(given) {
      const [id, write] = [pickFrom(doc.value.rows, given), fresh(given)]
      if (!id) return
      forms.get(id).edit((row) => void (row[write.field] = write.value))
      typed.set(id, [...(typed.get(id) ?? []), ...ledger.write(id, write)])
    },
    async submit(write) {
      const id = [...typed.keys()][write.pick % typed.size]
      if (!id || !(await forms.get(id).commit())) return
      expect(removedIds).not.toContain(id)
      ledger.commit(typed.get(id))
      typed.delete(id)
    },
  }

  return {
    async step(write) {
      try {
        await act(async () => WAYS[write.way](write))
        return true
      } catch (error) {
        if (!(error instanceof MutGuardError)) throw error
        return false
      }
    },
    check() {
      open?.transaction.rollback()
      const rows = [...allRows(doc.value), ...ownRows()]
      const ids = rows.map(({ id }) => id)
      expect(new Set(ids).size).toBe(ids.length)
      expect([...insertedIds].filter((id) => !ids.includes(id) && !removedIds.has(id))).toEqual([])
      for (const row of rows)
        for (const field of 'ab') expect(ledger.allowed(row.id, field), `${row.id}.${field}`).toContain(row[field])
      // Typing that was not committed is still in its form.
      for (const [id, writes] of [...typed].filter(([name]) => ids.includes(name)))
        expect(forms.get(id).value[writes.at(-1).field]).toBe(writes.at(-1).value)
      // Or its row has gone, and it was reported.
      const reported = reports.flatMap(({ patches }) => patches.map(({ value }) => value))
      for (const [, writes] of [...typed].filter(([name]) => !ids.includes(name)))
        expect(reported).toContain(writes.at(-1).value)
      unmount()
    },
  }
}

const WRITING = [
  'recipe',
  'set',
  'heldView',
  'ownWay',
  'newObject',
  'draft',
  'joinedSet',
  'joinedAuto',
  'joinedOwnWay',
  'type',
]
const WAYS = [...WRITING, 'rearrange', 'rearrange', 'begin', 'begin', 'commit', 'submit']

const writes = fc.record({
  way: fc.constantFrom(...WAYS),
  // Few rows and values, so that writes meet, and put back what was there before.
  pick: fc.constantFrom(0, 1, 2, 5),
  field: fc.constantFrom('a', 'a', 'b'),
  value: fc.nat(2),
  change: rearrangements,
})

describe.each([
  ['a store with a Prison', inStore],
  ['a zustand store', inZustand],
])('in %s', (_, make) => {
  test('[G5] [G9] each write is in the final state, was overwritten later, or was reported', async () => {
    const worked = new Set()
    const property = fc.asyncProperty(
      rowCounts,
      fc.array(writes, { maxLength: 40, size: 'max' }),
      async (count, steps) => {
        const reports = []
        const game = play(
          make(makeRows(count), (error) => reports.push(error)),
          reports,
        )
        const ending = ['commit', 'submit'].map((way) => ({ way, pick: 0 }))
        for (const write of [...steps, ...ending]) if (await game.step(write)) worked.add(write.way)
        game.check()
      },
    )
    await fc.assert(property, { ...runsOf(150), interruptAfterTimeLimit: 50_000, markInterruptAsFailure: true })
    expect(worked).toEqual(new Set(WAYS))
  })
})
