// The types of the hooks.
import type { Issue } from '../errors.js'
import type { Path } from '../patch/patch.js'
import type { Recipe, TransactionOptions, Update } from '../store/api.js'
import type { Snapshot } from '../types.js'

/** Any `Guarded`. The hooks read their types off the source's own members, so that a subclass keeps its type. */
export interface AnyGuarded {
  readonly value: unknown
  mutate(recipe: never): unknown
  readonly auto: unknown
}

/** A store, seen as no more than its slices. */
export interface WithSlices<Slices> {
  readonly slices: Slices
}

/** Picks what a component needs from the source's snapshot. */
export type Selector<G extends AnyGuarded, Selection> = (value: G['value']) => Selection

/** The selector alone decides the type, so a general function such as `Object.is` doesn't widen it. */
export type IsEqual<Selection> = NoInfer<(previous: Selection, next: Selection) => boolean>

/** What `useGuarded` gives. */
export type GuardedResult<G extends AnyGuarded, Selection> = [value: Selection, mutate: G['mutate'], guarded: G]

/** What a source guards. `auto` is the one member that has just that type. */
export type GuardedBy<G extends AnyGuarded> = G['auto']

/** The names of a store's slices. A lone `MutGuard` has none. */
export type SliceName<S> = S extends WithSlices<infer Slices> ? keyof Slices : never

/** One slice of a store, with its own class. */
export type SliceIn<S, Name> =
  S extends WithSlices<infer Slices> ? Extract<Slices[Name & keyof Slices], AnyGuarded> : never

export type FormOptions = Pick<TransactionOptions, 'label' | 'signal' | 'timeoutMs'>

export interface FormIssue extends Issue {
  /** The path from the form's `value`. There is none if the issue is about something outside it. */
  readonly field: Path | undefined
}

/** What `useTransaction` gives. Its functions keep their identity between renders. */
export interface Form<T> {
  /** The source's value, with this form's edits. */
  readonly value: Snapshot<T>
  readonly dirty: boolean
  /** What the rules say of the edits now, and where they clash with other commits. */
  readonly issues: readonly FormIssue[]
  /** Why the last commit failed, or why the edits were dropped. */
  readonly error: Error | undefined
  /** Whether a commit is waiting for its storage. Editing can go on. */
  readonly committing: boolean
  /** Edits the form's draft. If the recipe throws, only this edit is undone. */
  readonly edit: <R>(recipe: Recipe<T, R>) => R
  /** Replaces the form's value, as is needed for a string or a number. */
  readonly set: (update: Update<T>) => void
  /** Resolves to whether the edits were committed. It never rejects: see `error`. */
  readonly commit: () => Promise<boolean>
  /** Drops the edits. */
  readonly rollback: () => void
  /**
   * Moves the edits onto the latest state, and keeps one side where they clash. It commits nothing. For `'mine'` it
   * gives `false`, and changes nothing, if what an edit was made on has been removed or replaced.
   */
  readonly resolve: (keep: 'mine' | 'theirs') => boolean
}
