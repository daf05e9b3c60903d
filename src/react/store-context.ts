import {
  type ReactNode,
  createContext,
  createElement,
  useContext,
  useEffect,
  useInsertionEffect,
  useState,
  useSyncExternalStore,
} from 'react'
import { invalidArgument, requireArgument } from '../errors.js'
import { advice } from '../platform.js'
import { Provided } from './provided.js'
import { isSliceName, sliceOf } from './source.js'
import type { AnyGuarded, Disposables, StoreContext } from './types.js'
import { useGuarded } from './use-guarded.js'
import { useTransaction } from './use-transaction.js'

type Attach = (store: AnyGuarded, props: object) => Disposables

const getNothing = () => undefined
const subscribeToNothing = () => getNothing
const [yes, no] = [() => true, () => false]

/**
 * Gives each request or test a store of its own.
 * @example
 * const { Provider, useGuarded } = createStoreContext(({ start }: { start: number }) => createStore({ count: start }))
 * // In <Provider start={5}>: const [count, , slice] = useGuarded('count')
 */
export function createStoreContext<S extends AnyGuarded, Props extends object = {}>(
  factory: (props: Props) => S,
): StoreContext<S, Props>
/**
 * The same, with add-ons.
 * @param attach Attaches them to a store that the Provider has made, before any child's render, and gives them by name.
 * They are disposed once it has unmounted, and its last commits are through.
 * @example createStoreContext(makeStore, (store) => ({ saved: persist(store, { name: 'app' }) }))
 */
export function createStoreContext<S extends AnyGuarded, Props extends object = {}, AddOns extends Disposables = {}>(
  factory: (props: Props) => S,
  attach: (store: NoInfer<S>, props: NoInfer<Props>) => AddOns,
): StoreContext<S, Props, AddOns>
export function createStoreContext(factory: (props: object) => AnyGuarded, attach?: Attach): unknown {
  requireArgument(
    typeof factory === 'function',
    'createStoreContext() takes a function that makes a store, so that each Provider has its own.',
  )
  requireArgument(
    attach === undefined || typeof attach === 'function',
    'The second argument of createStoreContext() is a function that attaches add-ons to the store.',
  )
  const Context = createContext<Provided | undefined>(undefined)

  function Provider({ children, store, ...props }: { children?: ReactNode; store?: AnyGuarded }) {
    const [made, keep] = useState(() => (store ? new Provided(store) : make(props)))
    // A store that was given is remembered, in case the prop is taken away.
    if (store && store !== made.store) keep(new Provided(store))
    return createElement(Attached, { made }, children)
  }

  /** A component of its own, since StrictMode has the Provider make two stores, and only this gets the one that is kept. */
  function Attached({ made, children }: { made: Provided; children?: ReactNode }) {
    // A server attaches nothing, and hydration has to begin with the initial state anyway.
    if (useSyncExternalStore(subscribeToNothing, yes, no)) made.prepare()
    // The one kind of effect that runs before all of the children's, and that goes on under a hidden <Activity>.
    useInsertionEffect(() => made.mount(), [made])
    useEffect(() => made.activate(), [made])
    return createElement(Context.Provider, { value: made }, children)
  }

  function make(props: object): Provided {
    const store = factory(props)
    requireArgument(store, 'The function given to createStoreContext() must return the store.')
    return new Provided(store, attach && (() => attach(store, props)))
  }

  function useProvided(): Provided {
    const provided = useContext(Context)
    if (!provided)
      throw invalidArgument(
        'This hook needs the Provider of its createStoreContext() above it.',
        advice('Wrap the tree in one.'),
      )
    return provided
  }

  const useStore = () => useProvided().store

  /** The source that a hook's arguments name, and the rest of them. */
  function useSource<Rest extends unknown[]>(args: unknown[]): [AnyGuarded, ...Rest] {
    const store = useStore()
    const [name, ...rest] = args
    return isSliceName(name) ? [sliceOf(store, name), ...(rest as Rest)] : [store, ...(args as Rest)]
  }

  return {
    Provider,
    useStore,
    useAddOns: function useAddOns() {
      const { getAddOns } = useProvided()
      // They are set before any layout effect, and React looks again when it subscribes.
      return useSyncExternalStore(subscribeToNothing, getAddOns, getNothing)
    },
    useGuarded: function useProvidedGuarded(...args: unknown[]) {
      return useGuarded(...useSource<[]>(args))
    },
    useTransaction: function useProvidedTransaction(...args: unknown[]) {
      return useTransaction(...useSource<[]>(args))
    },
  }
}
