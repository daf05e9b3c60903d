import { invalidArgument, noSuchSlice, requireArgument } from '../errors.js'
import { advice } from '../platform.js'
import type { Path, PathIn, Snapshot, ValueAt } from '../types.js'
import { readPath } from '../value/container.js'
import { readPart } from '../value/getters.js'
import type { Extensible, Guarded, OpenTransaction, Recipe, Transaction, TransactionOptions, Update } from './api.js'
import { createAuto } from './auto.js'
import type { Engine } from './engine.js'
import { attach } from './extension.js'
import type { Extension, Hooks } from './hooks.js'
import { NO_OPTIONS, type Target } from './open.js'
import { guard, guardAsync, labelOfUpdate, mutate, mutateAsync, replacing, tryGuard } from './operations.js'

/** Where a slice or a store lives. Its parts share this, so they follow when a slice joins a store. */
export class Home {
  engine: Engine
  prefix: Path = []

  constructor(engine: Engine) {
    this.engine = engine
  }

  /** Makes a lone `MutGuard` a slice, with its subscribers. */
  moveTo(store: Engine, name: string): void {
    this.engine.subscribers.moveTo(store.subscribers, name)
    this.engine = store
    this.prefix = [name]
  }
}

/** Symbols keep the insides out of autocompletion, and out of the way of a subclass's names. */
export const HOME: unique symbol = Symbol('mutguard.home')
export const PATH: unique symbol = Symbol('mutguard.path')
export const TARGET: unique symbol = Symbol('mutguard.target')
const CACHED: unique symbol = Symbol()
const AUTO: unique symbol = Symbol()

type AnyRecipe = Recipe<unknown, unknown>

/** The one implementation of `Guarded`. */
export class Part<T> implements Guarded<T> {
  /** @internal */
  readonly [HOME]: Home
  /** @internal */
  readonly [PATH]: Path
  /** @internal */
  private [CACHED]: Target | undefined
  /** @internal */
  private [AUTO]: (() => unknown) | undefined

  /** @internal */
  constructor(home: Home, path: Path) {
    this[HOME] = home
    this[PATH] = path
  }

  /** @internal */
  get [TARGET](): Target {
    const { engine, prefix } = this[HOME]
    if (this[CACHED]?.engine === engine) return this[CACHED]
    const path = [...prefix, ...this[PATH]]
    if (engine.names && path.length && !engine.slices.has((path[0] = String(path[0]))))
      throw noSuchSlice(path[0], engine.names)
    return (this[CACHED] = { engine, paths: [path] })
  }

  get value(): Snapshot<T> {
    const { engine, prefix } = this[HOME]
    return readPart(readPath(engine.state, prefix), this[PATH]) as Snapshot<T>
  }

  get auto(): T {
    return (this[AUTO] ??= createAuto(() => this[TARGET]))() as T
  }

  at<const P extends readonly unknown[]>(...path: PathIn<T, P>): Guarded<ValueAt<T, P>> {
    return new Part(this[HOME], [...this[PATH], ...(path as Path)])
  }

  guard(options: TransactionOptions = NO_OPTIONS): Transaction<T> {
    return guard(this[TARGET], options) as Transaction<unknown> as Transaction<T>
  }

  tryGuard(options: TransactionOptions = NO_OPTIONS): Transaction<T> | undefined {
    return tryGuard(this[TARGET], options) as Transaction<unknown> as Transaction<T> | undefined
  }

  async guardAsync(options: TransactionOptions = NO_OPTIONS): Promise<Transaction<T>> {
    return (await guardAsync(this[TARGET], options)) as Transaction<unknown> as Transaction<T>
  }

  mutate<R>(recipe: Recipe<T, R>, options: TransactionOptions = NO_OPTIONS): R {
    return mutate(this[TARGET], recipe as AnyRecipe, options) as R
  }

  async mutateAsync<R>(recipe: Recipe<T, R>, options: TransactionOptions = NO_OPTIONS): Promise<Awaited<R>> {
    return (await mutateAsync(this[TARGET], recipe as AnyRecipe, options)) as Awaited<R>
  }

  set(update: Update<T>, options: TransactionOptions = NO_OPTIONS): void {
    mutate(this[TARGET], replacing(update), options, labelOfUpdate(update))
  }

  async setAsync(update: Update<T>, options: TransactionOptions = NO_OPTIONS): Promise<void> {
    await mutateAsync(this[TARGET], replacing(update), options, labelOfUpdate(update))
  }

  subscribe(listener: (next: Snapshot<T>, previous: Snapshot<T>) => void): () => void {
    if (typeof listener !== 'function')
      throw invalidArgument(
        'subscribe() takes a function.',
        advice('To follow a part, use at(...path).subscribe(listener).'),
      )
    const { engine, paths } = this[TARGET]
    return engine.subscribers.add(paths[0]!, listener as (next: unknown, previous: unknown) => void)
  }
}

/** A store or a slice: what add-ons attach to. */
export class Root<T> extends Part<T> implements Extensible<T> {
  /** @internal */
  constructor(engine: Engine) {
    super(new Home(engine), [])
    // zustand's `useStore` calls these on their own.
    this.subscribe = this.subscribe.bind(this)
    this.getState = this.getState.bind(this)
    this.getInitialState = this.getInitialState.bind(this)
  }

  getState(): Snapshot<T> {
    return this.value
  }

  getInitialState(): Snapshot<T> {
    const { engine, prefix } = this[HOME]
    return readPath(engine.initialState, prefix) as Snapshot<T>
  }

  use(hooks: Hooks<T>): Extension<T> {
    const { engine, prefix } = this[HOME]
    requireArgument(
      !prefix.length,
      `The slice ${String(prefix[0])} belongs to a store, so add-ons attach to that store.`,
      advice('Use their slices option to choose it.'),
    )
    return attach(engine, hooks as Hooks<unknown>) as Extension<T>
  }

  openTransactions(): OpenTransaction[] {
    return this[HOME].engine.borrows.tickets.flatMap(({ id, label, paths, optimistic, status, ageMs, stack }) =>
      status === 'open' || status === 'committing'
        ? { id, label, paths: [...paths], optimistic, status, ageMs, stack }
        : [],
    )
  }

  settled(): Promise<void> {
    return this[HOME].engine.borrows.settled()
  }
}
