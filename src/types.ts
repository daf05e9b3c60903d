// Paths, patches and the hard types. Everything else in the public interface is built from these.
import type { StandardSchemaV1 } from '@standard-schema/spec'

/** Object keys, array indices (as numbers), Map and Table keys, and Set members, from the root downwards. */
export type Path = readonly unknown[]

/** One part of a change. Patches apply in order, so an array index counts the patches before it. */
export interface Patch {
  readonly op: 'add' | 'remove' | 'replace'
  readonly path: Path
  readonly value?: unknown
  /** The position of the entry: always for `add` and `remove` in a Map, Table or Set, and for an object key unless it is last. */
  readonly index?: number
}

type Primitive = string | number | boolean | bigint | symbol | null | undefined

/** Values that a snapshot hands out as they are: built-ins, DOM nodes, files, and whatever names itself with a tag. */
type Opaque =
  | Primitive
  | ((...args: never[]) => unknown)
  | (abstract new (...args: never[]) => unknown)
  | Date
  | RegExp
  | ArrayBufferView
  | { readonly [Symbol.toStringTag]: string }
  | { addEventListener: unknown; dispatchEvent: unknown }
  | { arrayBuffer: unknown; readonly size: number }
  | { readonly searchParams: unknown; href: string; toJSON: unknown }

/** An `Error` by its keys, since any object with a name and a message is assignable to one. */
type IsError<T> = T extends Error ? ('stack' extends keyof T ? true : false) : false

/** Whether an object's type is left alone. A mapped copy of a class would lose its private members. */
type IsLeaf<T> = T extends Opaque
  ? true
  : IsError<T> extends true
    ? true
    : { [K in keyof T]: T[K] } extends T
      ? false
      : true

/** A Table or its snapshot. Results spell the tag out, so that a user's declarations need no path into the package. */
type AnyTableOf<K, V> = ReadonlyMap<K, V> & { readonly [Symbol.toStringTag]: 'Table' }

/** A committed value: deeply read-only. Dates, opaque values and classes with private members are left alone. */
export type Snapshot<T> = unknown extends T
  ? T
  : T extends AnyTableOf<infer K, infer V>
    ? ReadonlyMap<K, Snapshot<V>> & { readonly [Symbol.toStringTag]: 'Table' }
    : T extends ReadonlyMap<infer K, infer V>
      ? ReadonlyMap<K, Snapshot<V>>
      : T extends ReadonlySet<infer V>
        ? ReadonlySet<Snapshot<V>>
        : T extends readonly (infer V)[]
          ? V[] extends T
            ? // Not a mapped type, which expands an array's elements at once, and so never ends on a type such as JSON.
              readonly Snapshot<V>[]
            : { readonly [K in keyof T]: Snapshot<T[K]> }
          : IsLeaf<T> extends true
            ? T
            : { readonly [K in keyof T]: Snapshot<T[K]> }

/** What a snapshot's type was before it was made read-only. */
export type Draft<T> = unknown extends T
  ? T
  : T extends AnyTableOf<infer K, infer V>
    ? Map<K, Draft<V>> & { readonly [Symbol.toStringTag]: 'Table' }
    : T extends ReadonlyMap<infer K, infer V>
      ? Map<K, Draft<V>>
      : T extends ReadonlySet<infer V>
        ? Set<Draft<V>>
        : T extends readonly (infer V)[]
          ? V[] extends T
            ? Draft<V>[]
            : { -readonly [K in keyof T]: Draft<T[K]> }
          : IsLeaf<T> extends true
            ? T
            : { -readonly [K in keyof T]: Draft<T[K]> }

/** The keys that `at` takes on a value. */
type KeyOf<T> = unknown extends T
  ? unknown
  : T extends ReadonlyMap<infer K, unknown>
    ? K
    : T extends readonly unknown[]
      ? number
      : T extends Opaque | ReadonlySet<unknown>
        ? never
        : keyof T

/** The value under one key. What may be missing, as in a Map or below an optional field, may be `undefined`. */
type Child<T, K> = unknown extends T
  ? T
  : T extends ReadonlyMap<unknown, infer V>
    ? V | undefined
    : T extends Opaque
      ? undefined
      : K extends keyof T
        ? T[K]
        : undefined

/** The value at the end of a path. */
export type ValueAt<T, P extends readonly unknown[]> = P extends readonly [infer K, ...infer Rest]
  ? ValueAt<Child<T, K>, Rest>
  : P extends readonly []
    ? T
    : unknown

/** The keys that each step of `P` may be, so that an error names them and an editor offers them. */
type KeysAlong<T, P extends readonly unknown[]> = P extends readonly [infer K, ...infer Rest]
  ? [KeyOf<T>, ...([K] extends [KeyOf<T>] ? KeysAlong<Child<T, K>, Rest> : unknown[])]
  : P extends readonly []
    ? []
    : unknown[]

/** The arguments of `at`. `P` stands bare, since through a conditional type it would lose its literal keys. */
export type PathIn<T, P extends readonly unknown[]> = P & NoInfer<Readonly<KeysAlong<T, P>>>

/** A row of an array, a Table, a Map, a Set or a record. */
export type RowOf<T> = unknown extends T
  ? unknown
  : T extends ReadonlyMap<unknown, infer V>
    ? V
    : T extends Iterable<infer V>
      ? V
      : T extends object
        ? T[keyof T]
        : never

/** What such a row is filed under. */
export type RowKeyOf<T> = unknown extends T
  ? unknown
  : T extends ReadonlyMap<infer K, unknown>
    ? K
    : T extends ReadonlySet<infer K>
      ? K
      : T extends Iterable<unknown>
        ? number
        : T extends object
          ? string
          : never

/** The rule `each`: one for the rows of `T`, or one for each of some collections in its fields. */
export type Each<T> =
  | StandardSchemaV1
  | ((row: Snapshot<RowOf<T>>, key: RowKeyOf<T>) => unknown)
  | (T extends Opaque | readonly unknown[] | null | undefined
      ? never
      : T extends object
        ? { readonly [K in keyof T]?: Each<T[K]> | undefined }
        : never)
