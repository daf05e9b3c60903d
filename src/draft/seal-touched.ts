// The common case: nothing moved, so only the keys that were read or written need a look.
import { hasKey, keysOf, readKey, shallowCopy, writeKey } from './container.js'
import { type DraftNode, NO_KEY } from './node.js'
import { isIndexKey } from './seal-keyed.js'
import type { Sealer } from './seal.js'

export function sealTouched(sealer: Sealer, node: DraftNode): object {
  const { kind, base, copy } = node
  const { changes } = sealer
  const removed = node.removals > 0 && kind !== 'array' ? recordRemovals(sealer, node) : 0
  let size = kind === 'map' || kind === 'set' ? (base as Set<unknown>).size - removed : undefined
  let next = copy && !sealer.isFinal ? shallowCopy(kind, copy) : copy

  const others = node.moreChildren?.entries()
  let key = node.firstKey
  let child = node.firstChild
  for (;;) {
    const existed = key !== NO_KEY && isInBase(node, key)
    if (copy ? key !== NO_KEY && isInCopy(node, key) : existed && child?.dirty) {
      const value = readKey(kind, copy ?? base, key)
      sealer.path.push(key)
      const sealed = existed
        ? sealer.update(copy ? readKey(kind, base, key) : value, value, child, kind === 'array')
        : sealer.take(value, child)
      sealer.path.pop()
      if (!existed) sealer.entry('add', kind, key, sealed, size === undefined ? size : size++)
      if (!Object.is(sealed, value) || sealed === undefined)
        writeKey(kind, (next ??= shallowCopy(kind, base)), key, sealed)
    }
    const other = others?.next().value
    if (!other) break
    key = other[0]
    child = other[1]
  }

  if (kind === 'array' && next) sealTail(sealer, node, next as unknown[])
  return sealer.changes === changes ? base : sealer.finish(kind, next!)
}

function isInBase({ kind, base }: DraftNode, key: unknown): boolean {
  return kind === 'array' ? (key as number) < (base as unknown[]).length : hasKey(kind, base, key)
}

/** An array's new tail is left to `sealTail`, which goes in order. */
function isInCopy(node: DraftNode, key: unknown): boolean {
  const { kind, copy } = node
  return kind === 'array'
    ? (key as number) < (copy as unknown[]).length && isInBase(node, key)
    : hasKey(kind, copy!, key)
}

function sealTail(sealer: Sealer, node: DraftNode, next: unknown[]): void {
  const before = node.base as unknown[]
  for (let index = before.length - 1; index >= next.length; index--)
    sealer.entry('remove', 'array', index, before[index])
  for (let index = before.length; index < next.length; index++) {
    sealer.path.push(index)
    next[index] = sealer.take(next[index], node.childAt(index))
    sealer.path.pop()
    sealer.entry('add', 'array', index, next[index])
  }
}

function recordRemovals(sealer: Sealer, node: DraftNode): number {
  const { kind, base, source } = node
  const touched = [node.firstKey, ...(node.moreChildren?.keys() ?? [])]
  const removed = touched.filter((key) => hasKey(kind, base, key) && !hasKey(kind, source, key))
  const hasOwnPlace = (key: unknown) => kind !== 'object' || !isIndexKey(key)
  const keys = removed.some(hasOwnPlace) ? keysOf(kind, base) : []
  for (const key of removed) {
    const index = Number.isNaN(key) ? keys.findIndex(Number.isNaN) : keys.indexOf(key)
    keys.splice(index, 1)
    const needsIndex = kind !== 'object' || (hasOwnPlace(key) && index < keys.length)
    sealer.entry('remove', kind, key, readKey(kind, base, key), needsIndex ? index : undefined)
  }
  return removed.length
}
