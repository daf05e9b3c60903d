// Prison, JailCell, MutOnce and LoopCell against simple models. The two lists have theirs in their own files.
import fc from 'fast-check'
import { JailCell, LoopCell, MutOnce, Prison } from 'mutguard/structures'
import { expect, test } from 'vitest'
import { codeOf, forAll, stepsOf } from './support.js'

const at = (list, pick) => list[pick % list.length]

test('a Prison keeps its cells as an array of tenants does, through rollbacks and jumps back', () => {
  const CAPACITY = 67
  const kinds = [
    'insert',
    'insert',
    'insertAt',
    'overwrite',
    'remove',
    'remove',
    'edit',
    'begin',
    'commit',
    'rollback',
    'jump',
  ]
  forAll(
    stepsOf(kinds, { pick: fc.nat(), byKey: fc.boolean(), n: fc.nat(99) }),
    (steps) => {
      const prison = new Prison({ capacity: CAPACITY })
      // It starts just short of the end of the first page.
      let slots = Array.from({ length: 62 }, (_, n) => ({ key: prison.insert(n), n }))
      const keys = slots.slice(58).map(({ key }) => key)
      const past = [{ value: prison.value, slots: [...slots] }]
      let transaction

      for (const { kind, pick, byKey, n } of steps) {
        const options = { transaction }
        const cell = byKey && kind !== 'insertAt' ? at(keys, pick) : 58 + (pick % 11)
        const index = cell.index ?? cell
        const isLive = slots[index] && (typeof cell === 'number' || slots[index].key === cell)
        const ifMissing = isLive
          ? undefined
          : typeof cell === 'number' && index >= slots.length
            ? 'OUT_OF_RANGE'
            : 'STALE'
        const ifFull = slots.filter(Boolean).length >= CAPACITY ? 'FULL' : undefined
        const ifUnfit =
          index > slots.length ? 'OUT_OF_RANGE' : (ifFull ?? (index >= CAPACITY ? 'OUT_OF_RANGE' : undefined))
        const settle = (key) => keys.push((slots[key.index] = { key, n }).key)
        const operations = {
          insert: [
            ifFull,
            () => {
              const key = prison.insert(n, options)
              expect(slots.includes(null) ? slots[key.index] === null : key.index === slots.length).toBe(true)
              settle(key)
            },
          ],
          insertAt: [isLive ? 'OCCUPIED' : ifUnfit, () => settle(prison.insertAt(index, n, options))],
          overwrite: [byKey || isLive ? ifMissing : ifUnfit, () => settle(prison.overwrite(cell, n, options))],
          remove: [
            ifMissing,
            () => {
              expect(prison.remove(cell, options)).toBe(slots[index].n)
              slots[index] = null
            },
          ],
          edit: [
            ifMissing,
            () => {
              prison.visitMut(cell, (_, tx) => void (tx.draft += n), options)
              slots[index] = { ...slots[index], n: slots[index].n + n }
            },
          ],
          begin: [undefined, () => (transaction ??= prison.guard())],
          commit: [undefined, () => (transaction = void transaction?.commit())],
          rollback: [
            undefined,
            () => {
              transaction = void transaction?.rollback()
              slots = [...past.at(-1).slots]
            },
          ],
          jump: [
            undefined,
            () => {
              prison.set(at(past, pick).value, options)
              slots = [...at(past, pick).slots]
            },
          ],
        }
        const [refusal, run] = operations[kind]
        expect(codeOf(run)).toBe(refusal)
        if (!transaction) past.push({ value: prison.value, slots: [...slots] })
        expect([...prison.entries({ transaction })]).toEqual(slots.filter(Boolean).map(({ key, n }) => [key, n]))
        expect(keys.map((key) => prison.has(key, { transaction }))).toEqual(
          keys.map((key) => slots[key.index]?.key === key),
        )
        expect(prison.size).toBe(past.at(-1).slots.filter(Boolean).length)
      }
      transaction?.rollback()
    },
    80,
  )
})

function prisonOfFour() {
  const slice = new Prison()
  for (let index = 0; index < 4; index++) slice.insert({ n: 0 })
  return {
    slice,
    open: (isWriter, cells) => (isWriter ? slice.guardManyMut(cells) : slice.guardManyRef(cells)),
    visit: (isWriter, cells, visitor) => slice[isWriter ? 'visitManyMut' : 'visitManyRef'](cells, visitor),
    values: () => [...slice.values()],
  }
}

function jailOfOne() {
  const slice = new JailCell([{ n: 0 }])
  return {
    slice,
    open: (isWriter) => (isWriter ? slice.guardMut() : slice.guardRef()),
    visit: (isWriter, _, visitor) => slice[isWriter ? 'visitMut' : 'visitRef'](visitor),
    values: () => slice.value,
  }
}

