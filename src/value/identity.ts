// What makes two objects the same thing.
import type { Fields } from './container.js'
import { isObject, kindOf } from './kind.js'

/** What a row goes by while it is edited and moved: its `id`, which may be a getter, or a Map's entry. `null` is none. */
export function idOf(row: unknown): unknown {
  if (!isObject(row)) return undefined
  try {
    return (
      ('size' in row && kindOf(row) === 'map' ? (row as Map<unknown, unknown>).get('id') : (row as Fields).id) ??
      undefined
    )
  } catch {
    // A getter may need fields that are not set yet, which is no reason to refuse a commit.
    return undefined
  }
}

/** A key for what add-ons keep of a store. zustand's hook and the store behind it are two objects with one `use`. */
export function identityOf(store: { use: object }): object {
  return Object.hasOwn(store, 'use') ? store.use : store
}
