import type { StandardSchemaV1 } from '@standard-schema/spec'
import { requireArgument } from '../errors.js'
import { type Finish, MutGuard, type Recipe, type Transaction, type TransactionOptions } from '../index.js'
import { advice } from '../platform.js'
import { NO_OPTIONS, type Settings, checkRules, targetOf } from '../store/internal.js'
import type { Snapshot } from '../types.js'
import { type ReadOptions, outerOfCall, outerOfGuard } from './outer.js'
import { type Cell, type CellList, PrisonAccess } from './prison-access.js'
import { layoutSchema } from './prison-check.js'
import { type CellKey, type Layout, MOST_SLOTS, type PrisonState, emptyLayout, slotPath } from './prison-layout.js'
import { type PrisonView, findTenant, viewOf } from './prison-view.js'
import { type ReadGuard, type ReadGuardOptions, guardRef, visitRef } from './read-guard.js'
import { guardMut, visitMut } from './write-guard.js'

export interface PrisonOptions<T> extends Settings {
  /** The most cells that it holds. 16,777,216 by default, which is also the limit. */
  capacity?: number | undefined
  /** Checks the value of each cell that is new or changed. The path of an issue starts with the cell's index. */
  schema?: StandardSchemaV1 | undefined
  /** A rule across the cells. Read its argument with `Prison.read`. */
  finish?: Finish<PrisonState<T>> | undefined
}

/**
 * A generational arena, for entities that refer to each other by key. Each cell has many readers or one writer.
 * @example
 * const units = new Prison<{ health: number }>()
 * const knight = units.insert({ health: 10 })
 * units.visitMut(knight, (unit) => { unit.health -= 3 })
 */
export class Prison<T> extends MutGuard<PrisonState<T>> implements Iterable<[CellKey, Snapshot<T>]> {
  /** The most cells that it holds. */
  readonly capacity: number

  constructor(options: NoInfer<PrisonOptions<T>> = {}) {
    requireArgument(
      options &&
        typeof options === 'object' &&
        !(Symbol.iterator in options) &&
        !('repair' in options) &&
        !('each' in options),
      'new Prison() takes an object with capacity, schema, finish and settings.',
      advice('Add its values with insert().'),
    )
    const { capacity = MOST_SLOTS, schema, ...rest } = options
    requireArgument(
      Number.isInteger(capacity) && capacity >= 0 && capacity <= MOST_SLOTS,
      `The capacity of a Prison is a whole number from 0 to ${MOST_SLOTS}, not ${String(capacity)}.`,
    )
    checkRules({ schema })
    let committed = emptyLayout
    super(emptyLayout(), { ...rest, schema: layoutSchema(() => committed(), schema) })
    committed = () => this.value as unknown as Layout
    this.capacity = capacity
  }

  /**
   * Reads a snapshot of a Prison, as a selector, a rule or a subscriber is given it.
   * @example useGuarded(store, 'units', (units) => Prison.read(units).get(key))
   */
  static read<V>(snapshot: PrisonState<V>): PrisonView<V> {
    return viewOf(snapshot)
  }

  /** How many cells hold a value. */
  get size(): number {
    return this.call(NO_OPTIONS).read(['counts', 'size']) as number
  }

  /** The snapshot, or `undefined` if the key is stale or the slot is empty. It borrows nothing, so it is never refused. */
  get(cell: Cell, options: ReadOptions = NO_OPTIONS): Snapshot<T> | undefined {
    return this.find(cell, options)?.value as Snapshot<T> | undefined
  }

  has(cell: Cell, options: ReadOptions = NO_OPTIONS): boolean {
    return this.find(cell, options) !== undefined
  }

  keys(options: ReadOptions = NO_OPTIONS): IterableIterator<CellKey> {
    return this.view(options).keys()
  }

  values(options: ReadOptions = NO_OPTIONS): IterableIterator<Snapshot<T>> {
    return this.view(options).values()
  }

  /** Each key with its value, by index, as they were at this call. */
  entries(options: ReadOptions = NO_OPTIONS): IterableIterator<[CellKey, Snapshot<T>]> {
    return this.view(options).entries()
  }

  [Symbol.iterator](): IterableIterator<[CellKey, Snapshot<T>]> {
    return this.entries()
  }

  /** Puts a value in the slot that was freed last, or else in a new one. */
  insert(value: T, options: TransactionOptions = NO_OPTIONS): CellKey {
    return this.call(options).insert(undefined, value, this.capacity, options)
  }

