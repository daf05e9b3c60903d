import { UnsupportedValueError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Patch, Path } from '../types.js'
import { type Fields, inspectKeys, isAccessor } from '../value/container.js'
import { kindOf, tagOf } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { isInsideCollection } from './patch.js'

/** An operation of RFC 6902. */
export type JsonPatchOperation =
  | { op: 'add' | 'replace'; path: string; value: unknown }
  | { op: 'remove'; path: string }

/**
 * Gives the patches as RFC 6902 operations. Throws `UnsupportedValueError` on what JSON can't express.
 * @example fetch(url, { method: 'PATCH', body: JSON.stringify(toJsonPatch(commit.patches)) })
 */
export function toJsonPatch(patches: readonly Patch[]): JsonPatchOperation[] {
  return patches.map((patch) => {
    const { op, path, value } = patch
    if (isInsideCollection(path)) throw notJson('a place inside a Map, Table or Set', path)
    const pointer = path.map((key) => {
      if (typeof key !== 'string' && typeof key !== 'number') throw notJson(`a key of type ${typeof key}`, path)
      return `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`
    })
    return op === 'remove'
      ? { op, path: pointer.join('') }
      : { op, path: pointer.join(''), value: copyJson(value, path) }
  })
}

/** A copy, because JSON Patch libraries go on to write into the values that they insert. */
function copyJson(value: unknown, path: Path): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return value
  const kind = kindOf(value)
  if (kind === 'array') return Array.from(value as unknown[], (item, index) => copyJson(item, [...path, index]))
  if (kind !== 'object')
    throw notJson(typeof value === 'number' ? String(value) : `a value of type ${tagOf(value)}`, path)
  const fields = inspectKeys(value as object).map((key) => {
    if (typeof key === 'symbol' || isAccessor(value as object, key))
      throw notJson('a symbol key or a getter', [...path, key])
    return [key, copyJson((value as Fields)[key], [...path, key])]
  })
  return Object.fromEntries(fields)
}

function notJson(what: string, path: Path): UnsupportedValueError {
  return new UnsupportedValueError(
    'NOT_JSON',
    sentences(
      `JSON Patch can't express ${what}, at ${formatPath(path)}.`,
      advice('Keep this part of the state as plain JSON.'),
    ),
    path,
  )
}
