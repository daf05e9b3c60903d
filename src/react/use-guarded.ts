import { useDebugValue, useMemo } from 'react'
import { isSliceName, sliceOf, useStableSource } from './source.js'
import type { AnyGuarded } from './types.js'
import { useSelection } from './use-selection.js'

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
  const selection = useSelection(
    source,
    rest.slice(isSliceName(name) ? 1 : 0),
    'The selector and isEqual of useGuarded() must be functions. To follow a path, pass source.at(...path).',
  )
  const mutate = useMemo(() => source.mutate.bind(source), [source])
  useDebugValue(selection)
  return [selection, mutate, source]
}
