import type { Path } from '../types.js'
import { normalKey } from './path.js'

/** Files items by path, so that finding those near one path doesn't cost more as others pile up. */
export class PathTrie<T> {
  readonly items = new Set<T>()
  children: Map<unknown, PathTrie<T>> | undefined = undefined
  /** How often a child has become empty since those were last dropped. */
  private emptied = 0

  child(key: unknown): PathTrie<T> | undefined {
    return this.children?.get(normalKey(key))
  }

  add(path: Path, item: T, depth = 0): void {
    if (depth === path.length) {
      this.items.add(item)
      return
    }
    let child = this.child(path[depth])
    if (!child) (this.children ??= new Map()).set(normalKey(path[depth]), (child = new PathTrie()))
    child.add(path, item, depth + 1)
  }

  delete(path: Path, item: T, depth = 0): void {
    if (depth === path.length) {
      this.items.delete(item)
      return
    }
    const child = this.child(path[depth])
    child?.delete(path, item, depth + 1)
    if (!child?.isEmpty) return
    // A Map of 10,000 takes 60 µs to find a key that is deleted and added over and over, so empty nodes go in batches.
    if (++this.emptied * 2 < this.children!.size) return
    for (const [key, node] of this.children!) if (node.isEmpty) this.children!.delete(key)
    this.emptied = 0
  }

  get isEmpty(): boolean {
    return !this.items.size && !this.children?.size
  }

  /** Visits the items at `path`, above it and below it. */
  visitOverlapping(path: Path, visit: (item: T) => void, depth = 0): void {
    for (const item of this.items) visit(item)
    if (depth < path.length) this.child(path[depth])?.visitOverlapping(path, visit, depth + 1)
    else this.children?.forEach((child) => child.visitOverlapping(path, visit, depth))
  }
}
