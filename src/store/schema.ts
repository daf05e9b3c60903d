// Runs a Standard Schema synchronously, on a frozen value. Some libraries need help with one or the other.
import type { StandardSchemaV1 } from '@standard-schema/spec'
import { messageOf } from '../errors.js'
import { isAccessor, keysOf, readKey, shallowCopy, writeKey } from '../value/container.js'
import { isThenable, kindOf } from '../value/kind.js'

type Verdict = ReturnType<StandardSchemaV1.Props['validate']>

interface YupError {
  readonly name: string
  readonly path: string | undefined
  readonly errors: readonly string[]
  readonly inner: readonly YupError[]
}

interface VendorMethods {
  validateSync?(value: unknown, options: { abortEarly: boolean }): unknown
  safeParse?(value: unknown): unknown
}

/** How zod and yup say that their synchronous run has met an async check. */
const MET_ASYNC_CHECK = /during (a )?synchronous (parse|validate)/

/** Gives a promise only if the schema has an async check, or is of a library that is always async. */
export function validateWith(schema: StandardSchemaV1, value: unknown): Verdict {
  const { vendor } = schema['~standard']
  const methods = schema as VendorMethods
  try {
    // yup's standard method is always async.
    if (vendor === 'yup' && methods.validateSync) return validateWithYup(methods, value)
    const verdict = validateWritable(schema, value)
    if (vendor !== 'zod' || !isThenable(verdict)) return verdict
    // When a refinement throws, zod takes it for an async one. Its own synchronous run lets the error through.
    verdict.then(undefined, () => {})
    methods.safeParse?.(value)
    return verdict
  } catch (error) {
    if (MET_ASYNC_CHECK.test(messageOf(error))) return Promise.resolve({ value })
    throw error
  }
}

function validateWithYup(schema: VendorMethods, value: unknown): Verdict {
  try {
    return { value: schema.validateSync!(value, { abortEarly: false }) }
  } catch (thrown) {
    const error = thrown as YupError | undefined
    if (error?.name !== 'ValidationError' || !Array.isArray(error.inner)) throw thrown
    const failures = error.inner.length ? error.inner : [error]
    return {
      issues: failures.flatMap(({ errors, path }: YupError) =>
        errors.map((message) => ({ message, path: keysIn(path) })),
      ),
    }
  }
}

/** The keys of a path that is written as `rows[0]["a.b"].name`. */
function keysIn(path = ''): PropertyKey[] {
  return Array.from(
    path.matchAll(/\["(.*?)"\]|\[(\d+)\]|[^.[]+/g),
    ([name, quoted, index]) => quoted ?? (index ? +index : name),
  )
}

/** Schemas that write to what they check, as ArkType 2 does to apply a morph or a default. */
const writers = new WeakSet<object>()

function validateWritable(schema: StandardSchemaV1, value: unknown): Verdict {
  try {
    if (!writers.has(schema)) return schema['~standard'].validate(value)
  } catch (error) {
    if (!(error instanceof TypeError)) throw error
  }
  const verdict = schema['~standard'].validate(writableCopy(value))
  writers.add(schema)
  return verdict
}

function writableCopy(value: unknown): unknown {
  const kind = kindOf(value)
  if (kind !== 'object' && kind !== 'array' && kind !== 'map' && kind !== 'table') return value
  const copy = shallowCopy(kind, value as object)
  for (const key of keysOf(kind, copy))
    if (kind !== 'object' || !isAccessor(copy, key)) writeKey(kind, copy, key, writableCopy(readKey(kind, copy, key)))
  return copy
}
