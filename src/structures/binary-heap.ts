import { nodeOf } from '../draft/marker.js'
import { current } from '../draft/snapshot.js'
import { requireArgument } from '../errors.js'
import { MutGuard, type MutGuardOptions, type Transaction, type TransactionOptions } from '../index.js'
import {
  type InnerTransaction,
  NO_OPTIONS,
  type RepairShortcut,
  checkOptions,
  guard,
  mutate,
  targetOf,
} from '../store/internal.js'
import type { Snapshot } from '../types.js'
import { HeapDraft } from './heap-draft.js'
import { type Compare, HeapEdit, checked, inHeapOrder, naturalOrder, withHeapOrder } from './heap-order.js'
import { checkListArguments, listRepair } from './list-rules.js'
import { type ReadOptions, outerOfCall, readLatest } from './outer.js'

export interface BinaryHeapOptions<T> extends MutGuardOptions<T[]> {
  /** As for `sort`: above zero if `a` is the greater. Numbers, strings and dates need none. */
  compare?: ((a: Snapshot<T>, b: Snapshot<T>) => number) | undefined
}

/**
 * A transaction on the top item of a heap. If the item has changed, the commit sifts it to its place.
 * @example
 * using top = tasks.peekMut()
 * if (top?.draft.isDone) top.pop()
 */
export interface PeekMut<T> extends Transaction<T> {
  /** Takes the item out of the heap, and commits. Gives it with the edits that were made. */
  pop(): Snapshot<T>
}

/**
 * A max-heap. Its value is an array with the greatest item first, and every commit keeps it in heap order.
 * @example
 * const tasks = new BinaryHeap<Task>([], { compare: (a, b) => a.priority - b.priority })
 * tasks.push({ title: 'ship', priority: 9 })
 * const next = tasks.pop()
 */
export class BinaryHeap<T> extends MutGuard<T[]> {
  private readonly compare: Compare

  constructor(items: Iterable<T> = [], options: NoInfer<BinaryHeapOptions<T>> = {}) {
    checkListArguments('BinaryHeap', items, options)
    const { compare: given, repair, ...rest } = options
    requireArgument(
      given === undefined || typeof given === 'function',
      'The compare option of a BinaryHeap must be a function, as in (a, b) => a.priority - b.priority.',
    )
    const compare = given ? checked(given as Compare) : naturalOrder
    let committed = (): readonly unknown[] => []
    const restore = (draft: T[]) => void inHeapOrder(current<unknown[]>(draft), committed(), compare, draft)
    const shortcut: RepairShortcut = (next, change) => withHeapOrder(next as unknown[], change, compare)
    super([...items], { ...rest, repair: listRepair('BinaryHeap', repair, restore, shortcut) })
    committed = () => this.value
    this.compare = compare
  }

  get size(): number {
    const { engine, paths } = targetOf(this)
    const outer = outerOfCall(engine, NO_OPTIONS)
    return ((outer?.work.editedNode(paths[0]!)?.source ?? readLatest(engine, outer, paths[0]!)) as unknown[]).length
  }

  /** The greatest item, or `undefined` if there is none. */
  peek(options: ReadOptions = NO_OPTIONS): Snapshot<T> | undefined {
    const { engine, paths } = targetOf(this)
    const node = outerOfCall(engine, options)?.work.editedNode(paths[0]!)
    const isInOrder = node && new HeapDraft(node, this.compare).isInOrder
    return (isInOrder ? current((node.draft as unknown[])[0]) : this.read(options)[0]) as Snapshot<T> | undefined
  }

  /** The items from the least to the greatest, in a new array. */
  toSorted(options: ReadOptions = NO_OPTIONS): Snapshot<T>[] {
    // Reversed first, so that among equals the top is the last.
    return [...this.read(options)].reverse().sort(this.compare) as Snapshot<T>[]
  }

  push(item: T, options: TransactionOptions = NO_OPTIONS): void {
    this.edit('push', options, (heap) => heap.push(item))
  }

  /** Takes out the greatest item. Gives `undefined` if there is none. */
  pop(options: TransactionOptions = NO_OPTIONS): Snapshot<T> | undefined {
    let top: unknown
    this.edit('pop', options, (heap) => void (top = heap.pop()))
    return top as Snapshot<T> | undefined
  }

  /** Borrows the heap, and opens a transaction on its greatest item. Gives `undefined` if there is none. */
  peekMut(options: TransactionOptions = NO_OPTIONS): PeekMut<T> | undefined {
    const { engine, paths } = targetOf(this)
    const heapPath = paths[0]!
    // The first path is what `draft` shows. The second is borrowed too, since a sift may move any item.
    const target = { engine, paths: [[...heapPath, 0], heapPath] }
    checkOptions(options)
    const transaction = guard(target, { ...options, label: options.label ?? 'peekMut' })
    const draft = transaction.work.root.read(heapPath) as unknown[]
    const heap = new HeapDraft(nodeOf(draft)!, this.compare)
    const sift = () => heap.sift()
    try {
      sift()
    } catch (error) {
      transaction.fail(error)
      throw error
    }
    if (!draft.length) return void transaction.commit()

    // On its own the heap is sifted by `repair`. A joined transaction can't wait for that, since the outer one goes on.
    transaction.adapt({ beforeJoinedCommit: sift })
    const pop = () => {
      transaction.assertOpen()
      const top = heap.pop()
      transaction.commit()
      return top
    }
    return Object.assign(transaction, { pop }) as PeekMut<unknown> as PeekMut<T>
  }

  private read(options: ReadOptions): readonly unknown[] {
    const { engine, paths } = targetOf(this)
    const outer = outerOfCall(engine, options)
    const latest = readLatest(engine, outer, paths[0]!) as readonly unknown[]
    if (!outer || latest === this.value) return latest
    // A recipe may have edited the array itself.
    return inHeapOrder(latest, this.value, this.compare)
  }

  private edit(
    label: string,
    options: TransactionOptions,
    change: (heap: Pick<HeapEdit, 'push' | 'pop'>) => void,
  ): void {
    const recipe = (given: unknown, transaction: InnerTransaction) => {
      const draft = given as unknown[]
      if (transaction.isJoined) {
        const shared = new HeapDraft(nodeOf(draft)!, this.compare)
        shared.sift()
        return change(shared)
      }
      const heap = new HeapEdit(this.value, this.compare)
      change(heap)
      if (heap.length < draft.length) draft.pop()
      for (const [index, item] of heap.changes) draft[index] = item
    }
    mutate(targetOf(this), recipe, options, label)
  }
}
