// Random interleavings of every way to write, against a model that applies each acknowledged change in turn.
import fc from 'fast-check'
import { MutGuard, MutGuardError, applyPatches, createStore } from 'mutguard'
import { expect, test } from 'vitest'
import { runsOf } from '../support/runs.js'
import { sleep } from '../support/time.js'

const LIMIT = 5
const CELLS = [
  ['a', 'x'],
  ['a', 'y'],
  ['b', 'x'],
]
const runs = runsOf(300)

const isValid = ({ a, b }) => a.x + a.y <= LIMIT && b.x <= LIMIT

async function pause(ticks) {
  for (let tick = 0; tick < ticks; tick++) await Promise.resolve()
}

/** Adds 1 to a cell of a draft that was opened `depth` keys down its path. */
function increment(tx, cell, depth) {
  if (depth === 2) tx.draft++
  else (depth === 1 ? tx.draft : tx.draft[cell[0]])[cell[1]]++
}

class Planned extends Error {}

// Each actor resolves with the cells that it was told it had incremented.
const actors = {
  async sync({ part, cell, depth }) {
    part.mutate((_, tx) => increment(tx, cell, depth))
    return [cell]
  },
  async auto({ store, cell }) {
    store.auto[cell[0]][cell[1]]++
    return [cell]
  },
  async waiting({ part, cell, depth, ticks, fails, optimistic }) {
    const recipe = async (_, tx) => {
      increment(tx, cell, depth)
      await pause(ticks)
      if (fails) throw new Planned()
    }
    await part.mutateAsync(recipe, { optimistic })
    return [cell]
  },
  async manual({ part, cell, depth, ticks, fails, optimistic }) {
    using tx = part.tryGuard({ optimistic }) ?? (await part.guardAsync())
    const savepoint = tx.savepoint()
    increment(tx, cell, depth)
    await pause(ticks)
    if (fails) savepoint.rollback()
    await tx.commitAsync()
    return fails ? [] : [cell]
  },
  async nested({ store, part, cell, other, depth, ticks, fails, optimistic }) {
    const recipe = async (_, transaction) => {
      increment(transaction, cell, depth)
      await pause(ticks)
      const inner = (_draft, tx) => {
        store.at(...other).set((n) => n + 1)
        increment(tx, other, 1)
        if (fails) throw new Planned()
      }
      try {
        store.mutate(other[0], inner, { transaction })
        return { cells: [cell, other, other] }
      } catch {
        return { cells: [cell] }
      }
    }
    return (await part.mutateAsync(recipe, { optimistic })).cells
  },
  async aborted({ part, cell, depth, ticks }) {
    const abort = new AbortController()
    void pause(ticks).then(() => abort.abort(new Planned()))
    await part.mutateAsync((_, tx) => pause(4, increment(tx, cell, depth)), { signal: abort.signal })
    return [cell]
  },
  async leaking({ part, cell, depth }) {
    increment(await part.guardAsync({ timeoutMs: 0 }), cell, depth)
    return []
  },
}

const plans = fc.array(
  fc.record({
    actor: fc.constantFrom(...Object.keys(actors)),
    cell: fc.constantFrom(...CELLS),
    other: fc.constantFrom(...CELLS),
    depth: fc.nat(2),
    start: fc.nat(40),
    ticks: fc.nat(12),
    fails: fc.boolean(),
    optimistic: fc.boolean(),
  }),
  { minLength: 5, maxLength: 30 },
)

