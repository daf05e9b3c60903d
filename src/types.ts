// The hard types. Everything else in the public interface is built from these.

type Primitive = string | number | boolean | bigint | symbol | null | undefined

/** Values that a snapshot hands out as they are: built-ins, DOM nodes, files, and whatever names itself with a tag. */
type Opaque =
  | Primitive
  | ((...args: never[]) => unknown)
  | Date
  | RegExp
  | ArrayBufferView
  | { readonly [Symbol.toStringTag]: string }
  | { addEventListener: unknown; dispatchEvent: unknown }
  | { arrayBuffer: unknown; readonly size: number }

/** Interfaces, because the compiler expands them lazily: a recursive type such as JSON would never end otherwise. */
interface SnapshotArray<T> extends ReadonlyArray<Snapshot<T>> {}
interface SnapshotMap<K, V> extends ReadonlyMap<K, Snapshot<V>> {}
interface SnapshotSet<T> extends ReadonlySet<Snapshot<T>> {}

/** A committed value: deeply read-only. A class with private members is left alone, since a mapped copy would lose them. */
export type Snapshot<T> = unknown extends T
  ? T
  : T extends ReadonlyMap<infer K, infer V>
    ? SnapshotMap<K, V>
    : T extends ReadonlySet<infer V>
      ? SnapshotSet<V>
      : T extends Opaque
        ? T
        : T extends readonly (infer V)[]
          ? V[] extends T
            ? SnapshotArray<V>
            : { readonly [K in keyof T]: Snapshot<T[K]> }
          : { [K in keyof T]: T[K] } extends T
            ? { readonly [K in keyof T]: Snapshot<T[K]> }
            : T

/** What a snapshot's type was before it was made read-only. */
export type Draft<T> = unknown extends T
  ? T
  : T extends SnapshotMap<infer K, infer V>
    ? Map<K, V>
    : T extends SnapshotSet<infer V>
      ? Set<V>
      : T extends Opaque
        ? T
        : { -readonly [K in keyof T]: Draft<T[K]> }

/** The keys that `at` takes on a value. */
export type KeyOf<T> = unknown extends T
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
    : K extends keyof T
      ? T[K]
      : T extends Record<string, infer V>
        ? string extends keyof T
          ? V
          : undefined
        : undefined

/** The value at the end of a path. */
export type ValueAt<T, P extends readonly unknown[]> = P extends readonly [infer K, ...infer Rest]
  ? ValueAt<Child<T, K>, Rest>
  : P extends readonly []
    ? T
    : unknown

/** `P` itself if each of its keys exists. Otherwise the keys that do, so that the error names them. */
type CheckedPath<T, P extends readonly unknown[]> = P extends readonly [infer K, ...infer Rest]
  ? [K] extends [KeyOf<T>]
    ? readonly [K, ...CheckedPath<Child<T, K>, Rest>]
    : readonly [KeyOf<T>, ...unknown[]]
  : P

/** The arguments of `at`. `P` stands bare in one branch, so that it is inferred. */
export type PathIn<T, P extends readonly unknown[]> = P extends CheckedPath<T, P> ? P : CheckedPath<T, P>
