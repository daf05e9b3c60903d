// Reading, copying and freezing plain containers of each kind. Nothing here knows about drafts.
import { AccessError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import { type Kind, isCollection, isMapLike, kindOf, rootInstances } from './kind.js'
import { tables } from './tables.js'

export type Fields = Record<PropertyKey, unknown>
type Entries = Map<unknown, unknown>

/** Stands for the value of a key that is not there. */
export const ABSENT: unique symbol = Symbol()

export function hasKey(kind: Kind, container: object, key: unknown): boolean {
  return isCollection(kind) ? (container as Entries).has(key) : Object.hasOwn(container, key as string)
}

/** A Set is treated as a Map from each member to itself. */
export function readKey(kind: Kind, container: object, key: unknown): unknown {
  return isMapLike(kind) ? (container as Entries).get(key) : kind === 'set' ? key : (container as Fields)[key as string]
}

export function writeKey(kind: Kind, container: object, key: unknown, value: unknown): void {
  if (isMapLike(kind)) (container as Entries).set(key, value)
  else if (kind === 'set') (container as Set<unknown>).add(key)
  else if (key === '__proto__') defineField(container, key, value)
  else (container as Fields)[key as string] = value
}

/** Unlike an assignment, this never reaches a setter. */
export function defineField(object: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(object, key, { value, writable: true, enumerable: true, configurable: true })
}

export function keysOf(kind: Kind, container: object): unknown[] {
  if (kind !== 'object') return [...(container as Entries).keys()]
  return isIrregular(container) ? Reflect.ownKeys(container) : Object.keys(container)
}

export function sizeOf(kind: Kind, container: object): number {
  if (isCollection(kind)) return (container as Entries).size
  return (kind === 'array' ? (container as unknown[]) : keysOf(kind, container)).length
}

/** A position as `slice` and `splice` read it. */
export function clampIndex(position: unknown, length: number): number {
  const index = Math.trunc(position as number) || 0
  return index < 0 ? Math.max(length + index, 0) : Math.min(index, length)
}

/** The value at a path of a snapshot, or `undefined`. Inherited properties are not data. */
export function readPath(root: unknown, path: Path): unknown {
  let value = root
  for (const key of path) {
    const kind = kindOf(value)
    if (!kind || !(isMapLike(kind) || hasKey(kind, value as object, key))) return undefined
    value = readKey(kind, value as object, key)
  }
  return value
}

/** Objects that a spread would not copy faithfully. Each is found once, as it enters the state. */
let irregular: WeakSet<object> | undefined

export function isIrregular(object: object): boolean {
  return irregular !== undefined && irregular.has(object)
}

export function markIrregular(object: object): void {
  ;(irregular ??= new WeakSet()).add(object)
}

export function isAccessor(object: object, key: unknown): boolean {
  const descriptor = Object.getOwnPropertyDescriptor(object, key as string)
  return descriptor !== undefined && !('value' in descriptor)
}

/** The keys of an object's fields, without its getters. Any other value has none. */
export function dataKeys(value: unknown): string[] {
  return kindOf(value) === 'object'
    ? Object.keys(value as object).filter((key) => !isAccessor(value as object, key))
    : []
}

/** Gives an object's own keys, and notes whether it has a class, accessors, symbol keys or hidden keys. */
export function inspectKeys(object: object): PropertyKey[] {
  // Three calls, since together they take half the time of one `Reflect.ownKeys`.
  const names = Object.keys(object)
  let isRegular =
    Object.getPrototypeOf(object) === Object.prototype &&
    Object.getOwnPropertyNames(object).length === names.length &&
    Object.getOwnPropertySymbols(object).length === 0
  for (let index = 0; isRegular && index < names.length; index++) isRegular = !isAccessor(object, names[index])
  if (isRegular) return names
  markIrregular(object)
  return Reflect.ownKeys(object)
}

const WIDE_RECORD = 128

// Listing 1,000 keys is a third of a copy's time, so a wide record hands its list down to the next version.
let keysOfWideCopies: WeakMap<object, string[]> | undefined
let keysOfWideSnapshots: WeakMap<object, string[]> | undefined

/** The keys that a copy had when it was made. */
export function keysAtCopying(kind: Kind, copy: object, original: object): unknown[] {
  return keysOfWideCopies?.get(copy)?.slice() ?? keysOf(kind, original)
}

/** Says that a copy is now frozen, with the keys that it was made with. */
export function rememberKeys(copy: object): void {
  const keys = keysOfWideCopies?.get(copy)
  if (keys) (keysOfWideSnapshots ??= new WeakMap()).set(copy, keys)
}

function copyObject(object: object): object {
  if (isIrregular(object)) {
    const copy = Object.create(Object.getPrototypeOf(object))
    for (const key of Reflect.ownKeys(object)) {
      const descriptor = Object.getOwnPropertyDescriptor(object, key)!
      if ('value' in descriptor) descriptor.writable = true
      Object.defineProperty(copy, key, { ...descriptor, configurable: true })
    }
    markIrregular(copy)
    if (rootInstances.has(object)) rootInstances.add(copy)
    return copy
  }
  const keys = keysOfWideSnapshots?.get(object) ?? Object.keys(object)
  if (keys.length < WIDE_RECORD) return { ...object }
  // An object without a prototype starts as a hash table, which takes 1,000 keys in a third of a spread's time.
  const record = Object.create(null)
  for (const key of keys) record[key] = (object as Fields)[key]
  ;(keysOfWideCopies ??= new WeakMap()).set(record, keys)
  return Object.setPrototypeOf(record, Object.prototype)
}

/** Takes 12% less time than `new Map(map)` on 10,000 entries, since it makes no pair for each. */
function copyMap(map: Entries): Entries {
  const copy: Entries = new Map()
  const values = map.values()
  for (const key of map.keys()) copy.set(key, values.next().value)
  return copy
}

export function shallowCopy(kind: Kind, container: object): object {
  switch (kind) {
    case 'object':
      return copyObject(container)
    case 'array': {
      // `slice()` is over 100 times slower than a spread on a frozen array.
      const copy = [...(container as unknown[])]
      if (container.constructor === Array) return copy
      rootInstances.add(copy)
      return Object.setPrototypeOf(copy, Object.getPrototypeOf(container))
    }
    case 'map':
      return copyMap(container as Entries)
    case 'table':
      return tables!.create(container as Entries)
    case 'set':
      return new Set(container as Set<unknown>)
    case 'date':
      return new Date(+container)
    case 'bytes':
      // A Buffer's own `slice` shares its memory.
      return Uint8Array.prototype.slice.call(container as Uint8Array)
  }
}

/** Under a test runner's fake timers `Date` is a subclass, so this goes up to the real one. */
function methodsOf(prototype: object): string[] {
  const parent = Object.getPrototypeOf(prototype)
  return 'getTime' in parent ? methodsOf(parent) : Object.getOwnPropertyNames(prototype)
}

export const DATE_METHODS = methodsOf(Date.prototype)
export const DATE_SETTERS = DATE_METHODS.filter((name) => name.startsWith('set'))

export function refuseWrite(): never {
  throw new AccessError(
    'READ_ONLY',
    sentences('This value is part of a snapshot, which is read-only.', advice('Change it inside mutate().')),
  )
}

function locks(methods: string[]): PropertyDescriptorMap {
  return Object.fromEntries(methods.map((name) => [name, { value: refuseWrite }]))
}

// Hidden own methods leave the prototype alone, so `structuredClone` and deep equality still work.
const LOCKS: Partial<Record<Kind, PropertyDescriptorMap>> = {
  map: locks(['set', 'delete', 'clear', 'getOrInsert', 'getOrInsertComputed']),
  set: locks(['add', 'delete', 'clear']),
  date: locks(DATE_SETTERS),
}

/** Whether `Object.freeze` leaves values of the kind open to writes. */
export const needsLocks = (kind: Kind) => kind !== 'object' && kind !== 'array' && kind !== 'table'

export function freeze(kind: Kind, container: object): void {
  if (kind === 'bytes') return
  if (needsLocks(kind) && Object.isExtensible(container)) {
    Object.defineProperties(container, LOCKS[kind]!)
  }
  Object.freeze(container)
}

export function hasAccessors(object: object): boolean {
  return isIrregular(object) && Reflect.ownKeys(object).some((key) => isAccessor(object, key))
}
