// Each workload sets a structure up at a size, and gives `run`, which leaves it that size, and `check`.
import { deepStrictEqual } from 'node:assert'
import { MutGuard } from 'mutguard'
import { BinaryHeap, Prison, UniqueVec } from 'mutguard/structures'

const range = (length) => Array.from({ length }, (_, index) => index)

/** Spreads the calls over the whole structure, so that a large one doesn't stay in the processor's cache. */
const scatter = (n, size) => (n * 7919) % size

/** @param step Does one operation, and gives how much it added to the cells' counts. */
const onPrison = (step) => (size) => {
  const prison = new Prison()
  const inserted = prison.mutate(() => range(size).map(() => prison.insert({ count: 1 })))
  // The cells are visited all over, but the keys lie in a row, so that fetching one is not timed with the operation.
  const keys = range(size).map((n) => structuredClone(inserted[scatter(n, size)]))
  let total = size
  return {
    run: (n) => (total += step(prison, keys, n % size)),
    check() {
      const counted = keys.reduce((sum, key) => sum + prison.get(key).count, 0)
      deepStrictEqual([prison.size, counted], [size, total])
    },
  }
}

const prison = {
  get: onPrison((cells, keys, at) => Number(cells.get(keys[at]) === undefined)),
  visitRef: onPrison((cells, keys, at) => cells.visitRef(keys[at], (cell) => cell.count - 1)),
  visitMut: onPrison((cells, keys, at) => {
    cells.visitMut(keys[at], (cell) => void cell.count++)
    return 1
  }),
  'guardMut and commit': onPrison((cells, keys, at) => {
    const tx = cells.guardMut(keys[at])
    tx.draft.count++
    return tx.commit().patches.length
  }),
  'visitManyMut on 3 cells': onPrison((cells, keys, at) => {
    const three = [0, 331, 662].map((offset) => keys[(at + offset) % keys.length])
    return cells.visitManyMut(three, (drafts) => drafts.filter((cell) => cell.count++).length)
  }),
  overwrite: onPrison((cells, keys, at) => {
    keys[at] = cells.overwrite(keys[at], { count: 1 })
    return 0
  }),
  'remove and insert': onPrison((cells, keys, at) => {
    keys[at] = cells.insert(cells.remove(keys[at]))
    return 0
  }),
}

const lists = {
  'a plain array, push and pop'(size) {
    const list = new MutGuard(range(size))
    return {
      run(n) {
        list.auto.push(n)
        deepStrictEqual(list.auto.pop(), n)
      },
      check: () => deepStrictEqual(list.value, range(size)),
    }
  },
  'BinaryHeap, push and pop'(size) {
    const heap = new BinaryHeap(range(size))
    return {
      run(n) {
        heap.push(size + n)
        deepStrictEqual(heap.pop(), size + n)
      },
      check: () => deepStrictEqual(heap.toSorted(), range(size)),
    }
  },
  'UniqueVec, push with a duplicate and pop'(size) {
    const items = range(size).map((id) => ({ id }))
    const list = new UniqueVec(items, { key: (item) => item.id })
    return {
      run(n) {
        list.auto.push({ id: -1 }, { id: scatter(n, size) })
        list.auto.pop()
      },
      check: () => deepStrictEqual(list.value, items),
    }
  },
}

export const workloads = { prison, lists }
