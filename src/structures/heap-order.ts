// Keeps an array in heap order: no item is greater than its parent.
import { isEqual } from '../value/equal.js'
import { tagOf } from '../value/kind.js'
import { invalidItems } from './list-rules.js'

export type Compare = (a: unknown, b: unknown) => number

const familyOf = (item: unknown) => (typeof item === 'bigint' ? 'Number' : tagOf(item))

export const naturalOrder: Compare = (a, b) => {
  const [first, second] = [a as number, b as number]
  const family = familyOf(a)
  if (family === familyOf(b) && /^(Number|String|Date|Boolean)$/.test(family)) {
    if (first < second) return -1
    if (first >= second) return first > second ? 1 : 0
  }
  const [shownA, shownB] = [a, b].map((item) => (Number.isNaN(item) ? 'NaN' : tagOf(item)))
  throw invalidItems(`A BinaryHeap can't order ${shownA} against ${shownB} by itself. Give it a compare option.`)
}

/** A comparison that gives a boolean or `NaN` would leave the heap out of order, in silence. */
export function checked(compare: Compare): Compare {
  return (a, b) => {
    const order: unknown = compare(a, b)
    if (typeof order === 'number' && !Number.isNaN(order)) return order
    throw invalidItems(
      `The compare option of a BinaryHeap gave ${String(order)}. It must give a number, as for sort().`,
    )
  }
}

const parentOf = (index: number) => (index - 1) >> 1

/**
 * Puts `items` in heap order, and makes the same swaps in `draft`. Only the places that differ from `ordered`, an
 * array that is in heap order, are looked at: one changed item costs O(log n) comparisons, and none costs none.
 */
export function restoreOrder(items: unknown[], ordered: readonly unknown[], compare: Compare, draft?: unknown[]): void {
  const isGreater = (a: number, b: number) => a < items.length && compare(items[a], items[b]) > 0

  function swap(a: number, b: number): void {
    ;[items[a], items[b]] = [items[b], items[a]]
    if (draft) [draft[a], draft[b]] = [draft[b], draft[a]]
  }

  function siftUp(start: number): boolean {
    let index = start
    for (; index > 0 && isGreater(index, parentOf(index)); index = parentOf(index)) swap(index, parentOf(index))
    return index !== start
  }

  function siftDown(start: number): void {
    for (let index = start; ;) {
      const left = 2 * index + 1
      const child = isGreater(left + 1, left) ? left + 1 : left
      if (!isGreater(child, index)) return
      swap(index, child)
      index = child
    }
  }

  const isMisplaced = (index: number) =>
    (index > 0 && isGreater(index, parentOf(index))) ||
    isGreater(2 * index + 1, index) ||
    isGreater(2 * index + 2, index)

  const changed: number[] = []
  for (let index = 0; index < items.length; index++) {
    if (index >= ordered.length || (items[index] !== ordered[index] && !isEqual(items[index], ordered[index])))
      changed.push(index)
  }
  // An only item meets no other, and would be found unfit only when it blocked every later push.
  if (items.length === 1 && compare === naturalOrder) compare(items[0], items[0])
  if (changed.length === 1) {
    if (!siftUp(changed[0]!)) siftDown(changed[0]!)
  } else if (changed.some(isMisplaced)) {
    for (let index = parentOf(items.length - 1); index >= 0; index--) siftDown(index)
  }
}
