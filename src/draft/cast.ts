import type { Draft } from '../types.js'

/**
 * Lets a piece of a snapshot be put into a draft, when it holds an array, a Map or a Set. It changes the type alone.
 * @example store.mutate('archive', (archive) => { archive.push(castDraft(todo)) })
 */
export function castDraft<T>(snapshot: T): Draft<T> {
  return snapshot as Draft<T>
}
