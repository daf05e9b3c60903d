import { UnsupportedValueError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import { formatPath } from '../value/path.js'

export const MAX_DEPTH = 512

/** @param ancestors The containers on the last part of `fullPath`, which has passed the limit. */
export function nestingError(ancestors: readonly object[], fullPath: Path): UnsupportedValueError {
  const repeat = ancestors.findIndex((ancestor, depth) => ancestors.indexOf(ancestor) < depth)
  const path = fullPath.slice(0, repeat < 0 ? undefined : fullPath.length - ancestors.length + repeat + 1)
  return repeat < 0
    ? new UnsupportedValueError(
        'TOO_DEEP',
        sentences(
          `The value at ${formatPath(path.slice(0, 8))}… is nested more than ${MAX_DEPTH} levels deep.`,
          advice('Flatten it, with ids for the links.'),
        ),
        path,
      )
    : new UnsupportedValueError(
        'CYCLE',
        sentences(
          `The value at ${formatPath(path)} contains itself.`,
          advice('Break the cycle, with an id for the link.'),
        ),
        path,
      )
}
