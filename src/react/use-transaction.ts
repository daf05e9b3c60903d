import { useEffect, useInsertionEffect, useMemo, useRef, useSyncExternalStore } from 'react'
import { invalidArgument, requireArgument } from '../errors.js'
import { warnOfIgnored, warnOnce } from '../mistakes.js'
import { advice } from '../platform.js'
import { isPart } from '../store/internal.js'
import { isMissing } from './edits.js'
import { fieldsOf } from './field.js'
import { NONE } from './form-state.js'
import { FormController } from './form.js'
import type { AnyGuarded, Form, FormOptions } from './types.js'
import { useGuarded } from './use-guarded.js'

type GivenOptions = FormOptions & { initial?: unknown }

/**
 * A form that begins with `initial` while its source is `undefined` or `null`, as for a new row. `commit()` creates the value,
 * or gives the issues.
 * @example const form = useTransaction(store.at('todos', id), { initial: { id, title: '' } })
 */
export function useTransaction<G extends AnyGuarded>(
  source: G,
  options: FormOptions & { initial: NoInfer<NonNullable<G['auto'] | G['value']>> },
): Form<NonNullable<G['auto']>>
/** The same, where `initial` is given only at times. */
export function useTransaction<G extends AnyGuarded>(
  source: G,
  options: FormOptions & { initial: NoInfer<G['auto'] | G['value']> | undefined },
): Form<G['auto']>
/**
 * A form over a store, a slice or a part. Only this component sees the edits until they commit, and they stay if the
 * commit fails. Unmounting drops them, unless `autoCommit` is on.
 * @example
 * const { field, commit } = useTransaction(store.at('profile'))
 * return <><input {...field('name').props} /><button onClick={commit}>Save</button></>
 */
export function useTransaction<G extends AnyGuarded>(source: G, options?: FormOptions): Form<G['auto']>
export function useTransaction(given: AnyGuarded, options: GivenOptions = {}): Form<unknown> {
  const [committed, , source] = useGuarded(given)
  requireArgument(isPart(source), 'useTransaction() takes a store, a MutGuard, or a part from at().')
  if (!options || typeof options !== 'object')
    throw invalidArgument(
      'The options of useTransaction() must be an object.',
      advice('For a slice, pass store.at(name).'),
    )
  warnOfIgnored(
    options,
    advice('useTransaction(): initial, autoCommit, label, group, undoable, signal, timeoutMs'),
    warnOnce,
  )
  const form = useController(source, options)
  const state = useSyncExternalStore(form.subscribe, form.getState, form.getState)
  const { dirty, error, committing, touched } = state
  const isNew = options.initial !== undefined && isMissing(committed)
  const value = dirty ? state.value : isNew ? options.initial : committed
  const issues = dirty || isNew ? state.issues : NONE
  const field = useMemo(() => fieldsOf(form, { value, issues, touched }), [form, value, issues, touched])
  const { edit, set, commit, rollback, resolve } = form
  return { value, dirty, issues, error, committing, field, edit, set, commit, rollback, resolve } as Form<unknown>
}

/** A new source gets a new controller, so that no render shows one part's edits as another's. */
function useController(source: object, given: GivenOptions): FormController {
  const { label, signal, timeoutMs, group, undoable, autoCommit, initial } = given
  const options = useMemo(
    () => ({ label, signal, timeoutMs, group, undoable, autoCommit }),
    [label, signal, timeoutMs, group, undoable, autoCommit],
  )
  // The one that is shown, and then earlier ones that are still saving. A new one would clash with their commits.
  const known = useRef<FormController[]>([])
  const form = useMemo(
    () =>
      // oxlint-disable-next-line react/refs -- Only a change of source, which renders anyway, changes the answer.
      known.current.find((other, age) => (age ? other.isAt(source) : other.isFor(source))) ??
      new FormController(source, options, initial),
    // oxlint-disable-next-line react-hooks/exhaustive-deps -- `configure` brings a later `initial`.
    [source, options],
  )
  useEffect(() => {
    known.current = [form, ...known.current.filter((other) => other !== form && other.isSaving)]
    form.configure(source, options, initial)
  })
  useInsertionEffect(() => form.mount(), [form])
  return form
}
