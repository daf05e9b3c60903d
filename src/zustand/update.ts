// What zustand's `set` means, as an edit of a draft.
import { invalidArgument } from '../errors.js'
import type { TransactionOptions } from '../index.js'
import { advice } from '../platform.js'
import { type InnerTransaction, labelOfUpdate, requireSyncResult, writePath } from '../store/internal.js'
import type { Path } from '../types.js'
import { type Fields, isIrregular } from '../value/container.js'
import { isObject, kindOf } from '../value/kind.js'

function partialOf(update: unknown, state: unknown): unknown {
  const partial: unknown = typeof update === 'function' ? update(state) : update
  if (partial !== state) requireSyncResult(partial)
  if (partial === undefined && isObject(state))
    throw invalidArgument(
      'set() was given undefined, which would wipe the state.',
      advice(
        "Return the fields that change, or edit a draft with mutate(). zustand's immer middleware goes inside guarded().",
      ),
    )
  return partial
}

const merged = (state: unknown, partial: unknown, replace: boolean | undefined) =>
  (replace ?? !isObject(partial)) ? partial : Object.assign({}, state, partial)

export function stateAfter(state: unknown, update: unknown, replace: boolean | undefined): unknown {
  return merged(state, partialOf(update, state), replace)
}

/** The keys of `fields` under which `state` has no such value. */
export function changedKeys(state: object, fields: object): PropertyKey[] {
  const isChanged = (key: PropertyKey) =>
    !Object.hasOwn(state, key) || !Object.is((state as Fields)[key], (fields as Fields)[key])
  return Reflect.ownKeys(fields).filter(isChanged)
}

export interface Write {
  readonly path: Path
  readonly value: unknown
  /** No field has changed. zustand makes a new state all the same. */
  readonly isCopy?: boolean
}

/**
 * Calls an updater, and gives what is to be written. That is field by field where it can be, so that a `set` needs only the
 * keys that it changes, and its patches never carry the actions.
 * @param read Gives the present state.
 */
export function writesOf(update: unknown, replace: boolean | undefined, read: () => unknown): Write[] {
  const before = read()
  const partial = partialOf(update, before)
  if (Object.is(partial, before)) return []
  // The updater may have called other actions, which have joined.
  const state = typeof update === 'function' ? read() : before
  const isPlain = kindOf(state) === 'object' && !isIrregular(state as object)
  const fields: Fields | undefined = isPlain && isObject(partial) && !replace ? { ...partial } : undefined
  const keys = fields ? changedKeys(state as object, fields) : []
  return keys.length
    ? keys.map((key) => ({ path: [key], value: fields![key] }))
    : [{ path: [], value: merged(state, partial, replace), isCopy: !!fields }]
}

export function applyWrites({ work }: InnerTransaction, writes: readonly Write[]): void {
  work.scope.keepGiven()
  for (const { path, value } of writes) writePath(work.root, path, value)
}

/**
 * The write options in `set`'s third argument. An object with a `type` is an action for `devtools`, whose other fields
 * are the app's own.
 */
export function optionsIn(third: unknown): TransactionOptions | undefined {
  if (!isObject(third) || 'type' in third) return undefined
  const { label, group, undoable } = third as TransactionOptions
  return (label ?? undoable) === undefined && group === undefined ? undefined : { label, group, undoable }
}

/** The name that was given for `devtools`, or else the updater's. */
export function labelOf(update: unknown, action: unknown): string {
  const name = isObject(action) ? (action as Fields).type : action
  return typeof name === 'string' ? name : labelOfUpdate(update)
}
