import { ABSENT } from './container.js'
import { ITERATOR_PROTOTYPE } from './iterator.js'
import type { SortedTree } from './sorted-tree.js'

/** Steps through a tree in order. It sees writes that are made meanwhile, also those that give a new tree. */
export class TreeCursor<K, V> {
  key: K | undefined = undefined
  value: V | undefined = undefined
  private readonly read: () => SortedTree<K, V>
  private version = 0
  /** Of the next entry. */
  private index: number
  private leaf: { keys: readonly K[]; values: readonly V[]; at: number } | undefined = undefined

  constructor(read: () => SortedTree<K, V>, start = 0) {
    this.read = read
    this.index = start
  }

  /** Moves to the next entry, and says whether there is one. */
  step(): boolean {
    if (this.index === Infinity) return false
    const tree = this.read()
    if (this.leaf && tree.version !== this.version) {
      this.index = tree.indexOf(this.key!) + Number(tree.get(this.key!) !== ABSENT)
      this.leaf = undefined
    }
    if (this.index >= tree.size) {
      this.index = Infinity
      return false
    }
    if (!this.leaf || this.leaf.at === this.leaf.keys.length) this.leaf = tree.leafAt(this.index)
    this.version = tree.version
    this.key = this.leaf.keys[this.leaf.at]
    this.value = this.leaf.values[this.leaf.at++]
    this.index++
    return true
  }

  iterator<R>(show: (key: K, value: V) => R): IterableIterator<R> {
    return Object.assign(Object.create(ITERATOR_PROTOTYPE), {
      next: () =>
        this.step() ? { done: false, value: show(this.key!, this.value!) } : { done: true, value: undefined },
    })
  }
}
