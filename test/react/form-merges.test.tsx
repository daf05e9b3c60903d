// @vitest-environment happy-dom
import { act, renderHook } from '@testing-library/react'
import fc from 'fast-check'
import { MutGuard } from 'mutguard'
import { useTransaction } from 'mutguard/react'
import { expect, test } from 'vitest'
import './strict.js'
import { runsOf } from '../support/runs.js'

const steps = fc.array(fc.tuple(fc.constantFrom('edit', 'edit', 'insert', 'remove'), fc.nat(9)), { maxLength: 6 })

/** An edit signs the row with the row's own name, so one that lands on another row shows. */
function perform(rows, who, [kind, at], serial) {
  const row = rows[at % rows.length]
  if (kind === 'insert') rows.splice(at, 0, { name: `${who}${serial}`, note: '' })
  else if (row && kind === 'remove') rows.splice(at % rows.length, 1)
  else if (row) row.note = `${who}:${row.name}`
}

const byName = (rows) => new Map(rows.map(({ name, note }) => [name, note]))

test.each(['mine', 'theirs'])('after resolve(%j), each edit is on its own row, and no other is lost', async (side) => {
  const outcomes = new Set()
  const property = fc.asyncProperty(steps, steps, async (mySteps, theirSteps) => {
    const names = [...'abcdef']
    const rows = new MutGuard(names.map((name) => ({ name, note: '' })))
    const { result, unmount } = renderHook(() => useTransaction(rows))
    act(() => mySteps.forEach((step, serial) => result.current.edit((draft) => perform(draft, 'mine', step, serial))))
    const mine = byName(result.current.value)
    act(() => theirSteps.forEach((step, serial) => rows.mutate((draft) => perform(draft, 'theirs', step, serial))))
    const theirs = byName(rows.value)

    const hasClash = result.current.issues.length > 0
    const isResolved = await act(async () => result.current.resolve(side))
    expect(await act(() => result.current.commit())).toBe(isResolved)
    unmount()
    outcomes.add(`${hasClash} ${isResolved}`)

    const end = byName(rows.value)
    expect(end.size).toBe(rows.value.length)
    expect(rows.value.filter(({ name, note }) => note && !note.endsWith(`:${name}`))).toEqual([])
    // A row that one side alone has touched ends as that side left it.
    const untouched = (name) => (names.includes(name) ? '' : undefined)
    const touchedBy = (one, other) => [...names, ...one.keys()].filter((name) => other.get(name) === untouched(name))
    for (const name of touchedBy(theirs, mine)) expect(end.get(name)).toBe(theirs.get(name))
    // A new row in the place of a removed one is one replacement, which yields as a whole.
    const mayYield = side === 'theirs' && hasClash && names.some((name) => !mine.has(name))
    const unopposed = touchedBy(mine, theirs).filter((name) => isResolved && (names.includes(name) || !mayYield))
    for (const name of unopposed) expect(end.get(name)).toBe(mine.get(name))
    const contested = names.filter((name) => isResolved && mine.get(name) && theirs.get(name))
    for (const name of contested) expect(end.get(name)).toBe(`${side}:${name}`)
  })
  await fc.assert(property, runsOf(400))
  expect([...outcomes]).toEqual(expect.arrayContaining(['false true', 'true true']))
})
