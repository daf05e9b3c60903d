import { requireArgument } from '../errors.js'
import type { Readable } from '../index.js'
import type { Status } from '../store/internal.js'
import { isObject } from '../value/kind.js'
import { isShallowEqual } from '../value/shallow.js'
import { Derived } from './derived.js'

/**
 * A value that is computed from others, of any stores. The function runs when the value is read and an input has changed.
 * @param options `isEqual` says when a result is no change. By default that is judged one level deep.
 * @example const left = derive((get) => get(store.at('todos')).filter((todo) => !todo.done).length)
 */
export function derive<T>(
  compute: (get: <V>(source: Readable<V> | Status<V>) => V) => T,
  options: { isEqual?: ((previous: NoInfer<T>, next: NoInfer<T>) => boolean) | undefined } = {},
): Readable<T> {
  requireArgument(typeof compute === 'function', 'derive() takes a function, as in derive((get) => get(a) + get(b)).')
  requireArgument(
    isObject(options) && (options.isEqual === undefined || typeof options.isEqual === 'function'),
    'The options of derive() are an object, whose isEqual is a function.',
  )
  return new Derived(() => compute, options.isEqual ?? isShallowEqual)
}
