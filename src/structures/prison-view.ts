import { requireArgument } from '../errors.js'
import { readPath } from '../value/container.js'
import {
  type CellKey,
  FORMAT,
  type Layout,
  type Tenant,
  indexOf,
  isSlotIndex,
  isTenant,
  names,
  slotPath,
} from './prison-layout.js'

/** One snapshot of a `Prison`, for a selector, a rule or a subscriber. It iterates in the order of the indices. */
export interface PrisonView<V> extends Iterable<[CellKey, V]> {
  readonly size: number
  /** The value, or `undefined` if the key is stale or the slot is empty. */
  get(cell: CellKey | number): V | undefined
  has(cell: CellKey | number): boolean
  keys(): IterableIterator<CellKey>
  values(): IterableIterator<V>
  entries(): IterableIterator<[CellKey, V]>
}

/** The tenant that `cell` names, if it is still there. */
export function findTenant(cell: CellKey | number, readSlot: (index: number) => unknown): Tenant | undefined {
  const index = indexOf(cell)
  const slot = isSlotIndex(index) ? readSlot(index) : undefined
  return isTenant(slot) && names(cell, slot.id) ? slot : undefined
}

/** A selector that lists the keys gives the same objects for as long as their cells stay as they are. */
const keysOfTenants = new WeakMap<Tenant, CellKey>()

function keyOf(index: number, tenant: Tenant): CellKey {
  let key = keysOfTenants.get(tenant)
  if (!key) keysOfTenants.set(tenant, (key = Object.freeze({ index, generation: tenant.id })))
  return key
}

function* eachTenant<R>({ slots }: Layout, pick: (index: number, tenant: Tenant) => R): IterableIterator<R> {
  let index = 0
  for (const volume of slots as unknown[][][][]) {
    for (const page of volume.flat()) {
      for (const slot of page) {
        if (isTenant(slot)) yield pick(index, slot)
        index++
      }
    }
  }
}

export function viewOf<V>(state: unknown): PrisonView<V> {
  const layout = state as Layout
  requireArgument(
    layout?.format === FORMAT && Array.isArray(layout.slots),
    'Prison.read() takes a snapshot of a Prison, such as its value or the argument of a selector.',
  )
  const find = (cell: CellKey | number) => findTenant(cell, (index) => readPath(layout, slotPath(index)))
  const entries = () => eachTenant(layout, (index, tenant): [CellKey, V] => [keyOf(index, tenant), tenant.value as V])
  return {
    size: layout.counts.size,
    get: (cell) => find(cell)?.value as V | undefined,
    has: (cell) => find(cell) !== undefined,
    keys: () => eachTenant(layout, keyOf),
    values: () => eachTenant(layout, (_, tenant) => tenant.value as V),
    entries,
    [Symbol.iterator]: entries,
  }
}
