// The common case: the draft knows all that happened to it, so only the keys that were read or written need a look.
import { type Gap, hasSameElements } from '../patch/align.js'
import { hasKey, keysAtCopying, keysOf, readKey, rememberKeys, shallowCopy, writeKey } from '../value/container.js'
import { type DraftNode, NO_KEY } from './node.js'
import { isIndexKey } from './seal-keyed.js'
import type { Sealer } from './seal.js'

export function sealTouched(sealer: Sealer, node: DraftNode): object {
  const { kind, base, copy } = node
  const { changes } = sealer
  const patchCount = sealer.patches.length
  const removed = node.removals > 0 && kind !== 'array' ? recordRemovals(sealer, node) : 0
  // The positions that a Map's or Set's new entries take.
  const end = kind === 'map' || kind === 'set' ? { index: (base as Set<unknown>).size - removed } : undefined
  let next = copy && !sealer.isFinal ? shallowCopy(kind, copy) : copy

  if (node.gaps) sealGaps(sealer, node, next as unknown[])
  if (node.firstKey !== NO_KEY) next = sealKey(sealer, node, next, node.firstKey, node.firstChild, end)
  if (node.moreChildren)
    for (const [key, child] of node.moreChildren) next = sealKey(sealer, node, next, key, child, end)
  // Taking a value off one end and putting an equal one on the other may leave the array as it was.
  if (node.gaps && node.gaps.length > 1 && hasSameElements(next as unknown[], base as unknown[])) {
    sealer.forget(patchCount)
    sealer.changes = changes
  }
  if (sealer.changes === changes) return base
  if (kind === 'object' && !node.removals && !node.hasNewKeys && sealer.freezes) rememberKeys(next!)
  return sealer.finish(kind, next!)
}

/** Seals one key into `next`, which is made when it is first needed, and gives that. */
function sealKey(
  sealer: Sealer,
  node: DraftNode,
  next: object | undefined,
  key: unknown,
  child: DraftNode | undefined,
  end: { index: number } | undefined,
): object | undefined {
  const { kind, base, copy } = node
  if (!copy && !child?.dirty) return next
  let existed = true
  let old: unknown
  let value: unknown
  if (kind === 'array') {
    const index = key as number
    const origin = node.gaps ? originOf(index, node.gaps) : index
    if (origin < 0) return next
    old = copy ? (base as unknown[])[origin] : child!.base
    value = copy ? (copy as unknown[])[index] : old
  } else if (copy) {
    if (node.removals > 0 && !hasKey(kind, copy, key)) return next
    existed = hasKey(kind, base, key)
    old = existed ? readKey(kind, base, key) : undefined
    value = readKey(kind, copy, key)
  } else {
    old = value = child!.base
  }
  sealer.enterKey(key)
  const sealed = existed ? sealer.update(old, value, child, kind === 'array') : sealer.take(value, child)
  sealer.leaveKey()
  if (!existed) node.hasNewKeys = true
  if (!existed) sealer.entry('add', kind, key, sealed, end && end.index++)
  if (sealed === value && sealed !== undefined) return next
  const target = next ?? shallowCopy(kind, base)
  if (kind === 'array') (target as unknown[])[key as number] = sealed
  else writeKey(kind, target, key, sealed)
  return target
}

function sealGaps(sealer: Sealer, node: DraftNode, next: unknown[]): void {
  const before = node.base as unknown[]
  for (const { from, removed, at, added } of node.gaps!) {
    for (let step = removed - 1; step >= 0; step--) sealer.entry('remove', 'array', at + step, before[from + step])
    for (let index = at; index < at + added; index++) {
      sealer.path.push(index)
      next[index] = sealer.take(next[index], node.childAt(index))
      sealer.path.pop()
      sealer.entry('add', 'array', index, next[index])
    }
  }
}

/** Where the element at `index` was before the splices, or -1 if it was inserted. */
function originOf(index: number, gaps: readonly Gap[]): number {
  let origin = index
  for (const { removed, at, added } of gaps) {
    if (index < at) break
    if (index < at + added) return -1
    origin += removed - added
  }
  return origin
}

function recordRemovals(sealer: Sealer, node: DraftNode): number {
  const { kind, base, source } = node
  const touched = [node.firstKey, ...(node.moreChildren?.keys() ?? [])]
  const removed = touched.filter((key) => hasKey(kind, base, key) && !hasKey(kind, source, key))
  const hasOwnPlace = (key: unknown) => kind !== 'object' || !isIndexKey(key)
  // A copy that a savepoint restored was not made from the base.
  const keys = removed.some(hasOwnPlace)
    ? node.scope.frames
      ? keysOf(kind, base)
      : keysAtCopying(kind, source, base)
    : []
  for (const key of removed) {
    const index = Number.isNaN(key) ? keys.findIndex(Number.isNaN) : keys.indexOf(key)
    keys.splice(index, 1)
    const needsIndex = kind !== 'object' || (hasOwnPlace(key) && index < keys.length)
    sealer.entry('remove', kind, key, readKey(kind, base, key), needsIndex ? index : undefined)
  }
  return removed.length
}
