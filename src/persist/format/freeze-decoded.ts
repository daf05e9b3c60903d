import { MAX_DEPTH } from '../../draft/nesting.js'
import { type Fields, freeze, inspectKeys, isAccessor } from '../../value/container.js'
import { type Kind, isMarkedOpaque, isReactNode, kindOf } from '../../value/kind.js'

/**
 * Freezes what the codec has decoded, so that the store can take it as a snapshot. Decoded data holds no drafts or getters, and not looking for them halves the
 * time of a load. Gives `false` for what only a commit can take in: typed arrays, and nesting near the limit.
 */
export function freezeDecoded(root: object, mustFreeze: boolean): boolean {
  const [plain, list, freezePlain] = [Object, Array, Object.freeze]

  // Plain objects and arrays call no helper, not even `getPrototypeOf`: this runs before the engine has optimized it.
  function visit(value: object, depth: number): boolean {
    if (depth >= MAX_DEPTH) return false
    // Defaults, and fields that are not saved, have been filled in.
    if (isMarkedOpaque(value) || isReactNode(value)) return true
    const { constructor } = value
    if (constructor === plain) {
      for (const key in value) {
        const item = (value as Fields)[key]
        if (typeof item === 'object' && item && !visit(item, depth + 1)) return false
      }
    } else if (constructor === list) {
      for (let index = 0; index < (value as unknown[]).length; index++) {
        const item = (value as unknown[])[index]
        if (typeof item === 'object' && item && !visit(item, depth + 1)) return false
      }
    } else {
      return visitOther(value, depth)
    }
    if (mustFreeze) freezePlain(value)
    return true
  }

  function visitOther(value: object, depth: number): boolean {
    const kind = kindOf(value)
    if (!kind || kind === 'bytes') return !kind
    if (kind !== 'date' && !visit(itemsOf(kind, value), depth)) return false
    if (mustFreeze) freeze(kind, value)
    return true
  }

  return visit(root, 2)
}

function itemsOf(kind: Kind, value: object): unknown[] {
  if (kind === 'object') return inspectKeys(value).map((key) => !isAccessor(value, key) && (value as Fields)[key])
  const items: unknown[] = []
  ;(value as Map<unknown, unknown>).forEach((item, key) => (kind === 'map' ? items.push(key, item) : items.push(item)))
  return items
}
