import { UnsupportedValueError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import { type Fields, isAccessor, isIrregular } from '../value/container.js'
import { NODE } from './marker.js'
import type { DraftNode } from './node.js'

export function refuseOperation(operation: string): never {
  throw new UnsupportedValueError(
    'NOT_DRAFTABLE',
    sentences(`A draft does not support ${operation}.`, advice('Build a new value and assign it instead.')),
    [],
  )
}

export function openSource(node: DraftNode): Fields {
  node.scope.assertOpen()
  return node.source as Fields
}

export function requirePlainField({ writable, enumerable, configurable }: PropertyDescriptor): void {
  if (!(writable && enumerable && configurable)) refuseOperation('defining a getter or a restricted property')
}

/** Runs the setter that an assignment would reach, if there is one, against the draft. */
function runSetter(source: object, key: PropertyKey, value: unknown, draft: object): boolean {
  for (let level = source; level && level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    if (!Object.hasOwn(level, key)) continue
    if (!isAccessor(level, key)) return false
    return (
      Reflect.set(level, key, value, draft) || refuseOperation(`writing to ${String(key)}, which has only a getter`)
    )
  }
  return false
}

export const objectTraps = {
  get(node: DraftNode, key: string | symbol, draft: object): unknown {
    if (key === NODE) return node
    const source = openSource(node)
    if (isIrregular(source) && (!Object.hasOwn(source, key) || isAccessor(source, key))) {
      return Reflect.get(source, key, draft)
    }
    const value = source[key]
    if (typeof value !== 'object' || (key === '__proto__' && !Object.hasOwn(source, key))) return value
    return node.draftFor(key, value)
  },
  set(node: DraftNode, key: string | symbol, value: unknown, draft: object): boolean {
    const source = openSource(node)
    if (isIrregular(source) && runSetter(source, key, value, draft)) return true
    node.put(key, value)
    return true
  },
  deleteProperty(node: DraftNode, key: string | symbol): boolean {
    // Patches hold values, so the loss of an accessor is only expressed by comparing the whole object.
    if (isAccessor(openSource(node), key)) node.reordered = true
    node.remove(key)
    return true
  },
  defineProperty(node: DraftNode, key: string | symbol, descriptor: PropertyDescriptor): boolean {
    requirePlainField(descriptor)
    if (isAccessor(openSource(node), key)) objectTraps.deleteProperty(node, key)
    return objectTraps.set(node, key, descriptor.value, node.draft)
  },
  getOwnPropertyDescriptor(node: DraftNode, key: string | symbol): PropertyDescriptor | undefined {
    const descriptor = Object.getOwnPropertyDescriptor(openSource(node), key)
    if (!descriptor) return undefined
    descriptor.configurable = true
    if ('value' in descriptor) {
      descriptor.writable = true
      descriptor.value = node.draftFor(node.kind === 'array' ? Number(key) : key, descriptor.value)
    }
    return descriptor
  },
  has: (node: DraftNode, key: string | symbol): boolean => key in openSource(node),
  ownKeys: (node: DraftNode): (string | symbol)[] => Reflect.ownKeys(openSource(node)),
  getPrototypeOf: (node: DraftNode): object | null => Object.getPrototypeOf(node.base),
  setPrototypeOf: (): never => refuseOperation('changing its prototype'),
  preventExtensions: (): never => refuseOperation('freezing or sealing'),
}

export function createObjectDraft(node: DraftNode): object {
  return new Proxy(node, objectTraps)
}
