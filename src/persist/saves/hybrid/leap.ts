// For a tab that has missed more lines than the trail has, one line stands for them all. It is made by comparing.
import { type CodecOptions, encode } from '../../../codec/codec.js'
import { diff } from '../../../draft/diff.js'
import type { Patch } from '../../../types.js'
import { keysOf, readKey } from '../../../value/container.js'
import { idOf } from '../../../value/identity.js'
import { isMapLike, isObject, kindOf } from '../../../value/kind.js'
import type { Applied, Confirmed } from './confirmed.js'

/** A state in which each row without an id is its text, so that a comparison can't take one such row for another. */
function withRowsAsText(value: unknown, codec: CodecOptions): unknown {
  const kind = kindOf(value)
  const inside = (item: unknown) => withRowsAsText(item, codec)
  if (kind === 'array')
    return Array.from(value as unknown[], (row) => (idOf(row) === undefined ? encode(row, codec) : inside(row)))
  if (kind !== 'object' && !isMapLike(kind)) return isObject(value) ? encode(value, codec) : value
  const entries = keysOf(kind!, value as object).map(
    (key) => [key, inside(readKey(kind!, value as object, key))] as const,
  )
  return kind === 'object' ? Object.fromEntries(entries as [string, unknown][]) : new Map(entries)
}

export function leap(before: unknown, { position, saved: { state } }: Confirmed, codec: CodecOptions): Applied {
  let places: readonly Patch[] | undefined
  return {
    position,
    patches: [{ op: 'replace', path: [] }],
    applied: [],
    places: () => (places ??= diff(withRowsAsText(before, codec), withRowsAsText(state, codec))),
  }
}
