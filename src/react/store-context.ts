import { type ReactNode, createContext, createElement, useContext, useState } from 'react'
import { requireArgument } from '../errors.js'
import { isSliceName, sliceOf } from './source.js'
import type { AnyGuarded, StoreContext } from './types.js'
import { useGuarded } from './use-guarded.js'
import { useTransaction } from './use-transaction.js'

/**
 * Gives each request or test a store of its own.
 * @example
 * const { Provider, useGuarded } = createStoreContext(({ start }: { start: number }) => createStore({ count: start }))
 * // In <Provider start={5}>: const [count, , slice] = useGuarded('count')
 */
export function createStoreContext<S extends AnyGuarded, Props extends object = {}>(
  factory: (props: Props) => S,
): StoreContext<S, Props>
export function createStoreContext(factory: (props: object) => AnyGuarded): unknown {
  requireArgument(
    typeof factory === 'function',
    'createStoreContext() takes a function that makes a store, so that each Provider has its own.',
  )
  const Context = createContext<AnyGuarded | undefined>(undefined)

  function Provider({ children, store, ...props }: { children?: ReactNode; store?: AnyGuarded }) {
    const [made, keep] = useState(() => store ?? make(props))
    // A store that was given is remembered, in case the prop is taken away.
    if (store && store !== made) keep(store)
    return createElement(Context.Provider, { value: made }, children)
  }

  function make(props: object): AnyGuarded {
    const store = factory(props)
    requireArgument(store, 'The function given to createStoreContext() must return the store.')
    return store
  }

  function useStore(): AnyGuarded {
    const store = useContext(Context)
    requireArgument(store, 'This hook needs the Provider of its createStoreContext() above it. Wrap the tree in one.')
    return store
  }

  /** The source that a hook's arguments name, and the rest of them. */
  function useSource<Rest extends unknown[]>(args: unknown[]): [AnyGuarded, ...Rest] {
    const store = useStore()
    const [name, ...rest] = args
    return isSliceName(name) ? [sliceOf(store, name), ...(rest as Rest)] : [store, ...(args as Rest)]
  }

  return {
    Provider,
    useStore,
    useGuarded: function useProvidedGuarded(...args: unknown[]) {
      return useGuarded(...useSource<[]>(args))
    },
    useTransaction: function useProvidedTransaction(...args: unknown[]) {
      return useTransaction(...useSource<[]>(args))
    },
  }
}
