// yup and Joi cast by default, so they let the text "5" pass for a number. The state keeps the text.
import { warn } from '../mistakes.js'
import { advice, isDevelopment } from '../platform.js'
import type { Path } from '../types.js'
import { keysOf, readKey, readPath } from '../value/container.js'
import { describeValue, isObject, kindOf } from '../value/kind.js'
import { formatPath } from '../value/path.js'

/** The schemas that have had their warning, and all of them in production. */
const unwatched = new WeakSet<object>()

const typeOf = (value: unknown) => (value === null ? 'null' : typeof value)

/** The first place where a schema has given a value another type. A default and a dropped key are no casts. */
function findCast(given: unknown, made: unknown): Path | undefined {
  if (given === made || given === undefined || made === undefined) return undefined
  if (typeOf(given) !== typeOf(made)) return []
  const kind = kindOf(given)
  if (!isObject(given) || !kind || kind === 'date' || kind === 'bytes' || kind === 'set') return undefined
  for (const key of keysOf(kind, given)) {
    const inner = findCast(readKey(kind, given, key), readPath(made, [key]))
    if (inner) return [key, ...inner]
  }
  return undefined
}

export function warnOfCast(
  schema: object,
  rule: string,
  slice: string | undefined,
  given: unknown,
  made: unknown,
): void {
  if (unwatched.has(schema)) return
  if (!isDevelopment()) return void unwatched.add(schema)
  const path = findCast(given, made)
  if (!path) return
  unwatched.add(schema)
  const [from, to] = [given, made].map((value) => describeValue(readPath(value, path)))
  warn(
    advice(
      `the ${rule} rule${slice ? ` of ${slice}` : ''} has accepted ${from} at ${formatPath(path)} by turning it into ${to}. A schema only checks, so the state keeps what it was given. Convert the value before you write it, and make the schema strict: strict() in yup, convert: false in Joi, and no coerce in zod.`,
    ),
  )
}
