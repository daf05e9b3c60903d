// Array methods that work on a draft's copy directly. The others run natively through the proxy, which is correct
// but visits a trap for each element.
import { addSplice } from '../patch/align.js'
import { clampIndex, shallowCopy } from '../value/container.js'
import { ITERATOR_PROTOTYPE } from '../value/iterator.js'
import { isObject } from '../value/kind.js'
import { nodeOf, tokenOf } from './marker.js'
import { type DraftNode, type Lane, NO_KEY } from './node.js'

type Callback = (this: unknown, item: unknown, index: number, array: object) => unknown
type Method = (node: DraftNode, ...args: never[]) => unknown

const MANY_CHILDREN = 16

const itemsOf = (node: DraftNode) => node.source as unknown[]
const draftAt = (node: DraftNode, index: number) => node.draftFor(index, itemsOf(node)[index])

/** The children of an array, by index. */
export function childrenByIndex(node: DraftNode): Lane {
  if (node.lane) return node.lane
  const { length } = itemsOf(node)
  const lane: Lane = Array(length)
  if (node.firstKey !== NO_KEY) lane[node.firstKey as number] = node.firstChild
  node.moreChildren?.forEach((child, index) => (lane[index as number] = child))
  if (lane.length > length) lane.length = length
  return lane
}

/** Prepares an array, after `edit()`, for elements moving from `index` onwards. */
export function laneOf(node: DraftNode, index: number): Lane {
  const lane = (node.lane = childrenByIndex(node))
  if (lane.length !== itemsOf(node).length) lane.length = itemsOf(node).length
  node.reordered = true
  noteSplice(node, index)
  return lane
}

function noteSplice(node: DraftNode, index: number): void {
  if (node.splicedFrom < 0 || index < node.splicedFrom) node.splicedFrom = index
}

/** Files a few children under their new indices, which costs less than a lane as long as the array. */
function shiftChildren(node: DraftNode, start: number, count: number, added: number): void {
  if (node.firstKey === NO_KEY) return
  const touched = [[node.firstKey, node.firstChild], ...(node.moreChildren ?? [])] as [number, DraftNode | undefined][]
  node.firstKey = NO_KEY
  node.firstChild = node.moreChildren = undefined
  for (const [index, child] of touched) {
    if (index < start || index >= start + count) node.touch(index < start ? index : index + added - count, child)
  }
}

/** Puts `added` in the place of `count` elements, and gives the drafts of those. */
export function splice(node: DraftNode, start: number, count: number, added: readonly unknown[]): unknown[] {
  const removed: unknown[] = []
  for (let index = start; index < start + count; index++) removed.push(draftAt(node, index))
  const children = added.map((value) => node.adopt(value))
  const items = node.edit() as unknown[]
  const movesOthers = start + count < items.length
  const isBusy = (node.moreChildren?.size ?? 0) > MANY_CHILDREN || (node.gaps?.length ?? 0) > MANY_CHILDREN
  if (node.lane || ((movesOthers || count > 0) && isBusy)) {
    laneOf(node, start).splice(start, count, ...children)
  } else {
    if (movesOthers || count > 0) {
      noteSplice(node, start)
      shiftChildren(node, start, count, added.length)
    }
    addSplice((node.gaps ??= []), start, count, added.length)
    children.forEach((child, offset) => node.touch(start + offset, child))
  }
  Array.prototype.splice.call(items, start, count, ...added.map((value, offset) => children[offset]?.base ?? value))
  return removed
}

/** Can a callback be handed snapshots? Only if every write to them is sure to throw. */
function mayPeek({ isNew, freezes, scope: { settings } }: DraftNode): boolean {
  return !isNew && freezes && !settings.holdsBytes
}

