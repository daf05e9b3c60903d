// A B+ tree whose copies share their nodes. It is behind a Table, and behind the rows of a view.
import { ABSENT } from './container.js'

/** Not a comparison with three results, for which strings would have to be read twice. */
type IsBefore<K> = (a: K, b: K) => boolean

/** Told of a key with its value on each side, or `ABSENT`. It stops the walk by giving `false`. */
export type DifferenceVisitor<K> = (key: K, old: unknown, value: unknown) => unknown

interface TreeNode<K> {
  /** The keys of a leaf, or the last key below each child. Never changed in place, so that copies of a node share it. */
  keys: readonly K[]
  /** The values of a leaf, or the children. */
  readonly items: unknown[]
  /** How many values are below it. */
  size: number
  /** 0 for a leaf. */
  readonly height: number
  /** The one tree that may change it in place. */
  readonly owner: number
}

const MOST_ITEMS = 32
const FEWEST_ITEMS = 8

let lastNumber = 0

const childAt = <K>(node: TreeNode<K>, at: number) => node.items[at] as TreeNode<K>
const lastKeyOf = <K>({ keys }: TreeNode<K>) => keys[keys.length - 1]!

/** `toSpliced`, which older engines lack. `slice` and then `splice` take twice as long as that. */
function spliced<T>(items: readonly T[], start: number, count: number, added: readonly T[]): T[] {
  const copy: T[] = Array(items.length - count + added.length)
  let at = 0
  for (; at < start; at++) copy[at] = items[at]!
  for (const item of added) copy[at++] = item
  for (let from = start + count; from < items.length; from++) copy[at++] = items[from]!
  return copy
}

export class SortedTree<K, V> {
  /** New after each write. Trees with the same one have the same contents. */
  version: number
  private readonly isBefore: IsBefore<K>
  private owner = ++lastNumber
  private root: TreeNode<K>
  /** Most commits write one row. Knowing which saves a look at the 31 beside it, which are seldom in the cache. */
  private lastWrite:
    | { readonly from: number; readonly key: K; readonly old: unknown; readonly value: unknown }
    | undefined = undefined

  private constructor(isBefore: IsBefore<K>, root: TreeNode<K>, version = ++lastNumber) {
    this.version = version
    this.isBefore = isBefore
    this.root = root
  }

  /** @param keys In rising order, and each once. */
  static of<K, V>(isBefore: IsBefore<K>, keys: readonly K[], values: readonly V[]): SortedTree<K, V> {
    const tree = new SortedTree<K, V>(isBefore, { keys, items: values.slice(), size: keys.length, height: 0, owner: 0 })
    tree.setRoot(tree.root)
    return tree
  }

  get size(): number {
    return this.root.size
  }

  copy(): SortedTree<K, V> {
    // Neither side may change the nodes that there are now.
    this.owner = ++lastNumber
    return new SortedTree(this.isBefore, this.root, this.version)
  }

  /** The position of the first of `keys` that is not below `key`. */
  private search(keys: readonly K[], key: K): number {
    let low = 0
    for (let high = keys.length; low < high;) {
      const middle = (low + high) >> 1
      if (this.isBefore(keys[middle]!, key)) low = middle + 1
      else high = middle
    }
    return low
  }

  /** Whether the position that `search` gave in a leaf holds the key. */
  private isAt({ keys }: TreeNode<K>, at: number, key: K): boolean {
    return at < keys.length && (keys[at] === key || !this.isBefore(key, keys[at]!))
  }

  get(key: K): V | typeof ABSENT {
    for (let node = this.root; ;) {
      const at = this.search(node.keys, key)
      if (at === node.keys.length) return ABSENT
      if (!node.height) return this.isAt(node, at, key) ? (node.items[at] as V) : ABSENT
      node = childAt(node, at)
    }
  }

  /** How many keys are below this one. */
  indexOf(key: K): number {
    let index = 0
    for (let node = this.root; ;) {
      const at = this.search(node.keys, key)
      if (!node.height) return index + at
      if (at === node.keys.length) return index + node.size
      for (let earlier = 0; earlier < at; earlier++) index += childAt(node, earlier).size
      node = childAt(node, at)
    }
  }

  /** The leaf that holds the entry at an index, and the entry's position in it. */
  leafAt(index: number): { keys: readonly K[]; values: readonly V[]; at: number } {
    let node = this.root
    let at = index
    while (node.height) {
      let child = 0
      while (at >= childAt(node, child).size) at -= childAt(node, child++).size
      node = childAt(node, child)
    }
    return { keys: node.keys, values: node.items as V[], at }
  }

  /** Writing `ABSENT` removes the key. */
  set(key: K, value: V | typeof ABSENT): void {
    this.setRoot(this.write(this.root, key, value))
    this.version = ++lastNumber
  }

  /** Gives the node after the write. It may have too many items or too few, which its parent mends. */
  private write(node: TreeNode<K>, key: K, value: unknown): TreeNode<K> {
    const { keys, size, height } = node
    const found = this.search(keys, key)
    if (!height) return this.writeLeaf(node, found, key, value)
    const at = Math.min(found, keys.length - 1)
    const oldSize = childAt(node, at).size
    const child = this.write(childAt(node, at), key, value)
    const own = this.withItem(node, at, child)
    own.size = size + child.size - oldSize
    if (own.size !== size) this.refit(own, at)
    return own
  }

