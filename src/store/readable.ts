// What `derive` and `useValue` need of whatever they read: a part, a derived value, a `status`, or a user's own `Readable`.
import { readPart } from '../value/getters.js'
import type { Readable } from './api.js'
import { HOME, PATH, Part } from './part.js'

/** An add-on's `status`, or any other zustand store. */
export interface Status<T> {
  getState(): T
  getInitialState(): T
  subscribe(listener: () => void): () => void
}

export type ValueSource<T = unknown> = Readable<T> | Status<T>

export const WATCH: unique symbol = Symbol('mutguard.watch')
export const INITIAL: unique symbol = Symbol('mutguard.initial')

/** What a derived value has beside being `Readable`. */
export interface Watchable {
  /** Unlike a subscriber, `onChange` is also told when reading begins to throw, and may be told for nothing. */
  [WATCH](onChange: () => void): () => void
  /** The same value, derived from the states that the stores were made with. */
  readonly [INITIAL]: ValueSource
}

export function isValueSource(source: unknown): source is ValueSource {
  const given = source as Partial<Status<unknown>> | undefined
  return typeof given?.subscribe === 'function' && ('value' in given || typeof given.getState === 'function')
}

export function readSource<T>(source: ValueSource<T>): T {
  return 'value' in source ? source.value : source.getState()
}

export function watchSource(source: ValueSource, onChange: () => void): () => void {
  return WATCH in source ? (source as ValueSource & Watchable)[WATCH](onChange) : source.subscribe(() => onChange())
}

/** What the server renders and the browser hydrates with. A save that has been loaded since is not in it. */
export function initialOf(source: ValueSource): ValueSource {
  if (INITIAL in source) return (source as ValueSource & Watchable)[INITIAL]
  const fixed = (value: unknown) => ({ value, subscribe: () => () => {} })
  if (source instanceof Part) {
    const { [HOME]: home, [PATH]: path } = source
    return fixed(readPart(home.engine.initialState, [...home.prefix, ...path]))
  }
  return 'getInitialState' in source ? fixed(source.getInitialState()) : source
}
