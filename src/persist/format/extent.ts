import { keysOf, readKey } from '../../value/container.js'
import { isEqual } from '../../value/equal.js'
import { kindOf } from '../../value/kind.js'

/** How many rows, entries and fields a state holds, at any depth. */
export function extentOf(value: unknown): number {
  const kind = kindOf(value)
  if (!kind || kind === 'date' || kind === 'bytes') return 0
  return keysOf(kind, value as object).reduce<number>(
    (sum, key) => sum + 1 + extentOf(readKey(kind, value as object, key)),
    0,
  )
}

/** How many more of them a repair has removed than added. */
export const droppedBy = (state: unknown, repaired: unknown) =>
  isEqual(state, repaired) ? 0 : Math.max(0, extentOf(state) - extentOf(repaired))
