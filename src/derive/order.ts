// The order of a view's rows.
import { invalidArgument } from '../errors.js'
import { advice } from '../platform.js'
import { describeValue, kindOf } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { compareKeys, isTableKey } from '../value/tables.js'

type Scalar = string | number
type Order = Scalar | readonly Scalar[]

/** Where a row stands. It is kept, since a function that looks at the clock may not give the same answer twice. */
export interface Rank {
  readonly order: Order
  readonly key: unknown
  /** Tells apart the keys of a Map that have no order, such as objects. */
  readonly serial: number
}

function scalarOf(value: unknown, key: unknown): Scalar {
  const scalar = kindOf(value) === 'date' ? +(value as Date) : value
  if (isTableKey(scalar)) return scalar
  const what = kindOf(value) === 'date' ? 'an invalid Date' : describeValue(value)
  throw invalidArgument(
    `orderBy gave ${what} for the row ${formatPath([key])}.`,
    advice(
      'It must give a number, a string or a Date, or a list of them, as in (todo) => [Number(todo.done), todo.due ?? Infinity].',
    ),
  )
}

/** What `orderBy` gave for the row under `key`, with Dates as numbers. */
export function orderOf(given: unknown, key: unknown): Order {
  return Array.isArray(given) ? Array.from(given, (value) => scalarOf(value, key)) : scalarOf(given, key)
}

export function compareOrders(a: Order, b: Order): number {
  if (typeof a !== 'object') return typeof b !== 'object' ? compareKeys(a, b) : compareOrders([a], b)
  if (typeof b !== 'object') return compareOrders(a, [b])
  for (let at = 0; at < a.length && at < b.length; at++) {
    const order = compareKeys(a[at]!, b[at]!)
    if (order) return order
  }
  return a.length - b.length
}

/** Numbers, then strings, then other primitives by their text, and then objects, which are all alike. */
export function compareAnyKeys(a: unknown, b: unknown): number {
  if (isTableKey(a) && isTableKey(b)) return compareKeys(a, b)
  const placeOf = (key: unknown): Order =>
    isTableKey(key) ? [0] : typeof key === 'bigint' ? [1, Number(key)] : Object(key) === key ? [3] : [2, String(key)]
  return compareOrders(placeOf(a), placeOf(b))
}

/** Ties go by key, in rising order. Without `orderBy`, the key is the order. */
export function rankComparer(hasOrder: boolean, isDescending: boolean): (a: Rank, b: Rank) => number {
  const sign = isDescending ? -1 : 1
  const keySign = hasOrder ? 1 : sign
  return (a, b) =>
    sign * compareOrders(a.order, b.order) || keySign * (compareAnyKeys(a.key, b.key) || a.serial - b.serial)
}
