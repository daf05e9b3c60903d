// Catches the habits from other stores that would otherwise do nothing, in silence.
import { nodeOf } from '../draft/marker.js'
import { UsageError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import { keysOf } from '../value/container.js'
import { isObject, isThenable, kindOf } from '../value/kind.js'

/** Was `result`, from a function that wrote nothing, meant to take the place of `draft`? */
export function looksLikeReplacement(draft: unknown, result: unknown): boolean {
  if (result === undefined || nodeOf(result)) return false
  if (draft === undefined || draft === null) return true
  if (!isObject(draft) || !isObject(result)) return typeof draft === typeof result
  const node = nodeOf(draft)
  if (!node) return Object.getPrototypeOf(draft) === Object.getPrototypeOf(result)
  if (node.kind !== kindOf(result)) return false
  if (node.kind !== 'object') return true
  const draftKeys = keysOf('object', node.source) as string[]
  const resultKeys = Object.keys(result)
  // Either `{ ...state, more }`, or the partial state that zustand's `set` takes.
  return (
    draftKeys.every((key) => Object.hasOwn(result, key)) ||
    (resultKeys.length > 0 && resultKeys.every((key) => Object.hasOwn(node.source, key)))
  )
}

export function ignoredResultError(): UsageError {
  return new UsageError(
    'RECIPE_RESULT',
    sentences(
      "The recipe changed nothing and returned what looks like a new value, but a recipe's result never replaces the state.",
      advice('Use set(), as in set((n) => n + 1), or edit the draft.'),
    ),
  )
}

export function requireSyncResult(result: unknown): void {
  if (!isThenable(result)) return
  // The rest of the recipe will fail on its dead draft, which is this same fault.
  result.then(undefined, () => {})
  throw new UsageError(
    'ASYNC_RECIPE',
    sentences('The function returned a promise, which is not awaited here.', advice('Use mutateAsync().')),
  )
}
