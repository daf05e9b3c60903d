// Keeps an array in heap order: no item is greater than its parent.
import { sentences } from '../errors.js'
import { changedKeys } from '../patch/changed-keys.js'
import { shiftsElements } from '../patch/patch.js'
import { advice } from '../platform.js'
import type { SliceChange } from '../store/internal.js'
import type { Patch } from '../types.js'
import { ABSENT } from '../value/container.js'
import { visitDifferences } from '../value/differences.js'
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
  throw invalidItems(
    sentences(`A BinaryHeap can't order ${shownA} against ${shownB} by itself.`, advice('Give it a compare option.')),
  )
}

/** A comparison that gives a boolean or `NaN` would leave the heap out of order, in silence. */
export function checked(compare: Compare): Compare {
  return (a, b) => {
    const order: unknown = compare(a, b)
    if (typeof order === 'number' && !Number.isNaN(order)) return order
    throw invalidItems(
      sentences(
        `The compare option of a BinaryHeap gave ${String(order)}.`,
        advice('It must give a number, as for sort().'),
      ),
    )
  }
}

const parentOf = (index: number) => (index - 1) >> 1

/** An array with some of its places changed. It copies nothing, so a sift costs O(log n). */
export class HeapEdit {
  /** The places that have changed, with their items. */
  readonly changes = new Map<number, unknown>()
  length: number
  private readonly baseAt: (index: number) => unknown
  private readonly compare: Compare
  private readonly draft: unknown[] | undefined

  /** @param draft A draft of `base`, in which the same swaps are made. */
  constructor(base: readonly unknown[], compare: Compare, draft?: unknown[], baseAt = (index: number) => base[index]) {
    this.baseAt = baseAt
    this.length = base.length
    this.compare = compare
    this.draft = draft
  }

  push(item: unknown): void {
    this.changes.set(this.length++, item)
    this.restoreOrder([this.length - 1])
  }

  /** The last item takes the top's place, so that one place alone is out of order. */
  pop(): unknown {
    const top = this.itemAt(0)
    this.length = Math.max(this.length - 1, 0)
    if (this.length) this.changes.set(0, this.itemAt(this.length))
    this.restoreOrder([0])
    return top
  }

  /** @param changed The places that may be out of order. One costs O(log n) comparisons, and none costs none. */
  restoreOrder(changed: readonly number[]): void {
    // An only item meets no other, and would be found unfit only when it blocked every later push.
    if (this.length === 1 && this.compare === naturalOrder) naturalOrder(this.itemAt(0), this.itemAt(0))
    if (changed.length === 1) {
      if (!this.siftUp(changed[0]!)) this.siftDown(changed[0]!)
    } else if (changed.some((index) => this.isMisplaced(index))) {
      for (let index = parentOf(this.length - 1); index >= 0; index--) this.siftDown(index)
    }
  }

  private itemAt(index: number): unknown {
    return this.changes.has(index) ? this.changes.get(index) : this.baseAt(index)
  }

  private isGreater(a: number, b: number): boolean {
    return a < this.length && this.compare(this.itemAt(a), this.itemAt(b)) > 0
  }

  private isMisplaced(index: number): boolean {
    return (
      (index > 0 && this.isGreater(index, parentOf(index))) ||
      this.isGreater(2 * index + 1, index) ||
      this.isGreater(2 * index + 2, index)
    )
  }

  private swap(a: number, b: number): void {
    const { draft } = this
    const [first, second] = [this.itemAt(a), this.itemAt(b)]
    this.changes.set(a, second).set(b, first)
    if (draft) [draft[a], draft[b]] = [draft[b], draft[a]]
  }

  private siftUp(start: number): boolean {
    let index = start
    for (; index > 0 && this.isGreater(index, parentOf(index)); index = parentOf(index))
      this.swap(index, parentOf(index))
    return index !== start
  }

  private siftDown(start: number): void {
    for (let index = start; ;) {
      const left = 2 * index + 1
      const child = this.isGreater(left + 1, left) ? left + 1 : left
      if (!this.isGreater(child, index)) return
      this.swap(index, child)
      index = child
    }
  }
}

/** Gives `items` in heap order. Only the places that differ from `ordered`, an array in heap order, are looked at. */
export function inHeapOrder(
  items: readonly unknown[],
  ordered: readonly unknown[],
  compare: Compare,
  draft?: unknown[],
): unknown[] {
  const changed: number[] = []
  visitDifferences(ordered, items, (index, old, item) => {
    if (item !== ABSENT && !isEqual(old, item)) changed.push(index as number)
  })
  const heap = new HeapEdit(items, compare, draft)
  heap.restoreOrder(changed)
  const inOrder = [...items]
  for (const [index, item] of heap.changes) inOrder[index] = item
  return inOrder
}

/** The patches of a commit, with those that put the array back in heap order. */
export function withHeapOrder(
  items: readonly unknown[],
  { patches, prefix, previous }: SliceChange,
  compare: Compare,
): readonly Patch[] | undefined {
  const changed = changedKeys(patches, prefix)
  const end = Math.min(items.length, (previous as unknown[]).length)
  const movesOthers = (patch: Patch) =>
    patch.path.length === prefix.length + 1 && shiftsElements(patch) && (patch.path.at(-1) as number) < end
  if (!changed || patches.some(movesOthers)) return undefined
  const heap = new HeapEdit(items, compare)
  heap.restoreOrder([...changed] as number[])
  if (!heap.changes.size) return patches
  return [
    ...patches,
    ...Array.from(heap.changes, ([index, value]): Patch => ({ op: 'replace', path: [...prefix, index], value })),
  ]
}
