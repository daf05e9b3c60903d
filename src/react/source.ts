// What the hooks need to know of the `Guarded` that they are given.
import { useEffect, useRef } from 'react'
import { invalidArgument, noSuchSlice } from '../errors.js'
import type { Guarded } from '../index.js'
import { advice } from '../platform.js'
import { isSamePart } from '../store/internal.js'

export type Source = Guarded<unknown>

export const isSliceName = (argument: unknown): argument is string | number =>
  typeof argument === 'string' || typeof argument === 'number'

export function sliceOf(store: unknown, name: string | number): Source {
  const slices = (store as { slices?: Record<string, Source> } | undefined)?.slices
  if (!slices)
    throw invalidArgument('Only a store has slices.', advice(`For a part of anything else, pass source.at('${name}').`))
  if (!Object.hasOwn(slices, name)) throw noSuchSlice(name, Object.keys(slices))
  return slices[name]!
}

export function useStableSource(given: unknown): Source {
  if (typeof (given as Source | undefined)?.at !== 'function' || !('value' in (given as Source)))
    throw invalidArgument(
      'The hooks take a store, a MutGuard, or a part from at().',
      advice('For a zustand store made with guarded(), pass store.at().'),
    )
  return useFirstOfSame(given) as Source
}

/** `at()` makes a new object at each render. This gives the first one, for as long as they name the same part. */
export function useFirstOfSame<T>(given: T): T {
  const shown = useRef(given)
  // oxlint-disable-next-line react/refs -- Either object gives the same render, so the ref is only a cache.
  const source = isSamePart(shown.current, given) ? shown.current : given
  useEffect(() => {
    shown.current = source
  }, [source])
  return source
}
