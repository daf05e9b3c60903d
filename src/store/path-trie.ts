import { type Path, normalKey } from '../patch/patch.js'

/** Files items by path, so that finding those near one path doesn't cost more as others pile up. */
export class PathTrie<T> {
  readonly items = new Set<T>()
  children: Map<unknown, PathTrie<T>> | undefined = undefined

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
    if (child && !child.items.size && !child.children?.size) this.children!.delete(normalKey(path[depth]))
  }

  /** Visits the items at `path`, above it and below it. */
  visitOverlapping(path: Path, visit: (item: T) => void, depth = 0): void {
    for (const item of this.items) visit(item)
    if (depth < path.length) this.child(path[depth])?.visitOverlapping(path, visit, depth + 1)
    else this.children?.forEach((child) => child.visitOverlapping(path, visit, depth))
  }
}
