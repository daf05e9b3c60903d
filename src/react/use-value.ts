import { useDebugValue } from 'react'
import { invalidArgument } from '../errors.js'
import type { Readable } from '../index.js'
import { advice } from '../platform.js'
import { type Status, isValueSource } from '../store/internal.js'
import { useFirstOfSame } from './source.js'
import { useSelection } from './use-selection.js'

/**
 * Follows a `Readable`, or an add-on's `status`. The component renders again only when its selection changes, which by
 * default is judged one level deep.
 * @example const ids = useValue(open, (rows) => rows.slice(0, 50).map((todo) => todo.id))
 */
export function useValue<T, Selection = T>(
  source: Readable<T> | Status<T>,
  selector?: (value: NoInfer<T>) => Selection,
  isEqual?: NoInfer<(previous: Selection, next: Selection) => boolean>,
): Selection
export function useValue(source: unknown, ...rest: unknown[]): unknown {
  if (!isValueSource(source))
    throw invalidArgument(
      "useValue() takes a store or a part of one, a result of derive() or query(), or an add-on's status.",
      advice('For groupBy(), pass its at(key) or its keys.'),
    )
  const selection = useSelection(
    useFirstOfSame(source),
    rest,
    'The selector and isEqual of useValue() must be functions.',
  )
  useDebugValue(selection)
  return selection
}
