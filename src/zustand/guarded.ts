import { invalidArgument, requireArgument } from '../errors.js'
import { MutGuard, type MutGuardOptions } from '../index.js'
import { advice } from '../platform.js'
import { isObject } from '../value/kind.js'
import { Bridge } from './bridge.js'
import { withSsrSet } from './neighbours.js'
import { TheirPersist } from './their-persist.js'
import type { Api, GuardedApi, Middleware, SetState } from './types.js'
import { stateAfter } from './update.js'

type Initializer = (set: SetState, get: () => unknown, api: Api) => unknown

const ADDED: readonly (keyof GuardedApi<unknown>)[] = [
  'at',
  'guard',
  'tryGuard',
  'guardAsync',
  'mutate',
  'mutateAsync',
  'use',
  'openTransactions',
  'settled',
]

function guardStore(initializer: Initializer, rules?: MutGuardOptions<unknown>): Initializer {
  requireArgument(
    typeof initializer === 'function',
    'guarded() wraps the function that you give to create(), as in create(guarded((set) => ({ … }), rules)).',
  )
  requireArgument(
    rules === undefined || isObject(rules),
    'guarded() takes its rules as an object, such as { schema, repair, finish }.',
  )
  return (outerSet, outerGet, api) => {
    const persist = new TheirPersist(api)
    let bridge: Bridge | undefined
    // Until the initializer returns there is nothing to guard, but an inner `persist` already loads its save.
    let earlyState: unknown
    const earlyUpdates: unknown[] = []
    const set: SetState = (update, replace, ...rest) => {
      if (bridge) return bridge.set(update, replace, rest, bridge.needsStack ? new Error().stack : undefined)
      earlyState = stateAfter(earlyState, update, replace)
      if (!replace) earlyUpdates.push(update)
      return undefined
    }
    // Own properties that need no `this`, since `create` copies them onto its hook.
    for (const name of ADDED) {
      const method = (...args: unknown[]): unknown => {
        if (!bridge)
          throw invalidArgument(
            `${name}() can't be called while the store is being made.`,
            advice('Call it from an action.'),
          )
        return Reflect.apply(bridge.root[name], bridge.root, args)
      }
      Object.assign(api, { [name]: method })
    }
    const outerSets = [outerSet, api.setState]
    api.setState = set
    api.getState = () => (bridge ? bridge.root.value : earlyState)
    const { getInitialState } = api

    const get = () => (bridge ? bridge.get() : earlyState)
    const [state, ssrSet] = withSsrSet(api, outerSets, () => initializer(set, get, api))
    const hasLoaded = api.getInitialState !== getInitialState && earlyState !== undefined
    const root = new MutGuard(hasLoaded ? withoutSave(state, earlyState, api.getInitialState()) : state, rules)
    api.getInitialState = root.getInitialState
    bridge = new Bridge(root, api, { set: outerSet, get: outerGet }, persist)
    try {
      persist.takeLoaded(state)
      if (hasLoaded) bridge.load(state, 'load')
    } catch {
      // The refusal has been reported. What `onRehydrateStorage` set, such as a flag that ends a spinner, still holds.
      for (const update of earlyUpdates) set(update)
    }
    // zustand hears of a commit only once it is made, which is too late for `ssrSafe` to stop it.
    if (ssrSet) root.use({ save: ({ next }) => void ssrSet(next) })
    bridge.connect()
    return root.value
  }
}

/** The programmer's own state. `persist` knows it only for the fields that it wraps, which may be some of the store's. */
function withoutSave(state: unknown, loaded: unknown, defaults: unknown): unknown {
  if (!isObject(state) || !isObject(loaded)) return defaults
  const unsaved = Object.entries(state).filter(([key]) => !Object.hasOwn(loaded, key))
  return Object.assign({}, defaults, Object.fromEntries(unsaved))
}

/**
 * A zustand middleware: each `set` becomes a transaction under the rules, and the store gains `mutate`, `guard` and
 * `at`. Put it inside `devtools`, and outside any other middleware.
 * @example const useBank = create(guarded(() => ({ balance: 100 }), { finish: (s) => s.balance >= 0 || 'overdrawn' }))
 */
export const guarded = guardStore as unknown as Middleware
