import { INSPECT } from '../value/printing.js'
import { ARRAY_METHODS, laneOf } from './array-methods.js'
import { NODE, nodeOf } from './marker.js'
import type { DraftNode } from './node.js'
import { objectTraps, openSource, refuseOperation, requirePlainField } from './object-draft.js'
import { describeDraft } from './snapshot.js'

// `Array.isArray` looks at a proxy's target, so the node travels inside an array.
type Target = [DraftNode] & { [INSPECT]?: () => unknown }

/** The array index that a key names, or -1. */
function indexOf(key: string | symbol): number {
  if (typeof key !== 'string') return -1
  const first = key.charCodeAt(0)
  if (!(first >= 48 && first <= 57)) return -1
  const index = +key >>> 0
  // '1.0' and '1e0' are numbers, and are no indices.
  return `${index}` === key && index < 2 ** 32 - 1 ? index : -1
}

function setLength(node: DraftNode, length: number): void {
  const items = node.edit() as unknown[]
  const lane = length < items.length ? laneOf(node, length) : node.lane
  if (Number.isInteger(length) && length < 2 ** 32) node.growTo(length)
  items.length = length
  if (lane) lane.length = length
}

function setElement(node: DraftNode, index: number, value: unknown): void {
  node.put(index, value)
  // Helpers such as lodash's `remove` shift elements one assignment at a time.
  if (node.childAt(index)?.isNew === false) node.reordered = true
}

const arrayTraps: ProxyHandler<Target> = {
  get(target, key, draft) {
    const node = target[0]
    if (key === NODE) return node
    const items = openSource(node)
    if (key === 'length') return items.length
    const index = indexOf(key)
    if (index >= 0) return node.draftFor(index, items[index])
    const member = Reflect.get(items, key, draft)
    return ARRAY_METHODS.get(member) ?? member
  },
  set(target, key, value) {
    const index = indexOf(key)
    if (index >= 0) setElement(target[0], index, value)
    else if (key === 'length') setLength(target[0], value)
    else refuseOperation(`the property ${String(key)} on an array`)
    return true
  },
  deleteProperty(target, key) {
    const index = indexOf(key)
    if (index >= 0) target[0].remove(index)
    return key !== 'length'
  },
  defineProperty(target, key, descriptor) {
    requirePlainField(descriptor)
    return arrayTraps.set!(target, key, descriptor.value, undefined)
  },
  getOwnPropertyDescriptor(target, key) {
    if (key === 'length') return { value: openSource(target[0]).length, writable: true }
    return objectTraps.getOwnPropertyDescriptor(target[0], key)
  },
  has: (target, key) => objectTraps.has(target[0], key),
  ownKeys: (target) => objectTraps.ownKeys(target[0]),
  getPrototypeOf: (target) => objectTraps.getPrototypeOf(target[0]),
  setPrototypeOf: objectTraps.setPrototypeOf,
  preventExtensions: objectTraps.preventExtensions,
}

function inspect(this: Target): unknown {
  return describeDraft(nodeOf(this) ?? this[0])
}

export function createArrayDraft(node: DraftNode): object {
  const target: Target = [node]
  target[INSPECT] = inspect
  return new Proxy(target, arrayTraps)
}
