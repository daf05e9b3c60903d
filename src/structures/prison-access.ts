import { AccessError, requireArgument, sentences } from '../errors.js'
import type { TransactionOptions } from '../index.js'
import { advice } from '../platform.js'
import { type InnerEngine, type InnerTarget, type InnerTransaction, mutate, writePath } from '../store/internal.js'
import type { Path } from '../types.js'
import { type Access, type Cells, requireAccess } from './cells.js'
import { type Outer, readLatest } from './outer.js'
import { type Write, occupy, vacate } from './prison-edit.js'
import {
  type CellKey,
  type CellRange,
  type Counts,
  indexOf,
  isSlotIndex,
  names,
  newGeneration,
  slotPath,
} from './prison-layout.js'

export type Cell = CellKey | number
export type CellList = Iterable<Cell> | CellRange

function* eachOf(cells: CellList): Iterable<Cell> {
  if (typeof cells === 'object' && cells && Symbol.iterator in cells) return yield* cells
  requireArgument(
    Number.isInteger(cells?.start) && Number.isInteger(cells.end) && cells.start <= cells.end,
    'The Many forms take a list of keys and indices, or a range such as { start: 0, end: 3 } that does not run backwards.',
  )
  for (let index = cells.start; index < cells.end; index++) yield index
}

/** One operation's way into a Prison: it finds the cells, refuses what may not be done, and makes the writes. */
export class PrisonAccess {
  readonly outer: Outer
  private readonly engine: InnerEngine
  private readonly prefix: Path

  constructor({ engine, paths }: InnerTarget, outer: Outer) {
    this.engine = engine
    this.prefix = paths[0]!
    this.outer = outer
  }

  read(path: Path): unknown {
    return readLatest(this.engine, this.outer, [...this.prefix, ...path])
  }

  claimOne(access: Access, cell: Cell): Cells {
    const paths = [this.valuePath(this.requireTenant(access, cell))]
    return { target: { engine: this.engine, paths }, paths, isList: false }
  }

  claimMany(access: Access, cells: CellList): Cells {
    const paths: Path[] = []
    const seen = new Set<number>()
    for (const cell of eachOf(cells)) {
      const index = this.requireTenant(access, cell)
      if (access === 'write' && seen.has(index))
        throw new AccessError('BEING_WRITTEN', `Cell ${index} is in the list twice, and can have one writer only.`)
      seen.add(index)
      paths.push(this.valuePath(index))
    }
    // A transaction has to borrow something, so for an empty list it takes a place that nobody else can want.
    const borrowed = paths.length ? paths : [[...this.prefix, `nothing${newGeneration()}`]]
    return { target: { engine: this.engine, paths: borrowed }, paths, isList: true }
  }

  /** @param wanted The slot to use. By default the one that was freed last, or else a new one. */
  insert(wanted: number | undefined, value: unknown, capacity: number, options: TransactionOptions): CellKey {
    const counts = this.claimCounts()
    const index = wanted ?? counts.free ?? counts.end
    if (wanted !== undefined) {
      if (!isSlotIndex(index) || index > counts.end) throw this.outOfRange(index)
      if (this.read([...slotPath(index), 'id']) !== undefined)
        throw new AccessError(
          'OCCUPIED',
          sentences(`Cell ${index} is occupied.`, advice('Use overwrite() to replace it, or insert().')),
        )
    }
    if (counts.size >= capacity)
      throw new AccessError(
        'FULL',
        sentences(`The Prison is full, at ${capacity} cells.`, advice('Remove one, or raise its capacity.')),
      )
    if (index === counts.end && index >= capacity) throw this.outOfRange(index)
    const tenant = { id: newGeneration(), value }
    this.write(
      'insert',
      occupy((path) => this.read(path), counts, index, tenant),
      options,
    )
    return Object.freeze({ index, generation: tenant.id })
  }

  overwrite(cell: Cell, value: unknown, capacity: number, options: TransactionOptions): CellKey {
    if (typeof cell === 'number' && this.generationAt(cell) === undefined)
      return this.insert(cell, value, capacity, { ...options, label: options.label ?? 'overwrite' })
    const index = this.requireTenant('write', cell)
    const tenant = { id: newGeneration(), value }
    this.write('overwrite', [{ path: slotPath(index), value: tenant }], options)
    return Object.freeze({ index, generation: tenant.id })
  }

  remove(cell: Cell, options: TransactionOptions): unknown {
    const index = this.requireTenant('write', cell)
    const value = this.read([...slotPath(index), 'value'])
    this.write('remove', vacate(this.claimCounts(), index), options)
    return value
  }

  private valuePath(index: number): Path {
    return [...this.prefix, ...slotPath(index), 'value']
  }

  private generationAt(index: number): unknown {
    return isSlotIndex(index) ? this.read([...slotPath(index), 'id']) : undefined
  }

  /** Gives the cell's index. */
  private requireTenant(access: Access, cell: Cell): number {
    const index = indexOf(cell)
    if (!isSlotIndex(index)) throw this.outOfRange(index)
    const generation = this.generationAt(index)
    // A slot that looks empty may be one that an open transaction is filling, so the borrows are asked first.
    if (generation === undefined || names(cell, generation))
      requireAccess(this.engine, this.outer, access, this.valuePath(index), index)
    if (!names(cell, generation)) {
      if (typeof cell === 'number' && index >= (this.read(['counts']) as Counts).end) throw this.outOfRange(index)
      const cause = generation === undefined ? 'is empty' : 'has a new tenant'
      throw new AccessError(
        'STALE',
        sentences(
          `Cell ${index} ${cause}: the value that was there was removed, overwritten or undone.`,
          advice('Ask has() first.'),
        ),
      )
    }
    return index
  }

  /** Whoever borrows the counts has the free slots too. */
  private claimCounts(): Counts {
    const name = "The Prison's list of free slots"
    requireAccess(this.engine, this.outer, 'write', [...this.prefix, 'counts'], name)
    return this.read(['counts']) as Counts
  }

  private outOfRange(index: number): AccessError {
    const { end } = this.read(['counts']) as Counts
    const slots = end ? `the slots 0 to ${end - 1}` : 'no slots yet'
    return new AccessError(
      'OUT_OF_RANGE',
      sentences(`There is no cell ${index}: the Prison has ${slots}.`, advice('Add one with insert().')),
    )
  }

  private write(label: string, writes: readonly Write[], options: TransactionOptions): void {
    const paths = writes.map(({ path }) => [...this.prefix, ...path])
    const writeAll = ({ work }: InnerTransaction) =>
      writes.forEach(({ value }, at) => writePath(work.root, paths[at]!, value))
    mutate({ engine: this.engine, paths }, (_, transaction) => writeAll(transaction), options, label)
  }
}