test('[G3] no committed write is lost, no subscriber sees a broken rule, and no borrow is left', async () => {
  const outcomes = new Set()
  const scenario = async (planned, diskFaults) => {
    const initial = () => ({ a: { x: 0, y: 0 }, b: { x: 0 }, echo: 0 })
    const errors = []
    const store = createStore(
      {
        ...initial(),
        a: MutGuard.wrap(initial().a, ({ x, y }) => x + y <= LIMIT),
        b: MutGuard.wrap(initial().b, ({ x }) => x <= LIMIT),
      },
      { onLeak() {}, onError: (error) => errors.push(error) },
    )
    let disk = initial()
    let saves = 0
    store.use({
      save({ patches, canWait }) {
        const write = () => {
          if (diskFaults.includes(saves++)) throw new Planned()
          disk = applyPatches(disk, patches)
        }
        return canWait ? pause(3).then(write) : write()
      },
      record: ({ outcome, error }) => outcomes.add(error?.code ?? outcome),
    })
    const seen = [store.value]
    const echoes = []
    const model = initial()
    store.at('b').subscribe(() =>
      echoes.push(
        store
          .at('echo')
          .setAsync((n) => n + 1)
          .then(
            () => model.echo++,
            () => {},
          ),
      ),
    )
    store.subscribe((next, previous) => {
      expect([previous === seen.at(-1), isValid(next)]).toEqual([true, true])
      seen.push(next)
    })

    const act = async (plan) => {
      await pause(plan.start)
      try {
        const cells = await actors[plan.actor]({ ...plan, store, part: store.at(...plan.cell.slice(0, plan.depth)) })
        for (const [slice, key] of cells) model[slice][key]++
      } catch (error) {
        if (!(error instanceof MutGuardError || error instanceof Planned)) throw error
      }
    }
    await Promise.all(planned.map(act))
    await store.settled()
    await Promise.all(echoes)
    await sleep()
    expect([store.value, disk, seen.at(-1)]).toEqual([model, model, model])
    expect([errors, store.openTransactions(), store.tryGuard().commit().patches]).toEqual([[], [], []])
  }
  await fc.assert(fc.asyncProperty(plans, fc.array(fc.nat(20), { maxLength: 4 }), scenario), runs)
  expect([...outcomes]).toEqual(
    expect.arrayContaining(['committed', 'rolledBack', 'leaked', 'BORROWED', 'CONFLICT', 'STORAGE_FAILED', 'INVALID']),
  )
})

test('[G6] a merged edit lands on the element that it was made on, or conflicts', () => {
  const edits = fc.array(
    fc.tuple(fc.constantFrom('mark', 'insert', 'remove', 'move', 'filter', 'replace'), fc.nat(9)),
    { minLength: 1, maxLength: 4 },
  )
  let merges = 0
  const scenario = (mine, theirs) => {
    const list = new MutGuard(Array.from({ length: 8 }, (_, n) => ({ name: `row ${n}` })))
    const alive = new Set(list.value.map(({ name }) => name))
    const marked = []
    let made = 0
    const create = () => ({ name: [...alive.add(`new ${made++}`)].at(-1) })
    function edit(tx, who, [kind, position]) {
      const rows = tx.draft
      const at = position % rows.length
      const row = rows[at]
      if (kind === 'mark') marked.push([(row[who] = row.name), who])
      if (kind === 'insert') rows.splice(position, 0, create())
      if (kind === 'move') rows.push(...rows.splice(at, 1))
      if (kind === 'remove') alive.delete(rows.splice(at, 1)[0].name)
      if (kind === 'filter' && alive.delete(row.name)) tx.draft = rows.filter((other) => other !== row)
      if (kind === 'replace' && alive.delete(row.name)) rows[at] = create()
    }
    const tx = list.guard({ optimistic: true })
    for (const step of mine) edit(tx, 'mine', step)
    for (const step of theirs) list.mutate((_, other) => edit(other, 'theirs', step))
    if (tx.check().length) return
    tx.commit()
    merges++
    expect(list.value.map(({ name }) => name).sort()).toEqual([...alive].sort())
    for (const { name, mine: myMark = name, theirs: theirMark = name } of list.value)
      expect([myMark, theirMark]).toEqual([name, name])
    for (const [name, who] of marked.filter(([marker]) => alive.has(marker))) {
      expect(list.value.find((row) => row.name === name)[who]).toBe(name)
    }
  }
  fc.assert(fc.property(edits, edits, scenario), { ...runs, numRuns: runs.numRuns * 5 })
  expect(merges).toBeGreaterThan(runs.numRuns)
})