  /** Puts a value in a slot that is free, or in the first that has never been used. */
  insertAt(index: number, value: T, options: TransactionOptions = NO_OPTIONS): CellKey {
    requireArgument(typeof index === 'number', 'insertAt() takes an index, as a number, and then the value.')
    return this.call(options).insert(index, value, this.capacity, options)
  }

  /** Gives a slot a new value under a new key, so that the old key is stale. An index may name a free slot too. */
  overwrite(cell: Cell, value: T, options: TransactionOptions = NO_OPTIONS): CellKey {
    return this.call(options).overwrite(cell, value, this.capacity, options)
  }

  /** Frees the slot, and gives the value that was in it. */
  remove(cell: Cell, options: TransactionOptions = NO_OPTIONS): Snapshot<T> {
    return this.call(options).remove(cell, options) as Snapshot<T>
  }

  /** Calls the visitor with a cell's snapshot, and lets nobody write it until that returns. Gives what it returns. */
  visitRef<R>(cell: Cell, visitor: (value: Snapshot<T>) => R, options: ReadGuardOptions = NO_OPTIONS): R {
    const access = this.call(options)
    return visitRef(access.claimOne('read', cell), access.outer, visitor, options)
  }

  /** Calls the visitor with a draft, as the only one to have the cell, and commits. Gives what it returns. */
  visitMut<R>(cell: Cell, visitor: Recipe<T, R>, options: TransactionOptions = NO_OPTIONS): R {
    return visitMut(this.call(options).claimOne('write', cell), visitor, options)
  }

  /** Lets nobody write the cell until the guard is released. */
  guardRef(cell: Cell, options: ReadGuardOptions = NO_OPTIONS): ReadGuard<Snapshot<T>> {
    const access = this.handle(options)
    return guardRef(access.claimOne('read', cell), access.outer, options)
  }

  /** Opens a transaction on one cell. */
  guardMut(cell: Cell, options: TransactionOptions = NO_OPTIONS): Transaction<T> {
    return guardMut(this.handle(options).claimOne('write', cell), options)
  }

  /** `visitRef` for a list or a range of cells. It borrows them all, or none. */
  visitManyRef<R, const C extends CellList>(
    cells: C,
    visitor: (values: Readonly<ValuesOf<C, Snapshot<T>>>) => R,
    options: ReadGuardOptions = NO_OPTIONS,
  ): R {
    const access = this.call(options)
    return visitRef(access.claimMany('read', cells), access.outer, visitor, options)
  }

  /**
   * `visitMut` for a list or a range of cells. It borrows them all or none, and they commit as one.
   * @example units.visitManyMut([knight, orc], ([attacker, target]) => { target.health -= attacker.strength })
   */
  visitManyMut<R, const C extends CellList>(
    cells: C,
    visitor: Recipe<ValuesOf<C, T>, R>,
    options: TransactionOptions = NO_OPTIONS,
  ): R {
    return visitMut(this.call(options).claimMany('write', cells), visitor, options)
  }

  /** `guardRef` for a list or a range of cells. It borrows them all, or none. */
  guardManyRef<const C extends CellList>(
    cells: C,
    options: ReadGuardOptions = NO_OPTIONS,
  ): ReadGuard<Readonly<ValuesOf<C, Snapshot<T>>>> {
    const access = this.handle(options)
    return guardRef(access.claimMany('read', cells), access.outer, options)
  }

  /** `guardMut` for a list or a range of cells. It borrows them all or none, and they commit as one. */
  guardManyMut<const C extends CellList>(
    cells: C,
    options: TransactionOptions = NO_OPTIONS,
  ): Transaction<ValuesOf<C, T>> {
    return guardMut(this.handle(options).claimMany('write', cells), options)
  }

  private call(options: TransactionOptions): PrisonAccess {
    return new PrisonAccess(targetOf(this), outerOfCall(targetOf(this).engine, options))
  }

  private handle(options: TransactionOptions): PrisonAccess {
    return new PrisonAccess(targetOf(this), outerOfGuard(targetOf(this).engine, options))
  }

  private find(cell: Cell, options: ReadOptions) {
    return findTenant(cell, (index) => this.call(options).read(slotPath(index)))
  }

  private view(options: ReadOptions): PrisonView<Snapshot<T>> {
    return viewOf(this.call(options).read([]))
  }
}

/** One value for each cell of a list. A tuple stays one, so that destructuring it gives no `undefined`. */
type ValuesOf<C, V> = C extends readonly unknown[] ? { -readonly [K in keyof C]: V } : V[]
