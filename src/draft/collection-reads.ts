// The reads that a draft and a view of `auto` have in common, for a Map or a Set.
import { iteratorOf } from '../value/iterator.js'
import { isObject } from '../value/kind.js'
import { tokenOf } from './marker.js'

/** A Map or a Set that stands behind a proxy. */
export interface Collection {
  readonly isMap: boolean
  /** Its real contents, as they are now. */
  source(): ReadonlySet<unknown>
  /** Gives the function that steps through its keys, and sees writes that are made meanwhile. */
  keys(): () => IteratorResult<unknown>
  /** What the user is given for the value under a key, or for a member. */
  show(key: unknown): unknown
}

type Read = (collection: Collection, proxy: object, ...args: never[]) => unknown

const values: Read = (collection) => iteratorOf(collection.keys(), collection.show)

function entries({ isMap, keys, show }: Collection): IterableIterator<[unknown, unknown]> {
  return iteratorOf(keys(), (key) => {
    const value = show(key)
    return [isMap ? key : value, value]
  })
}

/** `union` and its kin, on the snapshots behind both sides: two drafts of one object are one member. */
function algebra(name: string): Read {
  return ({ source, show }, _, other: ReadonlySet<unknown>) => {
    const own = new Map(Array.from(source(), (member) => [tokenOf(member), member]))
    const theirs = new Map<unknown, unknown>()
    const noteTheirs = (member: unknown) => (theirs.set(tokenOf(member), member), tokenOf(member))
    const showOwn = (token: unknown) => show(own.get(token))
    // What is no set goes to the native method as it is, for the right error.
    const isSetLike = typeof other?.has === 'function' && typeof other.keys === 'function'
    const argument = isSetLike && {
      size: other.size,
      has: (token: unknown) => other.has(token) || (isObject(token) && other.has(showOwn(token))),
      keys() {
        const keys = other.keys()
        return iteratorOf(() => keys.next(), noteTheirs)
      },
    }
    const result: unknown = Reflect.apply(Set.prototype[name as 'has'], new Set(own.keys()), [argument || other])
    if (!(result instanceof Set)) return result
    return new Set(Array.from(result, (token) => (own.has(token) ? showOwn(token) : theirs.get(token))))
  }
}

const SET_ALGEBRA = [
  'union',
  'intersection',
  'difference',
  'symmetricDifference',
  'isSubsetOf',
  'isSupersetOf',
  'isDisjointFrom',
]

export const COLLECTION_READS: Readonly<Record<PropertyKey, Read>> = {
  keys: (collection, proxy) =>
    collection.isMap ? iteratorOf(collection.keys(), (key) => key) : values(collection, proxy),
  values,
  entries,
  [Symbol.iterator]: (collection, proxy) => (collection.isMap ? entries(collection) : values(collection, proxy)),
  forEach(collection, proxy, visit: (value: unknown, key: unknown, proxy: object) => void, thisArg: unknown) {
    if (typeof visit !== 'function') throw new TypeError(`${String(visit)} is not a function`)
    for (const [key, value] of entries(collection)) visit.call(thisArg, value, key, proxy)
  },
  ...Object.fromEntries(SET_ALGEBRA.map((name) => [name, algebra(name)])),
}
