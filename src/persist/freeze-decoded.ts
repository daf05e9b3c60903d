import { type Fields, freeze, inspectKeys, isAccessor } from '../draft/container.js'
import { isObject, kindOf } from '../draft/kind.js'
import { MAX_DEPTH } from '../draft/seal.js'

/**
 * Makes a snapshot of what the codec has decoded. That holds no drafts or getters, and not looking for them halves
 * the time of a load. Gives `false` for what only a commit can take in: typed arrays, and nesting near the limit.
 */
export function freezeDecoded(value: object, mustFreeze: boolean, depth = 1): boolean {
  if (depth >= MAX_DEPTH) return false
  const isPlain = Object.getPrototypeOf(value) === Object.prototype
  const kind = isPlain ? 'object' : kindOf(value)
  if (!kind || kind === 'bytes') return !kind
  if (isPlain) {
    for (const key in value) {
      const item = (value as Fields)[key]
      if (isObject(item) && !freezeDecoded(item, mustFreeze, depth + 1)) return false
    }
  } else if (kind !== 'date') {
    const items = kind === 'array' ? (value as unknown[]) : itemsOf(kind, value)
    for (let index = 0; index < items.length; index++) {
      const item = items[index]
      if (isObject(item) && !freezeDecoded(item, mustFreeze, depth + 1)) return false
    }
  }
  if (mustFreeze) freeze(kind, value)
  return true
}

function itemsOf(kind: 'object' | 'map' | 'set', value: object): unknown[] {
  if (kind !== 'object')
    return kind === 'map' ? [...(value as Map<unknown, unknown>)].flat() : [...(value as Set<unknown>)]
  return inspectKeys(value).map((key) => !isAccessor(value, key) && (value as Fields)[key])
}
