import { invalidArgument, noSuchSlice, requireArgument } from '../errors.js'
import { warnOfIgnored } from '../mistakes.js'
import { advice } from '../platform.js'
import type { Fields } from '../value/container.js'
import { isObject } from '../value/kind.js'
import type { Extensible, Finish, Guarded, Recipe, Settings, Transaction, TransactionOptions } from './api.js'
import { Engine, type SliceOptions } from './engine.js'
import { MutGuard } from './mut-guard.js'
import { NO_OPTIONS, type Target } from './open.js'
import { guard, guardAsync, mutate, mutateAsync, tryGuard } from './operations.js'
import { HOME, Root, TARGET } from './part.js'
import { type Owner, checkRules } from './rules.js'

// These two are not exported, so that a user's declarations spell them out and need no path into the package.

/** The state of a store that is made of these slices. */
type StateOf<Slices> = { [K in keyof Slices]: Slices[K] extends MutGuard<infer T> ? T : Slices[K] }

/** Each slice as the store keeps it, with bare values wrapped. */
type SlicesOf<Slices> = {
  readonly [K in keyof Slices]: [Slices[K]] extends [MutGuard<infer _>] ? Slices[K] : MutGuard<Slices[K]>
}

export interface StoreOptions<S> extends Settings {
  /**
   * A rule across slices. It runs after theirs, at every commit. An issue's path begins with the slice's name.
   * @example finish: ({ user, taken }) => !taken.includes(user.name) || [{ message: 'Taken', path: ['user', 'name'] }]
   */
  finish?: Finish<S> | undefined
}

type Options = TransactionOptions

/** Slices that commit together. Each way to open a transaction takes a slice, its name, or a list of names first. */
export interface Store<S, Slices = { readonly [K in keyof S]: MutGuard<S[K]> }> extends Guarded<S>, Extensible<S> {
  readonly slices: Slices

  guard<K extends keyof S>(slice: K, options?: Options): Transaction<S[K]>
  guard<K extends keyof S>(slices: readonly K[], options?: Options): Transaction<Pick<S, K>>
  guard<T>(slice: MutGuard<T>, options?: Options): Transaction<T>
  guard(options?: Options): Transaction<S>

  tryGuard<K extends keyof S>(slice: K, options?: Options): Transaction<S[K]> | undefined
  tryGuard<K extends keyof S>(slices: readonly K[], options?: Options): Transaction<Pick<S, K>> | undefined
  tryGuard<T>(slice: MutGuard<T>, options?: Options): Transaction<T> | undefined
  tryGuard(options?: Options): Transaction<S> | undefined

  guardAsync<K extends keyof S>(slice: K, options?: Options): Promise<Transaction<S[K]>>
  guardAsync<K extends keyof S>(slices: readonly K[], options?: Options): Promise<Transaction<Pick<S, K>>>
  guardAsync<T>(slice: MutGuard<T>, options?: Options): Promise<Transaction<T>>
  guardAsync(options?: Options): Promise<Transaction<S>>

  mutate<K extends keyof S, R>(slice: K, recipe: Recipe<S[K], R>, options?: Options): R
  mutate<K extends keyof S, R>(slices: readonly K[], recipe: Recipe<Pick<S, K>, R>, options?: Options): R
  mutate<T, R>(slice: MutGuard<T>, recipe: Recipe<T, R>, options?: Options): R
  mutate<R>(recipe: Recipe<S, R>, options?: Options): R

  mutateAsync<K extends keyof S, R>(slice: K, recipe: Recipe<S[K], R>, options?: Options): Promise<Awaited<R>>
  mutateAsync<K extends keyof S, R>(
    slices: readonly K[],
    recipe: Recipe<Pick<S, K>, R>,
    options?: Options,
  ): Promise<Awaited<R>>
  mutateAsync<T, R>(slice: MutGuard<T>, recipe: Recipe<T, R>, options?: Options): Promise<Awaited<R>>
  mutateAsync<R>(recipe: Recipe<S, R>, options?: Options): Promise<Awaited<R>>
}

/**
 * Makes a store of slices. A bare value is wrapped in a `MutGuard` without rules.
 * @example const store = createStore({ account: MutGuard.wrap({ balance: 100 }, notOverdrawn), filter: 'all' })
 */
