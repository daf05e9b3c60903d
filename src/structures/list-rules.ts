// What the two structures that are arrays have in common.
import { nodeOf } from '../draft/marker.js'
import { ValidationError, requireArgument } from '../errors.js'
import type { Rules } from '../index.js'
import { type RepairShortcut, checkRules, looksLikeReplacement, repairShortcuts } from '../store/internal.js'
import type { Path } from '../types.js'
import { isThenable, tagOf } from '../value/kind.js'

/** Bad items may come from a save as well as from the program, so they are refused the way a rule refuses. */
export function invalidItems(message: string, path: Path = []): ValidationError {
  return new ValidationError(message, [{ message, path, slice: undefined, rule: 'repair' }])
}

export function checkListArguments(name: string, items: Iterable<unknown>, options: object): void {
  requireArgument(
    typeof items?.[Symbol.iterator] === 'function',
    `new ${name}() takes its items first, as an array or another iterable, and then its options.`,
  )
  requireArgument(options && typeof options === 'object', `new ${name}() takes its options as an object.`)
  checkRules(options)
}

/** The slice's `repair`: the user's own comes first, so that it can't break what `restore` establishes. */
export function listRepair<T>(
  name: string,
  own: Rules<T[]>['repair'],
  restore: (draft: T[]) => void,
  shortcut: RepairShortcut,
) {
  const repair = (draft: T[]): unknown => {
    if (!Array.isArray(draft)) throw invalidItems(`A ${name} holds an array, and this is of type ${tagOf(draft)}.`)
    const { scope } = nodeOf(draft)!
    const { writes } = scope
    const result = own?.(draft)
    // The commit explains that rules are synchronous.
    if (isThenable(result)) return result
    if (scope.writes === writes && looksLikeReplacement(draft, result)) {
      draft.length = 0
      for (const item of result as T[]) draft.push(item)
    }
    return restore(draft)
  }
  if (!own) repairShortcuts.set(repair, shortcut)
  return repair
}
