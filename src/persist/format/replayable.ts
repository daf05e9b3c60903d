import { type CodecOptions, decode, encode } from '../../codec/codec.js'
import type { Patch } from '../../types.js'
import { isEqual } from '../../value/equal.js'
import { isObject } from '../../value/kind.js'

/**
 * A saved patch finds an object that is a Map's key, or a Set's member, by equality. An opaque one equals only itself,
 * so a change to or below it is saved as the whole state.
 */
export function replayable(patches: readonly Patch[], after: unknown, { classes }: CodecOptions): readonly Patch[] {
  const losesKey = ({ op, path }: Patch) =>
    (op === 'add' ? path.slice(0, -1) : path).some(
      (key) => isObject(key) && !isEqual(key, decode(encode(key, { classes, path }), { classes })),
    )
  return patches.some(losesKey) ? [{ op: 'replace', path: [], value: after }] : patches
}