/** Calls `predicate` on each element until its verdict is `stopAt`. Gives that index, or -1. */
function scan(node: DraftNode, callback: Callback, thisArg: unknown, stopAt: boolean, step = 1): number {
  const predicate = thisArg === undefined ? callback : callback.bind(thisArg)
  const { draft } = node
  let peeks = mayPeek(node)
  // Reading a frozen array element by element costs more than copying it first.
  if (peeks) node.copy ??= shallowCopy('array', node.base)
  const { length } = itemsOf(node)
  for (let index = step > 0 ? 0 : length - 1; index >= 0 && index < length; index += step) {
    let verdict: unknown
    if (peeks && node.childAt(index) === undefined) {
      verdict = predicate((node.copy as unknown[])[index], index, draft)
      // The predicate drafted this very element, as in `item === list[0]`, so it compared a snapshot with a draft.
      peeks = node.childAt(index) === undefined
      if (!peeks) verdict = predicate(draftAt(node, index), index, draft)
    } else {
      verdict = predicate(draftAt(node, index), index, draft)
    }
    if (verdict ? stopAt : !stopAt) return index
  }
  return -1
}

const isHole = (node: DraftNode, index: number) => !(index in itemsOf(node))

function skippingHoles(node: DraftNode, predicate: Callback, verdictForHole: boolean): Callback {
  return function (item, index, array) {
    return item === undefined && isHole(node, index) ? verdictForHole : predicate.call(this, item, index, array)
  }
}

const foundAt = (node: DraftNode, index: number) => (index < 0 ? undefined : draftAt(node, index))

/** Finds a draft as well as the snapshot that it came from. */
function search(node: DraftNode, method: 'indexOf' | 'lastIndexOf', value: unknown, from: [number?]): number {
  const items = node.isNew ? itemsOf(node).map(tokenOf) : itemsOf(node)
  const child = nodeOf(value)
  const index = Array.prototype[method].call(items, tokenOf(value), ...from)
  if (index < 0 || !child || node.childAt(index) === child) return index
  // One object in two places is two values: prefer the place that this draft stands for.
  const ownIndex = childrenByIndex(node)[method](child, ...from)
  return ownIndex < 0 ? index : ownIndex
}

function sort(node: DraftNode, compare?: (a: unknown, b: unknown) => number): object {
  const items = node.edit() as unknown[]
  const peeks = mayPeek(node)
  const shown = [...items].map((item, index) => (peeks && !node.childAt(index) ? item : draftAt(node, index)))
  const byText = (a: unknown, b: unknown) => (`${a}` < `${b}` ? -1 : `${a}` > `${b}` ? 1 : 0)
  const order = shown.map((_, index) => index)
  order.sort((first, second) => {
    const a = shown[first]
    const b = shown[second]
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined)
    return (compare ?? byText)(a, b)
  })
  rearrange(node, order, 0)
  return node.draft
}

/** Makes an array of the elements at the indices in `order`. @param firstMoved Those before it stay. */
export function rearrange(node: DraftNode, order: readonly number[], firstMoved: number): void {
  const items = node.edit() as unknown[]
  const lane = laneOf(node, firstMoved)
  const old = [...items]
  node.lane = order.map((from) => lane[from])
  items.length = order.length
  for (let index = 0; index < order.length; index++) items[index] = old[order[index]!]
}

/** A class, since a generator takes three times as long for each step. */
class DraftIterator {
  private readonly node: DraftNode
  private index = 0

  constructor(node: DraftNode) {
    this.node = node
  }

  next(): IteratorResult<unknown> {
    const { node, index } = this
    node.scope.assertOpen()
    const { length } = itemsOf(node)
    // A loop that gets this far is likely to go all the way.
    if (index === MANY_CHILDREN) spreadChildren(node, length)
    if (index >= length) {
      this.index = Infinity
      return { done: true, value: undefined }
    }
    return { done: false, value: draftAt(node, this.index++) }
  }
}
Object.setPrototypeOf(DraftIterator.prototype, ITERATOR_PROTOTYPE)

