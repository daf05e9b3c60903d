import fc from 'fast-check'
import { ConflictError, createStore } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { expect, test } from 'vitest'
import { runSteps, scenarios, show } from '../support/recipes.js'
import { runsOf } from '../support/runs.js'
import { walk } from './editor.js'

const { state, steps } = scenarios(false)

test.each([0, Infinity])('undo and redo retrace any edits of any state (groupMs %d)', (groupMs) => {
  fc.assert(
    fc.property(state, fc.array(steps, { maxLength: 5 }), (initial, recipes) => {
      const store = createStore({ data: initial })
      const history = undoHistory(store, { groupMs })
      const states = [show(store.value)]
      store.subscribe((next) => states.push(show(next)))
      for (const recipe of recipes) store.mutate('data', (data) => void runSteps(data, recipe))
      const visited = [...states]
      const back = walk(history.undo, () => show(store.value))
      expect(show(store.value)).toBe(visited[0])
      // Grouping may skip states, but invents none.
      expect(back).toEqual(groupMs ? back.filter((text) => visited.includes(text)) : visited.slice(0, -1).reverse())
      walk(history.redo, () => {})
      expect(show(store.value)).toBe(visited.at(-1))
    }),
    runsOf(300, 7),
  )
})

function attempt(step) {
  try {
    return step()
  } catch (error) {
    if (error instanceof ConflictError) return 'refused'
    throw error
  }
}

const action = fc.record({
  kind: fc.constantFrom('local', 'local', 'remote', 'remote', 'undo', 'undo', 'redo'),
  op: fc.constantFrom('add', 'remove', 'replace'),
  at: fc.nat(6),
})

const mergeRuns = runsOf(1500, 7)

test("[G16] among another tab's edits, a step changes its own row alone, and never their work", () => {
  const totals = { taken: 0, refused: 0 }
  fc.assert(
    fc.property(fc.array(action, { maxLength: 40, size: 'max' }), (actions) => {
      const store = createStore({ rows: ['a', 'b', 'c'].map((id) => ({ id, text: id })) })
      const history = undoHistory(store)
      const other = store.use({})
      const byId = () => Object.fromEntries(store.value.rows.map(({ id, text }) => [id, text]))
      // The model knows rows by id, so it needs no rebase. A step is the text that its row has on either side.
      const stacks = { undo: [], redo: [] }
      function take(kind) {
        const before = byId()
        const step = stacks[kind].pop()
        const result = attempt(history[kind])
        const isRefused = result === 'refused' && !!step?.isShared
        const isTaken = !!step && !isRefused
        expect([result, before[step?.id], byId()]).toEqual(
          isTaken
            ? [true, step.from, { ...before, [step.id]: step.to }]
            : [isRefused && 'refused', before[step?.id], before],
        )
        if (isTaken) stacks[kind === 'undo' ? 'redo' : 'undo'].push({ ...step, from: step.to, to: step.from })
        if (step) totals[isTaken ? 'taken' : 'refused']++
      }
      actions.forEach(({ kind, op, at }, turn) => {
        if (kind === 'undo' || kind === 'redo') return take(kind)
        const before = byId()
        const { rows } = store.value
        if (op !== 'add' && !rows.length) return
        const index = at % (rows.length + (op === 'add' ? 1 : 0))
        const id = op === 'add' ? `row${turn}` : rows[index].id
        const text = `${kind}${turn}`
        const path = op === 'replace' ? ['rows', index, 'text'] : ['rows', index]
        other.commit({ patches: [{ op, path, value: op === 'add' ? { id, text } : text }] }, { origin: kind })
        if (kind === 'local') {
          stacks.redo = []
          stacks.undo.push({ id, from: byId()[id], to: before[id], isShared: false })
        } else {
          for (const step of [...stacks.undo, ...stacks.redo]) step.isShared ||= step.id === id
        }
      })
    }),
    mergeRuns,
  )
  expect(Math.min(totals.taken, totals.refused)).toBeGreaterThan(mergeRuns.numRuns / 15)
})
