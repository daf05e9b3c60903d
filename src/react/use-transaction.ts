import { useEffect, useInsertionEffect, useMemo, useRef, useSyncExternalStore } from 'react'
import { invalidArgument, requireArgument } from '../errors.js'
import { advice } from '../platform.js'
import { isPart } from '../store/internal.js'
import { FormController } from './form.js'
import type { AnyGuarded, Form, FormOptions } from './types.js'
import { useGuarded } from './use-guarded.js'

/**
 * A form over a store, a slice or a part. Only this component sees the edits until they commit, and they stay if the
 * commit fails. Unmounting drops them, unless `autoCommit` is on.
 * @example
 * const { value, edit, commit } = useTransaction(store.at('profile'))
 * return <input value={value.name} onChange={(e) => edit((p) => (p.name = e.target.value))} onBlur={commit} />
 */
export function useTransaction<G extends AnyGuarded>(source: G, options?: FormOptions): Form<G['auto']>
export function useTransaction(given: AnyGuarded, options: FormOptions = {}): Form<unknown> {
  const [committed, , source] = useGuarded(given)
  requireArgument(isPart(source), 'useTransaction() takes a store, a MutGuard, or a part from at().')
  if (!options || typeof options !== 'object')
    throw invalidArgument(
      'The options of useTransaction() must be an object.',
      advice('For a slice, pass store.at(name).'),
    )
  const form = useController(source, options)
  const state = useSyncExternalStore(form.subscribe, form.getState, form.getState)
  const { edit, set, commit, rollback, resolve } = form
  const value = state.dirty ? state.value : committed
  return { ...state, value, edit: edit as Form<unknown>['edit'], set, commit, rollback, resolve }
}

/** A new source gets a new controller, so that no render shows one part's edits as another's. */
function useController(source: object, given: FormOptions): FormController {
  const { label, signal, timeoutMs, group, undoable, autoCommit } = given
  const options = useMemo(
    () => ({ label, signal, timeoutMs, group, undoable, autoCommit }),
    [label, signal, timeoutMs, group, undoable, autoCommit],
  )
  const shown = useRef<FormController>(undefined)
  const form = useMemo(
    // oxlint-disable-next-line react/refs -- Only a change of source, which renders anyway, changes the answer.
    () => (shown.current?.isFor(source) ? shown.current : new FormController(source, options)),
    [source, options],
  )
  useEffect(() => {
    shown.current = form
    form.configure(source, options)
  })
  useInsertionEffect(() => form.mount(), [form])
  return form
}
