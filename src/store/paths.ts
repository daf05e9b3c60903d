// Checking and writing the place that a transaction guards.
import type { RootDraft } from '../draft/root.js'
import { AccessError, invalidArgument, noSuchSlice, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import type { Fields } from '../value/container.js'
import { isGetter, readPart } from '../value/getters.js'
import { type Kind, isMapLike, isObject, kindOf } from '../value/kind.js'
import { formatPath } from '../value/path.js'

function noSuchPath(path: Path, container: unknown): AccessError {
  const obstacle = Array.isArray(container)
    ? `is an array of length ${container.length}`
    : 'is not an object, array, Map or Table that could hold it'
  return new AccessError(
    'NO_SUCH_PATH',
    sentences(
      `Can't guard ${formatPath(path)}: ${formatPath(path.slice(0, -1))} ${obstacle}.`,
      advice('Guard a shorter path, and create it there.'),
    ),
  )
}

/** The last key may be missing, for `set` to create. In an array, that is only the index just past the end. */
function canHold(kind: Kind | undefined, container: unknown, key: unknown): boolean {
  if (kind === 'array') return /^(0|[1-9]\d*)$/.test(String(key)) && Number(key) <= (container as unknown[]).length
  return kind === 'object' || isMapLike(kind)
}

export function requirePlace(state: unknown, path: Path): void {
  const container = readPart(state, path.slice(0, -1))
  if (!canHold(kindOf(container), container, path[path.length - 1])) throw noSuchPath(path, container)
}

export function requirePlaceInDraft(root: RootDraft, path: Path): void {
  const parent = root.parentOf(path)
  if (!parent || !canHold(parent.kind, parent.source, root.keyOf(parent, path))) throw noSuchPath(path, parent?.source)
}

export function writePath(root: RootDraft, path: Path, value: unknown): void {
  if (root.isWhole(path)) return writeSlices(root, Object.keys(root.node.base), value)
  requirePlaceInDraft(root, path)
  const parent = root.parentOf(path)!
  const key = root.keyOf(parent, path)
  // A setter runs on the draft, as it does in a recipe.
  if (isGetter(parent.source, key)) (parent.draft as Fields)[key as string] = value
  else parent.put(key, value)
}

/** Replaces a group of slices. Leaving one out is an error, since it would be unclear whether it stays. */
export function writeSlices(root: RootDraft, names: readonly string[], value: unknown): void {
  const missing = names.filter((name) => !isObject(value) || !Object.hasOwn(value, name))
  if (missing.length)
    throw invalidArgument(
      `The new state lacks ${missing.join(', ')}.`,
      advice('Give every slice, or set one with at(name).set(value).'),
    )
  for (const name of Object.keys(value as object)) {
    if (!names.includes(name)) throw noSuchSlice(name, names)
    root.node.put(name, (value as Fields)[name])
  }
}
