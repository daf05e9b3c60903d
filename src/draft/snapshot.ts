// Ways to get plain values out of drafts, without ending their transaction.
import type { Snapshot } from '../types.js'
import { inspectKeys, isAccessor, keysOf, readKey, shallowCopy, writeKey } from '../value/container.js'
import { kindOf } from '../value/kind.js'
import { nodeOf } from './marker.js'
import type { DraftNode } from './node.js'
import { ALWAYS_OPEN, Scope } from './scope.js'
import { Sealer } from './seal.js'

function preview(node: DraftNode): object {
  if (!node.dirty && !node.isNew) return node.base
  const sealer = new Sealer(node.scope, false, node.freezes)
  sealer.sealsSlices = node.holdsSlices
  sealer.quiet++
  return sealer.build(node.base, node, node.isNew ? undefined : node.base)
}

export function snapshotOf(node: DraftNode): object {
  node.scope.assertOpen()
  return preview(node)
}

/**
 * A read-only copy of a draft as it is now, which outlives the transaction. Parts that weren't edited are shared.
 * @example store.mutate('todos', (todos) => { send(current(todos[0])) })
 */
export function current<T>(draft: T): Snapshot<T> {
  const node = nodeOf(draft)
  return (node ? snapshotOf(node) : withoutDrafts(draft, snapshotOf)) as Snapshot<T>
}

export function describeDraft(node: DraftNode): unknown {
  return node.scope.gate.status === 'open' ? preview(node) : '[draft of a closed transaction]'
}

/** What a draft came to, once its transaction has committed. */
export function committedValueOf(node: DraftNode): object {
  return node.sealed ?? preview(node)
}

/** Swaps the drafts inside a caller's value, which is not frozen, may have cycles, and is copied only where it must be. */
export function withoutDrafts(
  value: unknown,
  resolve: (node: DraftNode) => object,
  seen?: Map<unknown, unknown>,
): unknown {
  const node = nodeOf(value)
  if (node) return resolve(node)
  const kind = kindOf(value)
  if (!kind || kind === 'date' || kind === 'bytes') return value
  const results = seen ?? new Map()
  if (results.has(value)) return results.get(value)
  results.set(value, value)
  const source = value as object
  const keys = kind === 'object' ? inspectKeys(source).filter((key) => !isAccessor(source, key)) : keysOf(kind, source)
  const items = keys.map((key) => withoutDrafts(readKey(kind, source, key), resolve, results))
  if (items.every((item, index) => Object.is(item, readKey(kind, source, keys[index])))) return value
  const copy = kind === 'set' ? new Set(items) : shallowCopy(kind, source)
  if (kind !== 'set') keys.forEach((key, index) => writeKey(kind, copy, key, items[index]))
  results.set(value, copy)
  return copy
}

/** Checks and freezes a value that enters a store outside any transaction. */
export function sealInitial(value: unknown, settings: Scope['settings']): unknown {
  return new Sealer(new Scope(ALWAYS_OPEN, settings), true).take(value)
}
