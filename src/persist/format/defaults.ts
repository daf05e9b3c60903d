// Fills in fields that the app has added to its defaults, without bringing back those that the user has deleted.
import { type Fields, dataKeys, defineField, inspectKeys, shallowCopy } from '../../value/container.js'
import { kindOf } from '../../value/kind.js'

/** The keys of the defaults at every depth. A key that a save knew of and doesn't have was deleted. */
export interface Shape {
  readonly [key: string]: Shape
}

/** A key in the shape of a place at which some release's default was a Table. */
export const TABLE_MARK = '$table'

export const shapeBelow = (shape: Shape | undefined, key: string) =>
  shape && Object.hasOwn(shape, key) ? shape[key] : undefined

/** The keys of `defaults`, added to a shape that is already known. */
export function shapeOf(defaults: unknown, known: Shape = {}): Shape {
  const shape = kindOf(defaults) === 'table' ? { ...known, [TABLE_MARK]: {} } : { ...known }
  for (const key of dataKeys(defaults))
    defineField(shape, key, shapeOf((defaults as Fields)[key], shapeBelow(known, key)))
  return shape
}

/** The known keys that a value lacks, and the same for each of its fields. */
interface Deletions {
  readonly keys: ReadonlySet<string>
  readonly inside: ReadonlyMap<string, Deletions>
}

/**
 * Fills the defaults into a saved state.
 * @param known What the save knew. Without it, only the top level is filled, as zustand does.
 * @param migrate Runs first. What the user deleted from an object is not filled in wherever that is moved to.
 */
export function withDefaults(
  saved: unknown,
  defaults: unknown,
  known: Shape | undefined,
  migrate = (state: unknown) => state,
): unknown {
  const byObject = new Map<unknown, Deletions>()

  function deletionsOf(value: unknown, shape: Shape): Deletions {
    const keys = new Set<string>()
    const inside = new Map<string, Deletions>()
    if (kindOf(value) !== 'object') return { keys, inside }
    for (const key of Object.keys(shape)) {
      if (Object.hasOwn(value as Fields, key)) inside.set(key, deletionsOf((value as Fields)[key], shape[key]!))
      else keys.add(key)
    }
    byObject.set(value, { keys, inside })
    return { keys, inside }
  }

  function fill(value: unknown, fallback: unknown, atPath: Deletions | undefined): unknown {
    if (kindOf(value) !== 'object') return value
    const fields = value as Fields
    const deletions = byObject.get(value) ?? atPath
    let filled: object | undefined
    for (const key of dataKeys(fallback)) {
      const isPresent = Object.hasOwn(fields, key)
      if (isPresent ? !known : deletions?.keys.has(key)) continue
      const initial = (fallback as Fields)[key]
      const field = isPresent ? fill(fields[key], initial, deletions?.inside.get(key)) : initial
      if (isPresent && Object.is(field, fields[key])) continue
      if (!filled) inspectKeys(fields)
      defineField((filled ??= shallowCopy('object', fields)), key, field)
    }
    return filled ?? value
  }

  const deletions = deletionsOf(saved, known ?? {})
  return fill(migrate(saved), defaults, deletions)
}
