import { AccessError, requireArgument } from '../errors.js'
import type { Patch } from '../types.js'
import { type Fields, hasKey, inspectKeys, keysOf, readKey, writeKey } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { isObject, markAsRoot } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { splice } from './array-methods.js'
import { nodeOf } from './marker.js'
import type { DraftNode } from './node.js'
import { type RootDraft, childOf, keyIn } from './root.js'
import { editScratch } from './scratch.js'

/**
 * Gives the value after the patches, and leaves the one passed in as it is. A draft is changed in place.
 * @example applyPatches(store.value, commit.inversePatches) // the state before the commit
 */
export function applyPatches<T>(value: T, patches: readonly Patch[]): T {
  requireArgument(Array.isArray(patches), 'applyPatches() takes a value and a list of patches.')
  const node = nodeOf(value)
  if (node) {
    replay(node, [], patches)
    return value
  }
  markAsRoot(value)
  const settings = { freeze: isObject(value) && Object.isFrozen(value), holdsBytes: false }
  return editScratch(value, { settings, isForeign: true }, (root) => replay(root.node, root.prefix, patches)).next as T
}

/** Applies patches to a draft. `prefix` leads from `root` to where their paths begin. */
export function replay(root: DraftNode, prefix: readonly unknown[], patches: readonly Patch[]): void {
  root.scope.keepsKeyOrder = true
  // Moving keys costs a pass over the container, so each is put in order once, at the end.
  let orders: Map<DraftNode, unknown[]> | undefined
  for (const patch of patches) {
    requireArgument(
      Array.isArray(patch?.path) && /^(add|remove|replace)$/.test(patch.op),
      "A patch has an op ('add', 'remove' or 'replace') and a path, which is a list of keys.",
    )
    const { op, value, index } = patch
    const path = [...prefix, ...patch.path]
    let parent = path.length ? root : undefined
    for (let depth = 0; parent && depth < path.length - 1; depth++)
      parent = childOf(parent, findKey(parent, path[depth]))
    if (!parent || parent.kind === 'date' || parent.kind === 'bytes') throw misfit(patch)

    const { kind } = parent
    const key = findKey(parent, path[path.length - 1], op === 'add', index, orders?.get(parent))
    const exists = hasKey(kind, parent.source, key)
    if (kind === 'array') {
      const limit = (parent.source as unknown[]).length - (op === 'add' ? 0 : 1)
      if (!Number.isInteger(key) || (key as number) < 0 || (key as number) > limit) throw misfit(patch)
      if (op === 'replace') parent.put(key, value)
      else splice(parent, key as number, op === 'add' ? 0 : 1, op === 'add' ? [value] : [])
    } else if (op !== 'add' && (!exists || (op === 'replace' && kind === 'set' && !isEqual(key, value)))) {
      throw misfit(patch)
    } else if (op === 'remove') {
      parent.remove(key)
      const order = orders?.get(parent)
      order?.splice(
        order.findIndex((known) => Object.is(known, key)),
        1,
      )
    } else {
      const isInside = index !== undefined && !(index >= (parent.source as Set<unknown>).size && kind !== 'object')
      if (!exists && isInside && !orders?.has(parent)) (orders ??= new Map()).set(parent, keysOf(kind, parent.source))
      if (!exists) orders?.get(parent)?.splice(index ?? Infinity, 0, key)
      parent.put(key, kind === 'set' ? key : value)
    }
  }
  orders?.forEach((order, node) => reorder(node, order))
}

/** `replay` for patches whose values are drafts, or parts of the same store's snapshots. */
export function replayCommitted({ node, prefix }: RootDraft, patches: readonly Patch[]): void {
  node.scope.isTakingSnapshots = true
  try {
    replay(node, prefix, patches)
  } finally {
    node.scope.isTakingSnapshots = false
  }
}

/** An object that is a key has lost its identity if the patch was saved, so an equal one stands in. */
function findKey(node: DraftNode, pathKey: unknown, isAdd = false, index?: number, order?: unknown[]): unknown {
  const { kind, source } = node
  if (kind === 'object' && node.isNew && !node.copy) inspectKeys(source)
  const key = keyIn(node, pathKey)
  if (isAdd || !isObject(key) || kind === 'array' || hasKey(kind, source, key)) return key
  const keys = order ?? keysOf(kind, source)
  return [keys[index ?? 0], ...keys].find((known) => isEqual(known, key)) ?? key
}

function reorder(node: DraftNode, order: unknown[]): void {
  const { kind } = node
  const copy = node.edit()
  for (const key of order) {
    if (kind === 'object') {
      const descriptor = Object.getOwnPropertyDescriptor(copy, key as string)!
      delete (copy as Fields)[key as string]
      Object.defineProperty(copy, key as string, descriptor)
    } else {
      const value = readKey(kind, copy, key)
      ;(copy as Set<unknown>).delete(key)
      writeKey(kind, copy, key, value)
    }
  }
  node.reordered = true
}

function misfit({ op, path }: Patch): AccessError {
  return new AccessError(
    'NO_SUCH_PATH',
    `Can't ${op} ${formatPath(path)}: there is no such place. Apply patches to the value that they were made from.`,
  )
}
