import * as React from 'react'
import { messageOf, requireArgument } from '../errors.js'
import type { Recipe } from '../index.js'
import type { Side } from '../patch/reconcile.js'
import { replacing, targetOf } from '../store/internal.js'
import { isEqual } from '../value/equal.js'
import { startsWith } from '../value/path.js'
import { Edits } from './edits.js'
import type { Form, FormOptions } from './types.js'

/** `value` counts only while it is `dirty`. */
type FormState = Pick<Form<unknown>, 'value' | 'dirty' | 'issues' | 'error' | 'committing'>

const CLEAN: FormState = { value: undefined, dirty: false, issues: [], error: undefined, committing: false }

const asError = (thrown: unknown) =>
  thrown instanceof Error ? thrown : new Error(messageOf(thrown), { cause: thrown })

/** The state behind one `useTransaction`. Making one has no effect, so a render that React throws away leaves nothing. */
export class FormController {
  private source: object
  private options: FormOptions
  private state = CLEAN
  private edits: Edits | undefined = undefined
  private attempt: Promise<boolean> | undefined = undefined
  private onChange: (() => void) | undefined = undefined
  private isUnmounted = false

  constructor(source: object, options: FormOptions) {
    this.source = source
    this.options = options
  }

  /** A row's path changes when one above it goes. It is still the same form if the path has followed its edits. */
  isFor(source: object): boolean {
    if (source === this.source) return true
    const { engine, paths } = targetOf(source)
    const place = this.edits?.place
    return engine === targetOf(this.source).engine && place?.length === paths[0]!.length && startsWith(place, paths[0]!)
  }

  configure(source: object, options: FormOptions): void {
    this.source = source
    this.options = options
  }

  readonly getState = () => this.state

  /** For an insertion effect, the one kind that React doesn't end when it only hides a component. */
  mount(): () => void {
    this.isUnmounted = false
    return () => this.unmount()
  }

  readonly subscribe = (onChange: () => void) => {
    this.onChange = onChange
    return () => {
      this.onChange = undefined
      if (this.isUnmounted) this.rollback()
      // Before <Activity>, React skipped insertion effects when it unmounted what a Suspense fallback was hiding.
      else if (!('Activity' in React)) queueMicrotask(() => this.onChange ?? this.unmount())
    }
  }

  private unmount(): void {
    this.isUnmounted = true
    // Not at once: a rollback is logged, and an insertion effect may not make what shows the log render.
    queueMicrotask(() => this.isUnmounted && this.rollback())
  }

  readonly edit = (recipe: Recipe<unknown, unknown>): unknown => {
    requireArgument(
      typeof recipe === 'function',
      'edit() takes a function that edits the draft. To replace the value, use set().',
    )
    const { engine, paths } = targetOf(this.source)
    if (!this.edits) this.hold(new Edits(engine, paths, this.options))
    // A late callback must leave nothing open.
    if (this.isUnmounted) this.unmount()
    try {
      return this.edits!.edit(recipe)
    } finally {
      this.refresh()
    }
  }

  readonly set = (update: unknown): void => void this.edit(replacing(update))

  readonly commit = (): Promise<boolean> => {
    // A second click waits for the first, and then commits only what was edited since.
    if (this.attempt) return this.attempt.then((isCommitted) => isCommitted && this.commit())
    if (!this.edits) return Promise.resolve(true)
    let settle!: (outcome: Promise<boolean>) => void
    // Set before the commit starts, since its subscribers may run at once, and may call this form.
    const attempt = (this.attempt = new Promise((resolve) => (settle = resolve)))
    settle(this.tryToCommit(this.edits))
    return attempt
  }

  readonly rollback = (): void => {
    const { edits } = this
    this.edits = undefined
    if (this.attempt) edits?.release()
    else edits?.transaction.rollback()
    this.show({ ...CLEAN, committing: this.state.committing })
  }

  readonly resolve = (keep: Side): boolean => {
    requireArgument(keep === 'mine' || keep === 'theirs', "resolve() takes the side to keep: 'mine' or 'theirs'.")
    if (!this.edits) return true
    const resolved = this.attempt ? undefined : this.edits.resolved(keep)
    if (!resolved) return false
    this.hold(resolved)
    this.refresh({ error: undefined })
    return true
  }

  private async tryToCommit(edits: Edits): Promise<boolean> {
    let error: Error | undefined
    try {
      const submitted = edits.seal()
      const copy = edits.copy()
      const committed = copy.commitAsync()
      if (copy.status === 'committing') this.show({ committing: true, error: undefined })
      const commit = await committed
      if (this.edits === edits) this.hold(edits.after(submitted, commit))
    } catch (thrown) {
      error = asError(thrown)
      // Nobody is left to show it.
      if (this.isUnmounted) targetOf(this.source).engine.report(error)
    }
    this.attempt = undefined
    this.refresh({ committing: false, error })
    return !error
  }

  /** Makes these the form's edits, in the place of any others. */
  private hold(edits: Edits | undefined): void {
    const previous = this.edits
    if (edits === previous) return
    this.edits = edits
    previous?.release()
    if (!edits) return
    const { engine } = edits.transaction.target
    const { ticket } = edits.transaction.work
    // Any commit may change the verdict, since a rule can look at the whole store.
    ticket.onClose(engine.subscribers.add([], () => this.attempt ?? this.refresh({}, false)))
    ticket.onClose(() => {
      if (this.edits !== edits) return
      this.edits = undefined
      this.show({ ...CLEAN, committing: this.state.committing, error: ticket.closedError() })
    })
  }

  private refresh(outcome: Partial<FormState> = {}, isEdited = true): void {
    const previous = this.edits
    // While a copy is being saved, going back to the old value is an edit too.
    if (previous && !this.attempt) this.hold(previous.isDirty ? previous.refreshed() : undefined)
    const { edits, state } = this
    if (!edits) return this.show({ ...CLEAN, error: previous ? undefined : state.error, ...outcome })
    const value = isEdited || edits !== previous ? edits.transaction.current() : state.value
    try {
      const issues = edits.issues()
      this.show({ value, dirty: true, issues: isEqual(issues, state.issues) ? state.issues : issues, ...outcome })
    } catch (thrown) {
      // A rule that is itself at fault, such as an async one, must not cost the user the typing.
      this.show({ value, dirty: true, ...outcome, error: asError(thrown) })
    }
  }

  private show(changes: Partial<FormState>): void {
    const keys = Object.keys(changes) as (keyof FormState)[]
    if (keys.every((key) => Object.is(changes[key], this.state[key]))) return
    this.state = { ...this.state, ...changes }
    this.onChange?.()
  }
}
