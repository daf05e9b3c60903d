import { ABSENT, hasKey, keysOf, readKey, readPath } from '../value/container.js'
import { kindOf } from '../value/kind.js'
import { align } from './align.js'
import type { Outline } from './outline.js'

/** The change to some keys of an object, a Map, a Table or a Set. @param outlineAt For a key that is on both sides. */
export function outlineKeys(
  before: object,
  after: object,
  keys: Iterable<unknown>,
  mayHaveMoved: boolean,
  outlineAt: (key: unknown, value: unknown) => Outline | undefined,
): Outline | undefined {
  const kind = kindOf(before)!
  const inside = new Map<unknown, Outline>()
  for (const key of keys) {
    const [existed, exists] = [hasKey(kind, before, key), hasKey(kind, after, key)]
    const value = exists ? readKey(kind, after, key) : ABSENT
    const outline: Outline | undefined =
      existed !== exists
        ? { type: 'write', old: readPath(before, [key]), value }
        : exists
          ? outlineAt(key, value)
          : undefined
    if (outline) inside.set(key, outline)
  }
  const placed = new Map<unknown, number | undefined>()
  // A Table's keys have their own order.
  const mayBeReordered = mayHaveMoved && kind !== 'table'
  const newKeys = mayBeReordered ? keysOf(kind, after) : []
  for (const { at, added } of mayBeReordered ? align(keysOf(kind, before), newKeys) : []) {
    const isAtEnd = at + added === newKeys.length
    for (let index = at; index < at + added; index++) placed.set(newKeys[index], isAtEnd ? undefined : index)
  }
  return inside.size || placed.size ? { type: 'keys', inside, placed } : undefined
}
