// The hard types of the hooks.

/** Any `Guarded`. The hooks read their types off the source's own members, so that a subclass keeps its type. */
export interface AnyGuarded {
  readonly value: unknown
  mutate(recipe: never): unknown
  guard(): { draft: unknown }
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