  private writeLeaf(leaf: TreeNode<K>, at: number, key: K, value: unknown): TreeNode<K> {
    const { keys, items } = leaf
    const exists = this.isAt(leaf, at, key)
    this.lastWrite = { from: this.version, key, old: exists ? items[at] : ABSENT, value }
    if (exists !== (value === ABSENT)) return exists ? this.withItem(leaf, at, value) : leaf
    const count = Number(exists)
    return {
      keys: spliced(keys, at, count, exists ? [] : [key]),
      items: spliced(items, at, count, exists ? [] : [value]),
      size: exists ? leaf.size - 1 : leaf.size + 1,
      height: 0,
      owner: this.owner,
    }
  }

  private withItem(node: TreeNode<K>, at: number, item: unknown): TreeNode<K> {
    const { keys, items, size, height } = node
    const own = node.owner === this.owner ? node : { keys, items: items.slice(), size, height, owner: this.owner }
    own.items[at] = item
    return own
  }

  /** Splits a child that has grown too large, or joins one that has grown too small to its neighbour. */
  private refit(node: TreeNode<K>, at: number): void {
    const child = childAt(node, at)
    if (child.keys.length >= FEWEST_ITEMS && child.keys.length <= MOST_ITEMS) {
      if (node.keys[at] !== lastKeyOf(child)) node.keys = spliced(node.keys, at, 1, [lastKeyOf(child)])
      return
    }
    const count = child.keys.length < FEWEST_ITEMS ? 2 : 1
    const start = Math.min(at, node.items.length - count)
    const old = node.items.slice(start, start + count) as TreeNode<K>[]
    const packed = this.pack(
      old.flatMap(({ keys }) => keys),
      old.flatMap(({ items }) => items),
      child.height,
    )
    node.keys = spliced(node.keys, start, count, packed.map(lastKeyOf))
    node.items.splice(start, count, ...packed)
  }

  /** Shares items out evenly, among as few nodes as hold them. */
  private pack(keys: readonly K[], all: readonly unknown[], height: number): TreeNode<K>[] {
    const length = Math.ceil(keys.length / MOST_ITEMS)
    const edge = (at: number) => Math.floor((at * keys.length) / length)
    return Array.from({ length }, (_, at) => {
      const items = all.slice(edge(at), edge(at + 1))
      const size = height ? (items as TreeNode<K>[]).reduce((sum, child) => sum + child.size, 0) : items.length
      return { keys: keys.slice(edge(at), edge(at + 1)), items, size, height, owner: this.owner }
    })
  }

  private setRoot(node: TreeNode<K>): void {
    const { keys, size, height } = node
    if (keys.length <= MOST_ITEMS) return void (this.root = height && keys.length === 1 ? childAt(node, 0) : node)
    const items = this.pack(keys, node.items, height)
    this.setRoot({ keys: items.map(lastKeyOf), items, size, height: height + 1, owner: this.owner })
  }

  /**
   * Visits, in order, the keys whose values are not the same in a later tree. Nodes that both share are skipped, so the
   * cost follows the change. Gives `false` if it was stopped.
   */
  visitDifferences(later: SortedTree<K, V>, visit: DifferenceVisitor<K>): boolean {
    const { lastWrite: write } = later
    if (write?.from === this.version)
      return Object.is(write.old, write.value) || visit(write.key, write.old, write.value) !== false
    // The nodes that are left on each side, with the next one last, and the positions in those two if they are leaves.
    const [olds, news] = [[this.root], [later.root]]
    let [from, at] = [0, 0]
    for (;;) {
      const old = olds.at(-1)
      const next = news.at(-1)
      if (!old && !next) return true
      if (old === next && from === at) {
        olds.pop()
        news.pop()
        from = at = 0
      } else if (old?.height || next?.height) {
        descend(olds, news)
      } else {
        const oldEnd = old ? old.keys.length : Infinity
        const end = next ? next.keys.length : Infinity
        while (from < oldEnd && at < end) {
          const order = !old ? 1 : !next ? -1 : this.orderOf(old.keys[from]!, next.keys[at]!)
          const key = order < 0 ? old!.keys[from]! : next!.keys[at]!
          const before = order > 0 ? ABSENT : old!.items[from++]
          const after = order < 0 ? ABSENT : next!.items[at++]
          if (!Object.is(before, after) && visit(key, before, after) === false) return false
        }
        if (from === oldEnd && olds.pop()) from = 0
        if (at === end && news.pop()) at = 0
      }
    }
  }

  private orderOf(a: K, b: K): number {
    return a === b ? 0 : Number(this.isBefore(b, a)) - Number(this.isBefore(a, b))
  }
}

/** Puts its children in the place of the taller of the two next nodes, or of both, without those that they share at either end. */
function descend<K>(olds: TreeNode<K>[], news: TreeNode<K>[]): void {
  const height = Math.max(olds.at(-1)?.height ?? 0, news.at(-1)?.height ?? 0)
  const old = olds.at(-1)?.height === height ? olds.pop()!.items : []
  const next = news.at(-1)?.height === height ? news.pop()!.items : []
  let [start, oldEnd, end] = [0, old.length, next.length]
  while (start < oldEnd && old[start] === next[start]) start++
  while (oldEnd > start && end > start && old[oldEnd - 1] === next[end - 1]) {
    oldEnd--
    end--
  }
  while (oldEnd > start) olds.push(old[--oldEnd] as TreeNode<K>)
  while (end > start) news.push(next[--end] as TreeNode<K>)
}
