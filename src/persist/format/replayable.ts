import { type CodecOptions, decode, encode } from '../../codec/codec.js'
import { applyPatches } from '../../draft/apply.js'
import type { Reversible } from '../../patch/patch.js'
import type { Patch } from '../../types.js'
import { isEqual } from '../../value/equal.js'
import { isObject } from '../../value/kind.js'

const findsObject = ({ op, path }: Patch) => (op === 'add' ? path.slice(0, -1) : path).some(isObject)

const writing = (value: unknown): Patch[] => [{ op: 'replace', path: [], value }]

/**
 * A saved patch finds an object that is a Map's key, or a Set's member, by equality. That fails for an opaque object,
 * and for the second of two equal ones. So such a change is tried as a load would make it, and else saved whole.
 */
export function replayable(change: Reversible, before: unknown, after: unknown, { classes }: CodecOptions): Reversible {
  if (!change.patches.some(findsObject)) return change
  const loaded = change.patches.map((patch) => {
    const { path } = patch
    return findsObject(patch)
      ? { ...patch, path: decode(encode(path, { classes, path }), { classes }) as unknown[] }
      : patch
  })
  try {
    if (isEqual(applyPatches(before, loaded), after)) return change
  } catch {
    // A patch has found no such key.
  }
  return { patches: writing(after), inversePatches: writing(before) }
}
