// Carries a change between a state, and the same state without the fields that `omit` names.
import { patchesFor } from '../patch/outline-patches.js'
import { type Outline, RowIndex, overwrittenPaths } from '../patch/outline.js'
import type { Reversible } from '../patch/patch.js'
import { Trace } from '../patch/trace.js'
import type { Patch } from '../types.js'
import { keysOf, readPath } from '../value/container.js'
import { holdsRows } from '../value/differences.js'
import { isEqual } from '../value/equal.js'
import { idOf } from '../value/identity.js'
import { isObject, kindOf } from '../value/kind.js'
import type { Omission } from '../value/omission.js'
import type { PatternMatch } from '../value/patterns.js'
import { replayed } from './diff.js'

/** Whether positions or keys in a container differ from those in its stripped form. A Table's positions aren't used. */
function hasOtherKeys(container: unknown, match: PatternMatch): boolean {
  const kind = kindOf(container)
  if (!holdsRows(kind) || kind === 'table' || kind === 'array') return false
  return keysOf(kind, container as object).some((key) => {
    const below = match.below(key)
    return below.isNamed || (kind === 'set' && isObject(key) && !below.isClear)
  })
}

/**
 * A commit's change as it is to the stripped state, or `undefined` if only a comparison of two such states can give it.
 * @param next The whole state after it.
 */
export function withoutOmitted(change: Reversible, next: unknown, omission: Omission): Reversible | undefined {
  const [patches, inversePatches]: [Patch[], Patch[]] = [[], []]
  const checked = new Set<unknown>()
  let [hasPositions, hasLostKey] = [false, false]
  for (const [at, patch] of change.patches.entries()) {
    const inverse = change.inversePatches.at(-1 - at)!
    const { op, path } = patch
    const outer = omission.matchAt(path.slice(0, -1))
    const match = path.length ? outer.below(path.at(-1)) : outer
    hasLostKey ||= match.isNamed && op === 'remove'
    if (match.isNamed && !outer.isNamed && op !== 'remove')
      omission.noteOmitted(kindOf(readPath(next, path.slice(0, -1))), path.at(-1), patch.value)
    if (match.isNamed) continue
    if (!outer.isClear && (patch.index ?? inverse.index) !== undefined) {
      const container = readPath(next, path.slice(0, -1))
      const isMember = kindOf(container) === 'set' && isObject(path.at(-1)) && !match.isClear
      if (isMember || (!checked.has(container) && hasOtherKeys(container, outer))) return undefined
      checked.add(container)
      hasPositions ||= kindOf(container) !== 'table'
    }
    const old = omission.strip(inverse.value, match)
    const value = omission.strip(patch.value, match, inverse.value)
    const isAsItWas = old === inverse.value && value === patch.value
    if (!isAsItWas && op === 'replace' && isEqual(old, value)) continue
    patches.push(value === patch.value ? patch : { ...patch, value })
    inversePatches.push(old === inverse.value ? inverse : { ...inverse, value: old })
  }
  return hasPositions && hasLostKey ? undefined : { patches, inversePatches: inversePatches.reverse() }
}

/** Makes patches to a stripped state apply to the whole one, where they leave the omitted fields alone. */
export function withOmitted(given: readonly Patch[], state: unknown, initial: unknown, omission: Omission): Patch[] {
  const patches = given.filter(({ path }) => !omission.matchAt(path).isNamed)
  const isHarmless = ({ op, path, value }: Patch) =>
    omission.matchAt(path.slice(0, -1)).isClear || (op === 'replace' && !isObject(value))
  if (patches.every(isHarmless)) return patches

  // In an outline a row that moves is still the same row, so it takes its omitted fields along.
  const stripped = omission.stripState(state)
  const change = replayed(stripped, patches)
  const whole = new Trace(stripped, [{ ...change, holdsCopies: true }]).outline(change.next)
  if (!whole) return []
  const departed = new Map(overwrittenPaths(whole).map((path) => [idOf(readPath(stripped, path)), path]))

  /** Ids repeat from list to list, so a row has come from another only if it is unchanged. */
  function earlierSelf(row: unknown): unknown {
    const path = idOf(row) !== undefined && departed.get(idOf(row))
    return path && isEqual(readPath(stripped, path), row) ? readPath(state, path) : undefined
  }

  function restored(outline: Outline, match: PatternMatch, own: unknown, after: unknown, fallback: unknown): Outline {
    if (match.isClear) return outline
    const isPlaced = outline.type === 'keys' && (outline.placed.size > 0 || kindOf(own) === 'set')
    if (outline.type === 'write' || (isPlaced && hasOtherKeys(own, match))) {
      const value = outline.type === 'write' ? outline.value : after
      return { type: 'write', old: own, value: omission.restore(value, match, own ?? earlierSelf(value), fallback) }
    }
    const index = outline.type === 'rows' ? RowIndex.of(outline) : undefined
    const inside = new Map<unknown, Outline>()
    for (const [key, inner] of outline.inside) {
      const [old, next] = [readPath(own, [key]), readPath(after, [index ? index.ofRow(key as number) : key])]
      const isOtherRow = index && inner.type === 'write' && idOf(old) !== idOf(next)
      const below = match.below(key)
      if (!below.isNamed)
        inside.set(
          key,
          restored(inner, below, isOtherRow ? undefined : old, next, index ? undefined : readPath(fallback, [key])),
        )
    }
    if (outline.type === 'keys') return { ...outline, inside }
    const placed = outline.placed.map((row) =>
      row.from === undefined
        ? { ...row, value: omission.restore(row.value, match.below(0), earlierSelf(row.value), undefined) }
        : row,
    )
    return { ...outline, inside, placed }
  }

  return patchesFor(restored(whole, omission.root, state, change.next, initial), state)
}