const methods: Record<string, Method> = {
  push(node, ...added: unknown[]) {
    node.edit()
    for (const value of added) node.put(itemsOf(node).length, value)
    return itemsOf(node).length
  },
  pop(node) {
    const { length } = itemsOf(node)
    return splice(node, Math.max(length - 1, 0), Math.min(length, 1), [])[0]
  },
  unshift(node, ...added: unknown[]) {
    splice(node, 0, 0, added)
    return itemsOf(node).length
  },
  splice(node, ...args: unknown[]) {
    const { length } = itemsOf(node)
    const start = clampIndex(args[0], length)
    const count = args.length === 1 ? length : Math.max(Math.trunc(args[1] as number) || 0, 0)
    return splice(node, start, Math.min(count, length - start), args.slice(2))
  },
  shift: (node) => splice(node, 0, Math.min(itemsOf(node).length, 1), [])[0],
  reverse(node) {
    const items = node.edit() as unknown[]
    laneOf(node, 0).reverse()
    items.reverse()
    return node.draft
  },
  sort,
  values: (node) => new DraftIterator(node),
  indexOf: (node, value: unknown, ...from: [number?]) => search(node, 'indexOf', value, from),
  lastIndexOf: (node, value: unknown, ...from: [number?]) => search(node, 'lastIndexOf', value, from),
  includes: (node, value: unknown, ...from: [number?]) =>
    isObject(value) ? search(node, 'indexOf', value, from) >= 0 : itemsOf(node).includes(value, ...from),
  find: (node, predicate: Callback, thisArg: unknown) => foundAt(node, scan(node, predicate, thisArg, true)),
  findLast: (node, predicate: Callback, thisArg: unknown) => foundAt(node, scan(node, predicate, thisArg, true, -1)),
  findIndex: (node, predicate: Callback, thisArg: unknown) => scan(node, predicate, thisArg, true),
  findLastIndex: (node, predicate: Callback, thisArg: unknown) => scan(node, predicate, thisArg, true, -1),
  some: (node, predicate: Callback, thisArg: unknown) =>
    scan(node, skippingHoles(node, predicate, false), thisArg, true) >= 0,
  every: (node, predicate: Callback, thisArg: unknown) =>
    scan(node, skippingHoles(node, predicate, true), thisArg, false) < 0,
  filter(node, predicate: Callback, thisArg: unknown) {
    const keeps = skippingHoles(node, predicate, false)
    const indices: number[] = []
    const collect: Callback = (item, index, array) => {
      // `scan` may ask about an element twice, and the second answer counts.
      if (indices[indices.length - 1] === index) indices.pop()
      if (keeps.call(thisArg, item, index, array)) indices.push(index)
    }
    scan(node, collect, undefined, true)
    spreadChildren(node, indices.length)
    return indices.map((index) => draftAt(node, index))
  },
  forEach(node, visit: Callback, thisArg: unknown) {
    const { length } = itemsOf(node)
    spreadChildren(node, length)
    for (let index = 0; index < length; index++) {
      const item = draftAt(node, index)
      if (item !== undefined || !isHole(node, index)) visit.call(thisArg, item, index, node.draft)
    }
  },
  reduce(node, fold: (total: unknown, ...rest: Parameters<Callback>) => unknown, ...start: unknown[]) {
    if (!start.length) return Reflect.apply(Array.prototype.reduce, node.draft, [fold])
    let total = start[0]
    const add: Callback = (item, index, array) => (total = fold(total, item, index, array))
    methods.forEach!(node, add as never)
    return total
  },
  map(node, transform: Callback, thisArg: unknown) {
    const results: unknown[] = []
    results.length = itemsOf(node).length
    const collect: Callback = (item, index, array) => (results[index] = transform.call(thisArg, item, index, array))
    methods.forEach!(node, collect as never)
    return results
  },
}

/** Before `count` elements get drafts: a lane files each in a tenth of a Map's time. */
function spreadChildren(node: DraftNode, count: number): void {
  if (count < MANY_CHILDREN) return
  node.lane = childrenByIndex(node)
  if (!node.isNew) node.copy ??= shallowCopy('array', node.base)
}

/** From each native method to the one that a draft gives in its place. A subclass's own methods are left alone. */
export const ARRAY_METHODS = new Map<unknown, unknown>(
  Object.entries(methods).map(([name, method]) => {
    const native = Array.prototype[name as 'concat'] as (...args: unknown[]) => unknown
    const takesCallback = /^(find|some|every|filter|forEach|reduce|map|sort)/.test(name)
    function onDraft(this: unknown, ...args: never[]) {
      const node = nodeOf(this)
      // The native method has the right error for a callback that is none.
      const isMisused = takesCallback && typeof args[0] !== 'function' && !(name === 'sort' && args[0] === undefined)
      if (node?.kind !== 'array' || isMisused) return native.apply(this, args)
      node.scope.assertOpen()
      return method(node, ...args)
    }
    return [native, onDraft]
  }),
)
