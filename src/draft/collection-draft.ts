// Drafts of Map, Table and Set. An object that is a key or a member is filed under its token, so a draft finds its snapshot.
import { tables } from '../value/tables.js'
import { cloneWatch } from './clone-watch.js'
import { COLLECTION_READS, type Collection } from './collection-reads.js'
import { NODE, nodeOf, tokenOf } from './marker.js'
import type { DraftNode } from './node.js'
import { objectTraps, openSource, refuseOperation } from './object-draft.js'

type Entries = Map<unknown, unknown>
type Method = (node: DraftNode, ...args: never[]) => unknown

const entriesOf = (node: DraftNode) => openSource(node) as unknown as Entries

/** New collections may hold drafts as they are. */
function keyFor(node: DraftNode, key: unknown): unknown {
  // As in a real Map, -0 is filed as 0.
  return key === 0 ? 0 : node.isNew && entriesOf(node).has(key) ? key : tokenOf(key)
}

function valueAt(node: DraftNode, key: unknown): unknown {
  return node.draftFor(key, node.kind === 'set' ? key : entriesOf(node).get(key))
}

function insert(node: DraftNode, key: unknown, value: unknown): object {
  const token = keyFor(node, key)
  if (node.kind === 'set' && entriesOf(node).has(token)) node.scope.writes++
  else node.put(token, value)
  return node.draft
}

/** A native iterator sees writes, but only on its own collection. So it changes to the copy as that is made. */
function liveKeys(node: DraftNode): () => IteratorResult<unknown> {
  let keys = entriesOf(node).keys()
  let passed = 0
  let isDone = false
  if (!node.copy) {
    node.scope.onCopy(node, (copy) => {
      keys = (copy as Entries).keys()
      for (let skipped = 0; skipped < passed; skipped++) keys.next()
    })
  }
  return () => {
    node.scope.assertOpen()
    const step = isDone ? ({ done: true, value: undefined } as const) : keys.next()
    isDone = step.done === true
    passed++
    return step
  }
}

const collectionOf = (node: DraftNode): Collection => ({
  isMap: node.kind !== 'set',
  source: () => openSource(node) as unknown as Set<unknown>,
  keys: () => (node.kind === 'table' ? tables!.liveKeys(() => entriesOf(node)) : liveKeys(node)),
  show: (key) => valueAt(node, key),
})

function getOrInsertComputed(node: DraftNode, key: unknown, compute: (key: unknown) => unknown): unknown {
  if (typeof compute !== 'function') throw new TypeError(`${String(compute)} is not a function`)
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
  getOrInsertComputed,
  getOrInsert: (node, key: unknown, value: unknown) => getOrInsertComputed(node, key, () => value),
}

const METHODS = new Map<PropertyKey, Method>(Object.entries(methods))

const collectionTraps: ProxyHandler<DraftNode> = {
  ...objectTraps,
  get(node, key, draft) {
    if (key === NODE) return node
    cloneWatch.noteRead(key)
    const member = openSource(node)[key]
    if (typeof member !== 'function') return member
    const method = METHODS.get(key)
    if (!method && key in Object.prototype) return member
    return function (this: unknown, first: never, second: never) {
      const target = this === draft ? node : (nodeOf(this) ?? node)
      target.scope.assertOpen()
      if (method) return method(target, first, second)
      if (COLLECTION_READS[key]) return COLLECTION_READS[key](collectionOf(target), target.draft, first, second)
      return refuseOperation(`the method ${String(key)}`)
    }
  },
  ownKeys: () => cloneWatch.listKeys(),
  getOwnPropertyDescriptor: () => undefined,
  set: (_, key) => refuseProperty(key),
  defineProperty: (_, key) => refuseProperty(key),
  deleteProperty: (_, key) => refuseProperty(key),
}

export function refuseProperty(key: string | symbol): never {
  cloneWatch.noteWrite(key)
  refuseOperation(`the property ${String(key)} on a Map, Table or Set`)
}

export function createCollectionDraft(node: DraftNode): object {
  return new Proxy(node, collectionTraps)
}
