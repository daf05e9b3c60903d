import { UnsupportedValueError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import { tables } from './tables.js'

/** How a value is drafted. Primitives, functions and opaque objects have no kind. */
export type Kind = 'object' | 'array' | 'map' | 'set' | 'table' | 'date' | 'bytes'

/**
 * Opts a class in to drafting. Without it, an instance that is not a slice's root is an opaque leaf.
 * @example class Point { static [draftable] = true; x = 0 }
 */
export const draftable: unique symbol = Symbol.for('mutguard.draftable')

/** Instances that are drafted because they are, or are copies of, a slice's root. */
export const rootInstances = new WeakSet<object>()

/** Made at the first call of `opaque`, so that an app without one pays for no look-up. */
let marked: WeakSet<object> | undefined

export const isMarkedOpaque = (value: unknown) => marked !== undefined && marked.has(value as object)

export function markOpaque(value: object): void {
  ;(marked ??= new WeakSet()).add(value)
}

const BUILT_IN_KINDS = new Map<unknown, Kind>([
  ['Object', 'object'],
  ['Array', 'array'],
  ['Map', 'map'],
  ['Set', 'set'],
  ['Date', 'date'],
])

/** Whether values of the kind are read and written through methods, as a Map is. */
export const isCollection = (kind: Kind | undefined) => kind === 'map' || kind === 'table' || kind === 'set'

export const isMapLike = (kind: Kind | undefined) => kind === 'map' || kind === 'table'

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && 'then' in value && typeof value.then === 'function'
}

/** The name in `[object Name]`. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1)
}

/** For a message about a value that was given where it doesn't belong. */
export function describeValue(value: unknown): string {
  if (isObject(value)) return `an object of type ${tagOf(value)}`
  return value === null || value === undefined || Number.isNaN(value) ? String(value) : `a ${typeof value}`
}

/** An element, a portal, a context or a wrapped component. React writes to these, and to the refs inside them. */
export function isReactNode(value: object): boolean {
  return typeof (value as { $$typeof?: unknown }).$$typeof === 'symbol'
}

/**
 * Compared by name, since values from another realm (an iframe, a test runner) have other prototypes. A Date of Jest's or
 * Vitest's fake timers is of a subclass, and names the real class in a field of its own. An app's class may have its
 * own name for a tag too, and then its opting in tells.
 */
export function isBuiltIn(value: object, tag: string): boolean {
  if ((tag === 'Date' ? value : Object.getPrototypeOf(value)).constructor?.name !== tag) return false
  return BUILT_IN_KINDS.has(tag) || !(isDraftedInstance(value) || Object.hasOwn(value, draftable))
}

export function kindOf(value: unknown): Kind | undefined {
  if (!isObject(value) || isMarkedOpaque(value)) return undefined
  const prototype = Object.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === null) return isReactNode(value) ? undefined : 'object'
  if (prototype === Array.prototype) return 'array'
  if (prototype === tables?.prototype) return 'table'
  if (ArrayBuffer.isView(value)) return 'length' in value ? 'bytes' : undefined
  const tag = tagOf(value)
  if (isBuiltIn(value, tag)) return BUILT_IN_KINDS.get(tag)
  if (isDraftedInstance(value) || Object.hasOwn(value, draftable)) {
    checkClass(prototype, tag)
    return Array.isArray(value) ? 'array' : 'object'
  }
  return undefined
}

/** Whether it is a slice's root, or of a class that has opted in. */
export function isDraftedInstance(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  return rootInstances.has(value) || !!(prototype?.[draftable] || prototype?.constructor?.[draftable])
}

/** A class instance is drafted when it is a slice's root, unless it wraps something of the platform's, as a File does. */
export function markAsRoot(value: unknown): void {
  if (!isObject(value) || kindOf(value) || isMarkedOpaque(value)) return
  if (BUILT_IN_KINDS.has(tagOf(value)) || 'finish' in value) rootInstances.add(value)
}

const checkedClasses = new WeakSet<object>()
// The helpers are what TypeScript, Babel and esbuild turn `this.#field` into for older targets.
const PRIVATE_FIELD_USE = /this\.#|_classPrivateField|__private(Get|Set|Add)/

export function usesPrivateFields(prototype: object | null): boolean {
  return (
    prototype !== null &&
    (PRIVATE_FIELD_USE.test(String(prototype.constructor)) || usesPrivateFields(Object.getPrototypeOf(prototype)))
  )
}

/** A copy would lose private fields and internal slots in silence, so such a class is refused up front. */
function checkClass(prototype: object, tag: string): void {
  if (checkedClasses.has(prototype)) return
  // The tag shows a class of another realm, and `instanceof` one that has its own tag.
  const base = [Map, Set, Date].find((type) => type.name === tag || prototype instanceof type)
  const obstacle = base ? `it extends ${base.name}` : usesPrivateFields(prototype) && 'it has #private fields'
  if (obstacle) {
    throw new UnsupportedValueError(
      'NOT_DRAFTABLE',
      sentences(
        `Class ${prototype.constructor.name} can't be drafted: ${obstacle}.`,
        advice('Keep its data in ordinary fields, or hold it in a plain object, unmarked, as an opaque value.'),
      ),
      [],
    )
  }
  checkedClasses.add(prototype)
}
