// How a Prison is stored. Saves hold this, so any change to it needs a new FORMAT and a way to read the old one.
import { requireArgument } from '../errors.js'
import { randomInteger } from '../platform.js'
import type { Path } from '../types.js'
import { isObject } from '../value/kind.js'

/** Names one tenant of one slot. It is plain data: keep it in other cells, in other slices, or in a save. */
export interface CellKey {
  readonly index: number
  readonly generation: number
}

/** The indices from `start` up to, but without, `end`. */
export interface CellRange {
  readonly start: number
  readonly end: number
}

declare const CELL_TYPE: unique symbol

/** The value of a `Prison`. Its layout is private: read it with `Prison.read`. */
export interface PrisonState<T> {
  readonly format: number
  readonly [CELL_TYPE]?: T
}

export const FORMAT = 1

/**
 * The generation is called `id` because the commit takes an element with a new `id` for a new thing, and replaces it
 * whole. So no merge can put an edit that was meant for one tenant on the next.
 */
export interface Tenant {
  readonly id: number
  readonly value: unknown
}

/** A link in the free list. It goes both ways, so that `insertAt` can take a slot from the middle. */
export interface FreeSlot {
  readonly previous: number | null
  readonly next: number | null
}

export interface Counts {
  /** How many slots have a tenant. */
  readonly size: number
  /** How many slots there are. Two tabs that both add one clash here, so a merge never shifts a slot. */
  readonly end: number
  /** The first slot of the free list. */
  readonly free: number | null
}

export interface Layout {
  readonly format: number
  readonly counts: Counts
  /** Arrays in arrays, `DEPTH` deep, with the slots at the bottom. */
  readonly slots: readonly unknown[]
}

// A commit copies each array on its path, so they are short. The depth is fixed, so that growing moves no borrow.
export const WIDTH = 64
export const DEPTH = 4
export const MOST_SLOTS = WIDTH ** DEPTH

export const emptyLayout = (): Layout => ({ format: FORMAT, counts: { size: 0, end: 0, free: null }, slots: [] })

export function slotPath(index: number): Path {
  return ['slots', index >> 18, (index >> 12) & 63, (index >> 6) & 63, index & 63]
}

export const isTenant = (slot: unknown): slot is Tenant => isObject(slot) && 'id' in slot

export const isSlotIndex = (index: number): boolean => Number.isInteger(index) && index >= 0 && index < MOST_SLOTS

export function indexOf(cell: CellKey | number): number {
  if (typeof cell === 'number') return cell
  requireArgument(
    typeof cell?.index === 'number' && typeof cell.generation === 'number',
    'A cell of a Prison is named by the key that insert() gave, or by its index as a number.',
  )
  return cell.index
}

/** Does `cell` name the tenant of this generation? An index names whoever is there. */
export function names(cell: CellKey | number, generation: unknown): boolean {
  return generation !== undefined && (typeof cell === 'number' || cell.generation === generation)
}

let lastGeneration: number | undefined

/**
 * A counter in the state would repeat itself after an undo or a rollback, and in another tab. This one is outside it,
 * and each run of the program starts at its own random point among 2^52.
 */
export function newGeneration(): number {
  lastGeneration ??= randomInteger()
  return ++lastGeneration
}
