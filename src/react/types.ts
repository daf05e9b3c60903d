// The types of the hooks.
import type { ReactElement, ReactNode } from 'react'
import type { Issue } from '../errors.js'
import type { Recipe, TransactionOptions, Update } from '../index.js'
import type { Path, PathIn, Snapshot, ValueAt } from '../types.js'

/** Any `Guarded`. The hooks read their types off the source's own members, so that a subclass keeps its type. */
export interface AnyGuarded {
  readonly value: unknown
  mutate(recipe: never): unknown
  /** The one member whose type is just that of a draft. */
  readonly auto: unknown
}

// These two are not exported, so that a user's declarations spell them out and need no path into the package.

/** The names of a store's slices. A lone `MutGuard` has none. */
type SliceName<S> = S extends { slices: infer Slices } ? keyof Slices : never

/** One slice of a store, with its own class. */
type SliceIn<S, Name> = S extends { slices: infer Slices }
  ? Extract<Slices[Name & keyof Slices], { value: unknown; auto: unknown; mutate: unknown }>
  : never

interface EditorOptions extends Pick<TransactionOptions, 'group' | 'undoable'> {
  /**
   * Each edit shows at once, and commits as soon as the rules accept it, also if the component has gone by then.
   * @example const { value, set, issues } = useTransaction(store.at('title'), { autoCommit: true })
   */
  autoCommit?: boolean | undefined
}

export type FormOptions = Pick<TransactionOptions, 'label' | 'signal' | 'timeoutMs'> & EditorOptions

export interface FormIssue extends Issue {
  /** The path from the form's `value`. There is none if the issue is about something outside it. */
  readonly field: Path | undefined
}

/** One input of a form, as `form.field(...path)` gives it. */
export interface FormField<T> {
  readonly value: Snapshot<T>
  readonly set: (update: Update<T>) => void
  /** The form's issues at this field, and inside it. */
  readonly issues: readonly FormIssue[]
  /** Whether it has lost the focus, or `commit()` was tried. A commit that lands and a rollback reset it. */
  readonly touched: boolean
  /**
   * Binds a text input, a textarea or a select. For a value that is no string, give an `onChange` of your own.
   * @example <input type="number" {...age.props} onChange={(event) => age.set(event.target.valueAsNumber)} />
   */
  readonly props: {
    readonly name: string | undefined
    readonly value: [NonNullable<T>] extends [string]
      ? string
      : [NonNullable<T>] extends [readonly unknown[]]
        ? Snapshot<NonNullable<T>> | ''
        : string | number
    readonly onChange: [NonNullable<T>] extends [string] ? (event: { target: { value: string } }) => void : unknown
    readonly onBlur: () => void
    readonly 'aria-invalid': true | undefined
  }
}

/** What `useTransaction` gives. Its functions keep their identity between renders, but for `field`. */
export interface Form<T> {
  /** The source's value, with this form's edits. */
  readonly value: Snapshot<T>
  readonly dirty: boolean
  /** What the rules say of the edits now, and where they clash with other commits. */
  readonly issues: readonly FormIssue[]
  /** Why the last commit failed, or why the edits were dropped. */
  readonly error: Error | undefined
  /** Whether a commit is waiting, for a borrow or for its storage. Editing can go on. */
  readonly committing: boolean
  /**
   * The input at a path of `value`.
   * @example <input {...form.field('address', 'city').props} />
   */
  readonly field: <const P extends readonly unknown[]>(...path: PathIn<T, P>) => FormField<ValueAt<T, P>>
  /** Edits the form's draft. If the recipe throws, only this edit is undone. */
  readonly edit: <R>(recipe: Recipe<T, R>) => R
  /** Replaces the form's value, as is needed for a string or a number. */
  readonly set: (update: Update<T>) => void
  /** Resolves to whether the edits are in the state. It waits for borrows, and never rejects: see `error`. */
  readonly commit: () => Promise<boolean>
  /** Drops the edits. */
  readonly rollback: () => void
  /**
   * Moves the edits onto the latest state, and keeps one side where they clash. It commits nothing. For `'mine'` it
   * gives `false`, and changes nothing, if what an edit was made on has been removed or replaced.
   */
  readonly resolve: (keep: 'mine' | 'theirs') => boolean
}

/** The overloads of a context's `useTransaction` for a source that may be missing. */
type WithInitial<S extends AnyGuarded> = {
  <Name extends SliceName<S>>(
    name: Name,
    options: Readonly<FormOptions> & { initial: NoInfer<NonNullable<SliceIn<S, Name>['auto' | 'value']>> },
  ): Form<NonNullable<SliceIn<S, Name>['auto']>>
  (options: Readonly<FormOptions> & { initial: NonNullable<S['auto' | 'value']> }): Form<NonNullable<S['auto']>>
}

/** Add-ons, by name. */
export type Disposables = Readonly<Record<string, { dispose(): void }>>

/** A provider, and hooks that work on the store of the nearest one. */
export interface StoreContext<S extends AnyGuarded, Props = {}, AddOns = {}> {
  /** Makes its store when it mounts, from its props. Given a `store`, it provides that one instead. */
  readonly Provider: (props: (Props | { store: S }) & { children?: ReactNode }) => ReactElement
  /** The store itself. It follows nothing. */
  readonly useStore: () => S
  /** What the second argument has attached. It is `undefined` in the first render, and for a store that was given. */
  readonly useAddOns: () => AddOns | undefined
  readonly useGuarded: {
    <Selection = S['value']>(
      selector?: (value: S['value']) => Selection,
      isEqual?: NoInfer<(previous: Selection, next: Selection) => boolean>,
    ): [value: Selection, mutate: S['mutate'], guarded: S]
    <Name extends SliceName<S>, Selection = SliceIn<S, Name>['value']>(
      name: Name,
      selector?: (value: SliceIn<S, Name>['value']) => Selection,
      isEqual?: NoInfer<(previous: Selection, next: Selection) => boolean>,
    ): [value: Selection, mutate: SliceIn<S, Name>['mutate'], guarded: SliceIn<S, Name>]
  }
  readonly useTransaction: WithInitial<S> & {
    <Name extends SliceName<S>>(name: Name, options?: FormOptions): Form<SliceIn<S, Name>['auto']>
    (options?: FormOptions): Form<S['auto']>
  }
}
