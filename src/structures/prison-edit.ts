import type { Path } from '../types.js'
import { type Counts, DEPTH, type FreeSlot, type Tenant, slotPath } from './prison-layout.js'

/** One value to put in the layout. */
export interface Write {
  readonly path: Path
  readonly value: unknown
}

type Read = (path: Path) => unknown

/** The writes that give an unused slot, free or new, its tenant. */
export function occupy(read: Read, counts: Counts, index: number, tenant: Tenant): Write[] {
  const { size, end, free } = counts
  if (index === end) return [{ path: ['counts'], value: { size: size + 1, end: end + 1, free } }, append(index, tenant)]
  const { previous, next } = read(slotPath(index)) as FreeSlot
  return [
    { path: ['counts'], value: { size: size + 1, end, free: previous === null ? next : free } },
    { path: slotPath(index), value: tenant },
    ...link(previous, 'next', next),
    ...link(next, 'previous', previous),
  ]
}

/** The writes that put a tenant's slot at the head of the free list. */
export function vacate({ size, end, free }: Counts, index: number): Write[] {
  return [
    { path: ['counts'], value: { size: size - 1, end, free: index } },
    { path: slotPath(index), value: { previous: null, next: free } },
    ...link(free, 'previous', index),
  ]
}

function link(from: number | null, side: keyof FreeSlot, to: number | null): Write[] {
  return from === null ? [] : [{ path: [...slotPath(from), side], value: to }]
}

/** The first slot of an array brings that array along, and so on upwards. */
function append(index: number, tenant: Tenant): Write {
  const path = [...slotPath(index)]
  let value: unknown = tenant
  for (let level = DEPTH; level > 1 && path[level] === 0; level--) {
    path.pop()
    value = [value]
  }
  return { path, value }
}
