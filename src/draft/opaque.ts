import { UnsupportedValueError } from '../errors.js'
import type { Fields } from '../value/container.js'
import { isReactNode, tagOf } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { nodeOf } from './marker.js'
import type { Sealer } from './seal.js'

/** A draft inside an opaque object, or among the props of a React element, would be dead after the commit. */
export function checkOpaque(value: object, sealer: Sealer): object {
  if (tagOf(value) !== 'Object') return value
  const isElement = isReactNode(value)
  const fields = ((isElement && (value as Fields).props) || value) as object
  for (const key of Object.keys(fields)) {
    if (!nodeOf(Object.getOwnPropertyDescriptor(fields, key)!.value)) continue
    const path = [...sealer.visiblePath(), key]
    throw new UnsupportedValueError(
      'NOT_DRAFTABLE',
      `The ${isElement ? 'React element' : 'class instance'} that holds ${formatPath(path)} is opaque, so it can't hold a draft. Give it current(draft)${isElement ? '' : ', or mark its class as draftable'}.`,
      path,
    )
  }
  return value
}
