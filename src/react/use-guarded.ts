import { useDebugValue, useEffect, useMemo, useRef, useSyncExternalStore } from 'react'
import { requireArgument } from '../errors.js'
import { isShallowEqual } from '../value/shallow.js'
import { isSliceName, serverValueOf, sliceOf, useStableSource } from './source.js'
import type { AnyGuarded } from './types.js'

const whole = (value: unknown) => value

/**
 * Follows a store, a slice or a part, and gives `[value, mutate, guarded]`. The component renders again only when its
 * selection changes, which by default is judged one level deep.
 * @example const [title, mutate] = useGuarded(store.at('todos', id), (todo) => todo.title)
 */
export function useGuarded<G extends AnyGuarded, Selection = G['value']>(
  source: G,
  selector?: (value: G['value']) => Selection,
  isEqual?: NoInfer<(previous: Selection, next: Selection) => boolean>,
): [value: Selection, mutate: G['mutate'], guarded: G]
/**
 * Follows a store's slice, and gives `[value, mutate, slice]`.
 * @example const [balance, mutate] = useGuarded(store, 'account', (account) => account.balance)
 */
export function useGuarded<
  Slices extends Record<keyof Slices, AnyGuarded>,
  Name extends keyof Slices,
  Selection = Slices[Name]['value'],
>(
  store: { readonly slices: Slices },
  name: Name,
  selector?: (value: Slices[Name]['value']) => Selection,
  isEqual?: NoInfer<(previous: Selection, next: Selection) => boolean>,
): [value: Selection, mutate: Slices[Name]['mutate'], guarded: Slices[Name]]
export function useGuarded(given: unknown, ...rest: unknown[]): unknown {
  const [name] = rest
  const source = useStableSource(isSliceName(name) ? sliceOf(given, name) : given)
  // Snapshots share what didn't change, so without a selector their identity tells all.
  const [selector = whole, isEqual = selector === whole ? Object.is : isShallowEqual] = rest.slice(
    isSliceName(name) ? 1 : 0,
  )
  requireArgument(
    typeof selector === 'function' && typeof isEqual === 'function',
    'The selector and isEqual of useGuarded() must be functions. To follow a path, pass source.at(...path).',
  )

  const [subscribe, mutate] = useMemo(() => [source.subscribe.bind(source), source.mutate.bind(source)], [source])
  const shown = useRef<{ selection: unknown }>(undefined)
  const [getSelection, getInitialSelection] = useMemo(() => {
    // One result for each snapshot is what keeps a selector that builds objects from looping.
    let last: { snapshot: unknown; selection: unknown } | undefined
    const select = (snapshot: unknown) => {
      if (!last || !Object.is(last.snapshot, snapshot)) {
        const before = last ?? shown.current
        const next: unknown = selector(snapshot)
        last = { snapshot, selection: before && isEqual(before.selection, next) ? before.selection : next }
      }
      return last.selection
    }
    return [() => select(source.value), () => select(serverValueOf(source))]
  }, [source, selector, isEqual])

  const selection = useSyncExternalStore(subscribe, getSelection, getInitialSelection)
  useEffect(() => {
    shown.current = { selection }
  }, [selection])
  useDebugValue(selection)
  return [selection, mutate, source]
}