test.each([
  ['a Prison', prisonOfFour, 4],
  ['a JailCell', jailOfOne, 1],
])('%s lends its cells as a table of readers and writers does', (_, make, count) => {
  const cellList = fc.uniqueArray(fc.nat(count - 1), { minLength: 1, maxLength: 2 })
  const loan = { isWriter: fc.boolean(), cells: cellList }
  const fields = { ...loan, inner: fc.record(loan), pick: fc.nat() }
  forAll(stepsOf(['open', 'visit', 'commit', 'drop'], fields), (steps) => {
    const { slice, open, visit, values } = make()
    const model = Array.from({ length: count }, () => ({ n: 0 }))
    const loans = []
    const refusalOf = ({ isWriter, cells }, holders) =>
      cells
        .map((cell) => holders.find((held) => held.cells.includes(cell) && (held.isWriter || isWriter)))
        .map((held) => held && (held.isWriter ? 'BEING_WRITTEN' : 'BEING_READ'))
        .find(Boolean)
    const use = ({ isWriter, cells }, lent) => {
      expect(cells.map((_, position) => lent[position].n)).toEqual(cells.map((cell) => model[cell].n))
      if (isWriter) cells.forEach((cell, position) => (lent[position].n = ++model[cell].n))
    }

    const end = (pick, isUsed) => {
      const [held] = loans.splice(pick % loans.length, 1)
      if (held && isUsed) use(held, held.isWriter ? held.handle.draft : held.handle.value)
      if (held?.isWriter) held.handle[isUsed ? 'commit' : 'rollback']()
      else held?.handle.release()
    }
    const operations = {
      open(step) {
        const refusal = refusalOf(step, loans)
        expect(codeOf(() => loans.push({ ...step, handle: open(step.isWriter, step.cells) }))).toBe(refusal)
      },
      visit(step) {
        const { inner } = step
        const visitor = (lent) => {
          const nested = () => visit(inner.isWriter, inner.cells, (innerLent) => use(inner, innerLent))
          expect(codeOf(nested)).toBe(refusalOf(inner, [...loans, step]))
          use(step, lent)
        }
        expect(codeOf(() => visit(step.isWriter, step.cells, visitor))).toBe(refusalOf(step, loans))
      },
      commit: ({ pick }) => end(pick, true),
      drop: ({ pick }) => end(pick, false),
    }

    for (const step of steps) {
      operations[step.kind](step)
      expect([values(), slice.openTransactions().length]).toEqual([model, loans.length])
    }
    for (const { handle } of loans) handle[Symbol.dispose]()
  })
})

test('a MutOnce behaves as a value with four states', () => {
  const kinds = ['getMut', 'getMut', 'commit', 'commit', 'rollback', 'getRef', 'intoInner']
  const REFUSALS = {
    idle: {},
    open: { getMut: 'BEING_WRITTEN', getRef: 'STILL_OPEN', intoInner: 'STILL_OPEN' },
    fixed: { getMut: 'ALREADY_FIXED' },
    gone: { getMut: 'CONSUMED', getRef: 'CONSUMED', intoInner: 'CONSUMED' },
  }
  forAll(stepsOf(kinds, { n: fc.nat(9) }, 15), (steps) => {
    const cell = new MutOnce(0)
    let [state, total, wasRead, tx] = ['idle', 0, false, undefined]
    const end = (how, n) => {
      if (state !== 'open') return
      tx.draft += n
      tx[how]()
      state = 'idle'
      if (how === 'commit') total += n
    }
    const operations = {
      getMut() {
        tx = cell.getMut()
        state = 'open'
      },
      getRef() {
        expect(cell.getRef()).toBe(total)
        state = 'fixed'
        wasRead = true
      },
      intoInner() {
        expect(cell.intoInner()).toBe(total)
        state = 'gone'
      },
      commit: (n) => end('commit', n),
      rollback: (n) => end('rollback', n),
    }
    for (const { kind, n } of steps) {
      const refusal = REFUSALS[state][kind]
      expect(codeOf(() => operations[kind](n))).toBe(refusal)
      expect(cell.isFixed).toBe(wasRead)
    }
    tx?.rollback()
  })
})

test('a LoopCell behaves as a value that is in, out or gone', () => {
  const kinds = ['access', 'access', 'add', 'add', 'release', 'release', 'consume']
  forAll(stepsOf(kinds, { useOld: fc.boolean() }, 30), (steps) => {
    const released = []
    const cell = new LoopCell(0, { onRelease: (value) => released.push(value) })
    const [handles, expectedReleases] = [[cell.access()], []]
    let [state, count] = ['out', 0]
    const operations = {
      access() {
        const next = cell.access()
        expect(next?.value).toBe(state === 'in' ? count : undefined)
        if (!next) return
        handles.push(next)
        state = 'out'
      },
      release(handle, isLive) {
        handle.release()
        if (!isLive) return
        expectedReleases.push(count)
        state = 'in'
      },
      add: (handle) => expect(++handle.value).toBe(++count),
      consume(handle) {
        expect(handle.consume()).toBe(count)
        state = 'gone'
      },
    }
    for (const { kind, useOld } of steps) {
      const handle = useOld ? handles[0] : handles.at(-1)
      const isLive = state === 'out' && handle === handles.at(-1)
      const isRefused = !isLive && (kind === 'add' || kind === 'consume')
      expect(codeOf(() => operations[kind](handle, isLive))).toBe(isRefused ? 'CLOSED' : undefined)
      expect([cell.isEmpty, released]).toEqual([state === 'gone', expectedReleases])
    }
    handles.at(-1)?.release()
  })
})
