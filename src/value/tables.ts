// What the rest of the package needs of a Table. `mutguard/table` supplies it, so an app without one doesn't bundle it.
import type { DifferenceVisitor } from './sorted-tree.js'

export type AnyTable = Map<unknown, unknown>

export interface TableSupport {
  readonly prototype: object
  /** A copy of a Table takes constant time. */
  create(entries: Iterable<readonly [unknown, unknown]>): AnyTable
  /** How many of its keys are below this one. */
  indexOf(table: object, key: unknown): number
  /** Gives `false` if it was stopped. */
  visitDifferences(before: object, after: object, visit: DifferenceVisitor<unknown>): boolean
  /** Gives the function that steps through the keys of whichever Table `read` gives at each step. */
  liveKeys(read: () => object): () => IteratorResult<unknown>
}

/** It is there wherever there is a value of the kind 'table'. */
export let tables: TableSupport | undefined

export function supportTables(support: TableSupport): void {
  tables = support
}

export const isTableKey = (key: unknown): key is string | number =>
  typeof key === 'string' || (typeof key === 'number' && !Number.isNaN(key))

/** Numbers come before strings. */
export function isKeyBefore(a: string | number, b: string | number): boolean {
  if (typeof a === 'string') return typeof b === 'string' && a < b
  return typeof b === 'string' || a < b
}

export const compareKeys = (a: string | number, b: string | number) => (isKeyBefore(a, b) ? -1 : a === b ? 0 : 1)
