// A saved patch finds an object that is a Map's key, or a Set's member, by equality. That fails for an opaque object,
// which equals only itself, and for one of two that are equal. So a change to or below one is saved as the whole state.
import { type CodecOptions, decode, encode } from '../../codec/codec.js'
import { type Reversible, shiftsElements } from '../../patch/patch.js'
import type { Patch, Path } from '../../types.js'
import { readPath } from '../../value/container.js'
import { isEqual } from '../../value/equal.js'
import { isObject, kindOf } from '../../value/kind.js'

/** The texts that several keys of a container have, and the text of each key. Snapshots never change, so both are kept. */
const sharedTexts = new WeakMap<object, Set<string>>()
const texts = new WeakMap<object, string>()

const keysToFind = ({ op, path }: Patch) => (op === 'add' ? path.slice(0, -1) : path)

export function replayable(change: Reversible, before: unknown, after: unknown, { classes }: CodecOptions): Reversible {
  const paths = change.patches.map(keysToFind).filter((path) => path.some(isObject))
  if (!paths.length) return change
  const keepsKeys = change.patches.every(({ op }) => op === 'replace')
  const hasMoves = change.patches.some(shiftsElements)

  function textOf(key: object, path: Path): string {
    if (!texts.has(key)) texts.set(key, encode(key, { classes, path }))
    return texts.get(key)!
  }

  function sharedIn(container: Set<unknown>, path: Path): Set<string> {
    if (sharedTexts.has(container)) return sharedTexts.get(container)!
    const [seen, shared] = [new Set<string>(), new Set<string>()]
    for (const key of container.keys()) {
      const text = isObject(key) && textOf(key, path)
      if (text) (seen.has(text) ? shared : seen).add(text)
    }
    sharedTexts.set(container, shared)
    return shared
  }

  /** Where rows have moved, an index says nothing, so each row is looked at. */
  function meetsTwin(value: unknown, path: Path, depth = 0): boolean {
    const key = path[depth]
    if (depth === path.length || !isObject(value)) return false
    const isKeyed = isObject(key) && (kindOf(value) === 'map' || kindOf(value) === 'set')
    const shared = isKeyed && sharedIn(value as Set<unknown>, path)
    if (shared && shared.has(textOf(key, path))) return true
    // Handed on, so that a run of edits makes no pass over the keys.
    if (shared && keepsKeys) sharedTexts.set(readPath(after, path.slice(0, depth)) as object, shared)
    const inside = hasMoves && Array.isArray(value) ? value : [readPath(value, [key])]
    return inside.some((item) => meetsTwin(item, path, depth + 1))
  }

  const isOpaque = (path: Path) =>
    path.some((key) => isObject(key) && !isEqual(key, decode(encode(key, { classes, path }), { classes })))
  const writing = (value: unknown): Patch[] => [{ op: 'replace', path: [], value }]
  const mayMiss = paths.some((path) => isOpaque(path) || meetsTwin(before, path) || meetsTwin(after, path))
  return mayMiss ? { patches: writing(after), inversePatches: writing(before) } : change
}
