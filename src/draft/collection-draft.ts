// Drafts of Map and Set. An object that is a key or a member is filed under its token, so a draft finds its snapshot.
import { NODE, nodeOf, tokenOf } from './marker.js'
import type { DraftNode } from './node.js'
import { objectTraps, openSource, refuseOperation } from './object-draft.js'

type Entries = Map<unknown, unknown>
type Method = (node: DraftNode, ...args: never[]) => unknown

const entriesOf = (node: DraftNode) => openSource(node) as unknown as Entries

/** New collections may hold drafts as they are. */
const keyFor = (node: DraftNode, key: unknown) => (node.isNew && entriesOf(node).has(key) ? key : tokenOf(key))

function valueAt(node: DraftNode, key: unknown): unknown {
  return node.draftFor(key, node.kind === 'map' ? entriesOf(node).get(key) : key)
}

function insert(node: DraftNode, key: unknown, value: unknown): object {
  const token = keyFor(node, key)
  if (node.kind === 'set' && entriesOf(node).has(token)) node.scope.writes++
  else node.put(token, value)
  return node.draft
}

/** A native iterator sees writes made during the loop, but only on the collection that it began on. */
function* keys(node: DraftNode): Generator<unknown> {
  const passed: unknown[] = []
  for (const key of node.copy ? [] : entriesOf(node).keys()) {
    passed.push(key)
    yield key
    if (node.copy) break
  }
  if (!node.copy) return
  const alreadySeen = new Set(passed)
  for (const key of entriesOf(node).keys()) if (!alreadySeen.delete(key)) yield key
}

function* entries(node: DraftNode): Generator<[unknown, unknown]> {
  for (const key of keys(node)) {
    const value = valueAt(node, key)
    yield [node.kind === 'map' ? key : value, value]
  }
}

function* values(node: DraftNode): Generator<unknown> {
  for (const key of keys(node)) yield valueAt(node, key)
}

function getOrInsertComputed(node: DraftNode, key: unknown, compute: (key: unknown) => unknown): unknown {
  if (!entriesOf(node).has(keyFor(node, key))) insert(node, key, compute(key))
  return valueAt(node, keyFor(node, key))
}

const methods: Record<PropertyKey, Method> = {
  has: (node, key: unknown) => entriesOf(node).has(keyFor(node, key)),
  get: (node, key: unknown) => valueAt(node, keyFor(node, key)),
  set: insert,
  add: (node, member: unknown) => insert(node, member, member),
  delete: (node, key: unknown) => node.remove(keyFor(node, key)),
  clear(node) {
    ;(node.edit() as Entries).clear()
    node.reordered = true
  },
  forEach(node, visit: (value: unknown, key: unknown, collection: object) => void, thisArg: unknown) {
    for (const [key, value] of entries(node)) visit.call(thisArg, value, key, node.draft)
  },
  keys: (node) => (node.kind === 'map' ? keys(node) : values(node)),
  values,
  entries,
  [Symbol.iterator]: (node) => (node.kind === 'map' ? entries(node) : values(node)),
  getOrInsertComputed,
  getOrInsert: (node, key: unknown, value: unknown) => getOrInsertComputed(node, key, () => value),
}

const collectionTraps: ProxyHandler<DraftNode> = {
  ...objectTraps,
  get(node, key) {
    if (key === NODE) return node
    const member = openSource(node)[key]
    if (typeof member !== 'function' || key in Object.prototype) return member
    return function (this: unknown, ...args: never[]) {
      const target = nodeOf(this) ?? node
      target.scope.assertOpen()
      // What is left are `union` and its kin, which only read.
      return methods[key] ? methods[key](target, ...args) : member.apply(new Set(values(target)), args)
    }
  },
  ownKeys: () => [],
  getOwnPropertyDescriptor: () => undefined,
  set: refuseProperty,
  defineProperty: refuseProperty,
  deleteProperty: refuseProperty,
}

function refuseProperty(_: DraftNode, key: string | symbol): never {
  refuseOperation(`the property ${String(key)} on a Map or Set`)
}

export function createCollectionDraft(node: DraftNode): object {
  return new Proxy(node, collectionTraps)
}
