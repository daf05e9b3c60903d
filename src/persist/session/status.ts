import type { MutGuardError } from '../../errors.js'

export interface PersistStatus {
  /**
   * - `'loading'`: the save is being read. Async writes wait, and synchronous ones are refused.
   * - `'ready'`: commits are saved.
   * - `'recovered'`: the same, but the save was damaged or broke the rules, and an earlier state was loaded.
   * - `'memory'`: there is no storage. Commits go on, and are not saved.
   * - `'locked'`: the save must not be touched, so commits to saved slices are refused.
   * - `'disposed'`: commits go on, and are no longer saved.
   */
  readonly phase: 'loading' | 'ready' | 'recovered' | 'memory' | 'locked' | 'disposed'
  /** The reason for the phase, or else why the last write failed. */
  readonly error: MutGuardError | undefined
}

/** The read side of a zustand store, for `useStore`. */
export interface ReadonlyStore<T> {
  getState(): T
  getInitialState(): T
  subscribe(listener: (state: T, previous: T) => void): () => void
}
