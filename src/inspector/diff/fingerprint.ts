import { isObject, kindOf } from '../../value/kind.js'
import { childrenOf } from '../format.js'

/** Opaque objects and functions are equal only to themselves. */
const serials = new WeakMap<object, number>()
let lastSerial = 0

function serialOf(object: object): string {
  if (!serials.has(object)) serials.set(object, ++lastSerial)
  return `#${serials.get(object)}`
}

/** A text that two values share only if they are equal. The order of an object's keys doesn't count, and no getter is run. */
export function fingerprint(value: unknown): string {
  if (typeof value === 'string') return `"${value.length}:${value}`
  if (typeof value === 'bigint') return `${value}n`
  if (!isObject(value) && typeof value !== 'function') return Object.is(value, -0) ? '-0' : String(value)
  const kind = kindOf(value)
  if (!kind) return serialOf(value)
  if (kind === 'date') return `date(${+value})`
  const prototype: object | null = Object.getPrototypeOf(value)
  const type = prototype ? serialOf(prototype) : ''
  if (kind === 'bytes') return `${type}(${(value as Uint8Array).join()})`
  const isList = kind === 'array' || kind === 'set'
  const parts = childrenOf(value).map(
    (child) => (isList ? '' : `${fingerprint(child.key)}=`) + fingerprint(child.value),
  )
  return `${type}(${(kind === 'object' ? parts.sort() : parts).join()})`
}

export function isSame(a: unknown, b: unknown): boolean {
  return Object.is(a, b) || (isObject(a) && isObject(b) && fingerprint(a) === fingerprint(b))
}
