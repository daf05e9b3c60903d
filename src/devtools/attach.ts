import { requireArgument } from '../errors.js'
import type { Extensible, Extension, Hooks } from '../index.js'
import type { Redact } from '../value/patterns.js'
import { secretsOf } from './secrets.js'

/** Gives the store without its type: the devtools treat every state alike. */
export function requireStore<T>(store: Extensible<T>, options: unknown, caller: string): Extensible<unknown> {
  requireArgument(
    typeof store?.use === 'function',
    `${caller} takes a store, a MutGuard, or a zustand store made with guarded().`,
  )
  requireArgument(options && typeof options === 'object', `The options of ${caller} must be an object.`)
  return store as Extensible<unknown>
}

/** Attaches a devtool, unless its `redact` is at fault: it must not go on recording without it. */
export function attachDevtool(
  store: Extensible<unknown>,
  redact: Redact | undefined,
  hooks: Hooks<unknown>,
): Extension<unknown> {
  const extension = store.use(hooks)
  try {
    secretsOf(store).add(redact, extension.sliceNames)
  } catch (error) {
    extension.dispose()
    throw error
  }
  return extension
}
