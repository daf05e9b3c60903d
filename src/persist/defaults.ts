// Fills in fields that the app has added to its defaults, without bringing back those that the user has deleted.
import { type Fields, defineField, inspectKeys, isAccessor, shallowCopy } from '../draft/container.js'
import { kindOf } from '../draft/kind.js'

/** The keys of the defaults at every depth. A key that a save knew of and doesn't have was deleted. */
export interface Shape {
  readonly [key: string]: Shape
}

function dataKeys(value: unknown): string[] {
  return kindOf(value) === 'object'
    ? Object.keys(value as object).filter((key) => !isAccessor(value as object, key))
    : []
}

const below = (shape: Shape | undefined, key: string) => (shape && Object.hasOwn(shape, key) ? shape[key] : undefined)

/** The shape of `defaults`, on top of one that is already known. */
export function shapeOf(defaults: unknown, known: Shape = {}): Shape {
  const shape = { ...known }
  for (const key of dataKeys(defaults)) defineField(shape, key, shapeOf((defaults as Fields)[key], below(known, key)))
  return shape
}

/** @param known What the save knew. Without it, only the top level is filled, as zustand does. */
export function fillDefaults(saved: unknown, defaults: unknown, known: Shape | undefined): unknown {
  if (kindOf(saved) !== 'object') return saved
  const fields = saved as Fields
  let filled: object | undefined
  for (const key of dataKeys(defaults)) {
    const isPresent = Object.hasOwn(fields, key)
    if (isPresent ? !known : below(known, key)) continue
    const value = isPresent
      ? fillDefaults(fields[key], (defaults as Fields)[key], below(known, key) ?? {})
      : (defaults as Fields)[key]
    if (isPresent && Object.is(value, fields[key])) continue
    if (!filled) inspectKeys(fields)
    defineField((filled ??= shallowCopy('object', fields)), key, value)
  }
  return filled ?? saved
}
