// A getter is not data: patches never name it. But a user's path may.
import type { Path } from '../types.js'
import { type Fields, hasKey, isAccessor, isIrregular, readKey } from './container.js'
import { isMapLike, isObject, kindOf } from './kind.js'

export function mayHaveGetters(value: unknown): value is object {
  return isObject(value) && (isIrregular(value) || (Array.isArray(value) && value.constructor !== Array))
}

/** Whether reading the key runs a getter, of the object or of its class. */
export function isGetter(container: unknown, key: unknown): boolean {
  if (!mayHaveGetters(container) || isObject(key)) return false
  for (let level = container; level && Object.getPrototypeOf(level); level = Object.getPrototypeOf(level))
    if (Object.hasOwn(level, key as string)) return isAccessor(level, key)
  return isAccessor(container, key)
}

/** A getter that builds an object gives a new one each time, which React would take for a change at each read. */
const results = new WeakMap<object, Map<unknown, unknown>>()

function readGetter(snapshot: object, key: unknown): unknown {
  const known = results.get(snapshot)?.get(key)
  if (known) return known
  const value = (snapshot as Fields)[key as string]
  if (isObject(value)) results.set(snapshot, (results.get(snapshot) ?? new Map()).set(key, value))
  return value
}

/** The value of a part: as `readPath`, and through getters too. */
export function readPart(root: unknown, path: Path): unknown {
  let value = root
  for (const key of path) {
    const kind = kindOf(value)
    if (kind && isGetter(value, key)) value = readGetter(value as object, key)
    else if (kind && (isMapLike(kind) || hasKey(kind, value as object, key)))
      value = readKey(kind, value as object, key)
    else return undefined
  }
  return value
}