export function createStore<Slices extends object>(
  slices: Slices,
  options?: NoInfer<StoreOptions<StateOf<Slices>>>,
): Store<StateOf<Slices>, SlicesOf<Slices>>
export function createStore(definition: object, given?: object): unknown {
  const options: StoreOptions<unknown> = given ?? {}
  requireArgument(
    isObject(definition) &&
      !Array.isArray(definition) &&
      !(definition instanceof Root) &&
      !Object.hasOwn(definition, '__proto__'),
    'createStore() takes an object of slices, by name.',
  )
  checkRules({ finish: options.finish })
  requireArgument(!('each' in options), 'each is a rule of a slice, as in { todos: new MutGuard(todos, { each }) }.')
  warnOfIgnored(options, advice('createStore(): finish, onLeak, onError, timeoutMs, freeze'))
  const slices = new Map<string, MutGuard<unknown>>()
  for (const [name, value] of Object.entries(definition)) {
    const slice = value instanceof MutGuard ? value : new MutGuard(value, { freeze: options.freeze })
    const { engine, prefix } = slice[HOME]
    requireArgument(
      !prefix.length && ![...slices.values()].includes(slice),
      `The slice ${name} already belongs to a store.`,
      advice('Make a new MutGuard for each.'),
    )
    requireArgument(
      !engine.hooks.length && !engine.borrows.tickets.length,
      `The slice ${name} has an add-on or an open transaction.`,
      advice('Create the store first, and use that.'),
    )
    slices.set(name, slice)
  }
  const engine = joinSlices(slices, options)

  const store = new Root<unknown>(engine)
  const byName = new Map<unknown, Target>()
  for (const [name, slice] of slices) byName.set(name, slice[TARGET]).set(slice, slice[TARGET])

  function targetOf(chosen: unknown): Target {
    const known = byName.get(typeof chosen === 'number' ? String(chosen) : chosen)
    if (known) return known
    if (!Array.isArray(chosen))
      throw noSuchSlice(chosen instanceof MutGuard ? 'like the one given' : chosen, engine.names!)
    if (!chosen.length) throw invalidArgument('The list of slices is empty.', advice('Leave it out to guard them all.'))
    const paths = [...new Set(chosen.map((item) => targetOf(item).paths[0]!))]
    return { engine, paths, names: paths.map((path) => path[0] as string) }
  }
  const isChoice = (first: unknown) =>
    isObject(first)
      ? Array.isArray(first) || first instanceof MutGuard
      : first !== undefined && typeof first !== 'function'

  // These two have names, by which call-site.ts knows their frames.
  const opening = <R>(open: (target: Target, options: Options) => R) =>
    function openChosen(first?: unknown, second?: Options) {
      return isChoice(first)
        ? open(targetOf(first), second ?? NO_OPTIONS)
        : open(store[TARGET], (first as Options | undefined) ?? second ?? NO_OPTIONS)
    }
  const running = <R>(run: (target: Target, recipe: Recipe<unknown, unknown>, options: Options) => R) =>
    function runChosen(first: unknown, second?: unknown, third?: Options) {
      return typeof first === 'function'
        ? run(store[TARGET], first as Recipe<unknown, unknown>, (second as Options | undefined) ?? NO_OPTIONS)
        : run(
            isChoice(first) ? targetOf(first) : store[TARGET],
            second as Recipe<unknown, unknown>,
            third ?? NO_OPTIONS,
          )
    }

  return Object.assign(store, {
    slices: Object.freeze(Object.fromEntries(slices)),
    guard: opening(guard),
    tryGuard: opening(tryGuard),
    guardAsync: async (first?: unknown, second?: Options) => opening(guardAsync)(first, second),
    mutate: running(mutate),
    mutateAsync: async (first: unknown, second?: unknown, third?: Options) =>
      running(mutateAsync)(first, second, third),
  })
}

/** Makes the store's engine, and moves each slice into it with its value, its rules and its subscribers. */
function joinSlices(slices: Map<string, MutGuard<unknown>>, options: StoreOptions<unknown>): Engine {
  const frozen = [...slices].filter(([, slice]) => slice[HOME].engine.options.freeze ?? options.freeze ?? true)
  const freeze = frozen.length === slices.size
  const frozenSlices = freeze || !frozen.length ? undefined : new Set(frozen.map(([name]) => name))
  const draftSettings = { freeze, frozenSlices, holdsBytes: false }
  const state: Fields = {}
  const rules = new Map<Owner, SliceOptions>()
  for (const [name, slice] of slices) {
    const lone = slice[HOME].engine
    draftSettings.holdsBytes ||= lone.draftSettings.holdsBytes
    state[name] = lone.state
    rules.set(name, lone.slices.get(undefined)!)
  }
  const engine = new Engine(draftSettings.freeze ? Object.freeze(state) : state, rules, { ...options }, draftSettings)
  for (const [name, slice] of slices) slice[HOME].moveTo(engine, name)
  return engine
}
