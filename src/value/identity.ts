import type { Extensible } from '../store/api.js'

/** A key for what add-ons keep of a store. zustand's hook and the store behind it are two objects with one `use`. */
export function identityOf(store: Extensible<unknown>): object {
  return Object.hasOwn(store, 'use') ? store.use : store
}
