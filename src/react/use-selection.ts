import { useEffect, useMemo, useRef, useSyncExternalStore } from 'react'
import { requireArgument } from '../errors.js'
import { type ValueSource, initialOf, readSource, watchSource } from '../store/internal.js'
import { isShallowEqual } from '../value/shallow.js'

const whole = (value: unknown) => value

/** Follows what a selector picks from a source. @param usage The message for arguments that are no functions. */
export function useSelection(source: ValueSource, args: readonly unknown[], usage: string): unknown {
  // Snapshots share what didn't change, so without a selector their identity tells all.
  const [selector = whole, isEqual = selector === whole ? Object.is : isShallowEqual] = args
  requireArgument(typeof selector === 'function' && typeof isEqual === 'function', usage)

  const subscribe = useMemo(() => (onChange: () => void) => watchSource(source, onChange), [source])
  const shown = useRef<{ selection: unknown }>(undefined)
  const [getSelection, getInitialSelection] = useMemo(() => {
    // One result for each snapshot is what keeps a selector that builds objects from looping.
    let last: { snapshot: unknown; selection: unknown } | undefined
    const select = (snapshot: unknown) => {
      if (!last || !Object.is(last.snapshot, snapshot)) {
        const before = last ?? shown.current
        const next: unknown = selector(snapshot)
        last = { snapshot, selection: before && isEqual(before.selection, next) ? before.selection : next }
      }
      return last.selection
    }
    return [() => select(readSource(source)), () => select(readSource(initialOf(source)))]
  }, [source, selector, isEqual])

  const selection = useSyncExternalStore(subscribe, getSelection, getInitialSelection)
  useEffect(() => {
    shown.current = { selection }
  }, [selection])
  return selection
}
