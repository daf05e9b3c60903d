import { UnsupportedValueError, invalidArgument, requireArgument, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Fields } from '../value/container.js'
import { describeValue, isMarkedOpaque, isObject, isReactNode, kindOf, markOpaque, tagOf } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { nodeOf } from './marker.js'
import type { Sealer } from './seal.js'

/**
 * Gives the same object, which from now on is a leaf: it is not drafted, frozen or compared inside. It is for refs, and
 * for what a library writes to. It can't be saved, so name it in `omit`.
 * @example createStore({ canvas: opaque(createRef<HTMLCanvasElement>()) })
 */
export function opaque<T extends object>(value: T): T & { readonly [Symbol.toStringTag]: string } {
  const given: unknown = value
  requireArgument(
    isObject(given) || typeof given === 'function',
    `opaque() takes an object, not ${describeValue(given)}.`,
  )
  if (nodeOf(value) || (kindOf(value) && Object.isFrozen(value)))
    throw invalidArgument(
      'opaque() was given a draft or a frozen object, which may be a part of the state.',
      advice('Call it before the object gets there, or give it a copy.'),
    )
  markOpaque(value)
  // `Snapshot` and `Draft` leave a type with a tag alone.
  return value as T & { readonly [Symbol.toStringTag]: string }
}

/** A draft inside an opaque object, or among the props of a React element, would be dead after the commit. */
export function checkOpaque(value: object, sealer: Sealer): object {
  if (tagOf(value) !== 'Object' && !(isMarkedOpaque(value) && Array.isArray(value))) return value
  const isElement = isReactNode(value)
  const fields = ((isElement && (value as Fields).props) || value) as object
  for (const key of Object.keys(fields)) {
    if (!nodeOf(Object.getOwnPropertyDescriptor(fields, key)!.value)) continue
    const path = [...sealer.visiblePath(), key]
    const what = isElement ? 'React element' : isMarkedOpaque(value) ? 'object' : 'class instance'
    throw new UnsupportedValueError(
      'NOT_DRAFTABLE',
      sentences(
        `The ${what} that holds ${formatPath(path)} is opaque, so it can't hold a draft.`,
        advice(`Give it current(draft)${what === 'class instance' ? ', or mark its class as draftable' : ''}.`),
      ),
      path,
    )
  }
  return value
}
