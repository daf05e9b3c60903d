import { nodeOf } from '../draft/marker.js'
import type { DraftNode } from '../draft/node.js'
import { current, snapshotOf } from '../draft/snapshot.js'
import { type Compare, HeapEdit } from './heap-order.js'

/** For each draft of a heap, its elements when they were last in order. */
const lastInOrder = new WeakMap<DraftNode, readonly unknown[]>()

/**
 * A heap inside a transaction that others edit too. It reads the draft's own elements and makes no snapshot of them
 * all, which would cost far more than a copy. Items move as drafts, since a recipe may hold one.
 */
export class HeapDraft {
  private readonly node: DraftNode
  private readonly draft: unknown[]
  private readonly compare: Compare

  constructor(node: DraftNode, compare: Compare) {
    this.node = node
    this.draft = node.draft as unknown[]
    this.compare = compare
  }

  /** Whether the recipe has left the array in heap order. */
  get isInOrder(): boolean {
    const heap = this.edit(undefined)
    heap.restoreOrder(this.suspects())
    return !heap.changes.size
  }

  /** @param changed The places that may be out of order. */
  sift(changed = this.suspects()): void {
    this.edit(this.draft).restoreOrder(changed)
    if (this.node.dirty) lastInOrder.set(this.node, [...(this.node.source as unknown[])])
  }

  push(item: unknown): void {
    this.sift([this.draft.push(item) - 1])
  }

  /** The last item takes the top's place, so that one place alone is out of order. */
  pop(): unknown {
    const { draft } = this
    const top = current(draft[0])
    const last = draft.pop()
    if (draft.length) draft[0] = last
    this.sift([0])
    return top
  }

  private edit(draft: unknown[] | undefined): HeapEdit {
    const { node } = this
    const itemAt = (index: number) => {
      const child = this.childAt(index)
      return child?.dirty ? snapshotOf(child) : (node.source as unknown[])[index]
    }
    return new HeapEdit(node.source as unknown[], this.compare, draft, itemAt)
  }

  /** An array that was assigned holds drafts as they are. */
  private childAt(index: number): DraftNode | undefined {
    const { node } = this
    return node.childAt(index) ?? (node.isNew ? nodeOf((node.source as unknown[])[index]) : undefined)
  }

  /** The places with another element than before, or with one that was edited. */
  private suspects(): number[] {
    const { node } = this
    if (!node.dirty && !node.isNew) return []
    const items = node.source as unknown[]
    // An array that was assigned is in no known order.
    const before = lastInOrder.get(node) ?? (node.isNew ? [] : [...(node.base as unknown[])])
    const places: number[] = []
    for (let index = 0; index < items.length; index++)
      if (index >= before.length || items[index] !== before[index] || this.childAt(index)?.dirty) places.push(index)
    return places
  }
}
