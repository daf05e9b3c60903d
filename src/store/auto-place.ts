import type { Path } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { idOf } from '../value/identity.js'
import { type Kind, isObject } from '../value/kind.js'

/** What a view of `auto` stands for. In an array it follows its element, so that a write never lands on another. */
export class AutoPlace {
  /** What it showed when it was overwritten or removed. Assigning its view gives that, so a swap loses nothing. */
  displaced: unknown = undefined
  private view: { readonly kind: Kind; readonly shown: object } | undefined = undefined
  private children = new Map<unknown, AutoPlace>()
  /** The array that the children's keys refer to. */
  private list: unknown[] | undefined = undefined
  private isRemoved = false
  private readonly read: (path: Path) => unknown
  private readonly parent: AutoPlace | undefined
  private key: unknown

  constructor(read: (path: Path) => unknown, parent?: AutoPlace, key?: unknown) {
    this.read = read
    this.parent = parent
    this.key = key
  }

  /** There is none once it, or what it is in, has left its array. */
  get path(): Path | undefined {
    const { parent } = this
    if (!parent) return []
    const above = parent.path
    if (above && parent.list) parent.followElements(this.read(above))
    return above && !this.isRemoved ? [...above, this.key] : undefined
  }

  get value(): unknown {
    const { path } = this
    return path ? this.read(path) : (this.displaced ?? readPath(this.parent!.value, [this.key]))
  }

  /** The same view each time, unless the value has become one of another kind. */
  viewFor(kind: Kind, create: (place: AutoPlace, kind: Kind) => object): object {
    if (this.view?.kind !== kind) this.view = { kind, shown: create(this, kind) }
    return this.view.shown
  }

  /** @param container This place's value. */
  child(key: unknown, container: unknown): AutoPlace {
    this.followElements(container)
    if (!this.children.has(key)) this.children.set(key, new AutoPlace(this.read, this, key))
    return this.children.get(key)!
  }

  /** Runs a write that may overwrite, move or remove the children at `keys`, or any of them. */
  change<R>(write: () => R, keys?: unknown[]): R {
    const before = this.value
    this.followElements(before)
    const result = write()
    // Reading it also shows the arrays above that their element was edited.
    const after = this.value
    if (this.list) this.followElements(after, false)
    for (const key of this.list ? [] : (keys ?? this.children.keys())) {
      const child = this.children.get(key)
      if (child) child.displaced = readPath(before, [key])
      this.children.delete(key)
    }
    return result
  }

  /** @param mayBeEdited Whether an element that is gone may have a later version in the array. */
  private followElements(value: unknown, mayBeEdited = true): void {
    const { list: before, children } = this
    const list = (this.list = Array.isArray(value) ? value : undefined)
    if (!before || !list || list === before) return
    let indexes: Map<unknown, number> | undefined
    let earlier: Set<unknown> | undefined
    const indexOf = (element: unknown, from: number): number => {
      if (list[from] === element) return from
      const moved = (indexes ??= new Map(Array.from(list, (item, index) => [item, index]))).get(element)
      if (moved !== undefined || !mayBeEdited) return moved ?? -1
      const id = idOf(element)
      // A row that was there before is another, even if it has the same `id`.
      const isLaterVersion = (item: unknown) => idOf(item) === id && !(earlier ??= new Set(before)).has(item)
      if (id !== undefined) return isLaterVersion(list[from]) ? from : list.findIndex(isLaterVersion)
      return list.length === before.length && !before.includes(list[from]) ? from : -1
    }
    this.children = new Map()
    for (const child of children.values()) {
      const element = before[Number(child.key)]
      const index = indexOf(element, Number(child.key))
      child.isRemoved = index < 0
      if (child.isRemoved) child.displaced = element
      else this.children.set((child.key = String(index)), child)
    }
  }
}

/**
 * Where what was at a path of one snapshot is in a later one, or `undefined` if its row has left its array. A string or a
 * number in an array stays at its index, since an equal one need not be the same.
 */
export function followPath(path: Path, before: unknown, after: unknown): Path | undefined {
  const valueAt = (length: number) => readPath(before, path.slice(0, length))
  const length = path.findLastIndex((_, depth) => isObject(valueAt(depth + 1))) + 1
  let state = before
  const last = path
    .slice(0, length)
    .reduce<AutoPlace>(
      (place, key, depth) => place.child(key, valueAt(depth)),
      new AutoPlace((at) => readPath(state, at)),
    )
  state = after
  const moved = last.path?.map((key, depth) => (Array.isArray(valueAt(depth)) ? Number(key) : key))
  return moved && [...moved, ...path.slice(length)]
}

/** The same for a string, a number or a row without an `id`, of which the other snapshot has an equal copy. */
export function followCopy(path: Path, before: unknown, after: unknown): Path | undefined {
  const place: unknown[] = []
  for (const [depth, key] of path.entries()) {
    const [list, row] = [readPath(after, place), readPath(before, path.slice(0, depth + 1))]
    const index = Array.isArray(list) ? list.findIndex((other) => isEqual(other, row)) : undefined
    if (index === -1) return undefined
    place.push(index ?? key)
  }
  return place
}
