// Steps 2 and 3 of a commit: running the user's rules, and reading their verdicts.
import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { RootDraft } from '../draft/root.js'
import { type Issue, UsageError, ValidationError, messageOf, requireArgument, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import { type Fields, isIrregular } from '../value/container.js'
import { isObject, isThenable } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import type { Finish, Rules } from './api.js'
import { warnOfCast } from './casts.js'
import { writePath } from './paths.js'
import { looksLikeReplacement } from './recipe.js'
import { validateWith } from './schema.js'

/** A slice's name. A lone `MutGuard`, and the store as a whole, have none. */
export type Owner = string | undefined

export const LONE: readonly Owner[] = [undefined]

export function isSchema(rule: unknown): rule is StandardSchemaV1 {
  return typeof (rule as StandardSchemaV1 | undefined)?.['~standard']?.validate === 'function'
}

export function checkRules({ repair, schema, finish }: Rules<unknown>): void {
  requireArgument(
    [repair, finish].every((rule) => rule === undefined || typeof rule === 'function'),
    'The repair and finish rules must be functions.',
  )
  requireArgument(
    schema === undefined || isSchema(schema),
    'The schema must be a Standard Schema, such as one from zod or valibot.',
  )
}

export function runRepair(slice: Owner, repair: (draft: unknown) => unknown, root: RootDraft): void {
  const path = slice === undefined ? [] : [slice]
  const { scope } = root.node
  const { writes } = scope
  const draft = root.read(path)
  let result: unknown
  try {
    result = requireSync(repair(draft), slice, 'repair')
  } catch (cause) {
    enforce(objectionOfThrow(slice, 'repair', cause))
  }
  if (scope.writes === writes && looksLikeReplacement(draft, result)) writePath(root, path, result)
}

/** What a rule has against a value. */
export interface Objection {
  readonly issues: readonly Issue[]
  /** What the rule threw, if it did. */
  readonly cause?: unknown
}

/** @param name The option that the rule was given as. */
export function askSchema(
  slice: Owner,
  schema: StandardSchemaV1,
  value: unknown,
  name = 'schema',
): Objection | undefined {
  try {
    const verdict = requireSync(validateWith(schema, value), slice, 'schema', name)
    const { issues, value: made } = verdict as { issues?: unknown[]; value?: unknown }
    if (!issues) warnOfCast(schema, name, slice, value, made)
    return issues && objection(slice, 'schema', issues.length ? issues : ['the schema refused it'])
  } catch (cause) {
    return objectionOfThrow(slice, 'schema', cause)
  }
}

/** What a schema makes of a value. Throws a `ValidationError` if it refuses it. */
export function checkedBy(schema: StandardSchemaV1, value: unknown, what: string): unknown {
  const verdict = requireSync(validateWith(schema, value), undefined, 'schema') as {
    issues?: unknown[]
    value: unknown
  }
  enforce(verdict.issues && objection(undefined, 'schema', verdict.issues.length ? verdict.issues : ['invalid']), what)
  return verdict.value
}

export function askFinish<Context>(
  slice: Owner,
  finish: (value: unknown, context: Context) => unknown,
  value: unknown,
  context: Context,
  name = 'finish',
): Objection | undefined {
  let verdict: unknown
  try {
    verdict = requireSync(finish.call(value, value, context), slice, 'finish', name)
  } catch (cause) {
    return objectionOfThrow(slice, 'finish', cause)
  }
  if (verdict === false) return objection(slice, 'finish', [`its ${name} rule returned false`])
  // `(next) => (last = next)` hands the state back by accident, and that is no verdict.
  if (!verdict || verdict === true || (verdict === value && isObject(value))) return undefined
  const complaints = [verdict].flat().filter((item) => item && (typeof item === 'string' || hasMessage(item)))
  return complaints.length ? objection(slice, 'finish', complaints) : undefined
}

/** Throws the `ValidationError` for an objection, if there is one. */
export function enforce(found: Objection | undefined, what = 'The value'): void {
  if (!found) return
  const { issues } = found
  const { slice } = issues[0]!
  const shown = issues
    .slice(0, 5)
    .map(({ message, path }) => (path.length ? `${formatPath(path)}: ${message}` : message))
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`)
  throw new ValidationError(
    `${what}${slice ? ` of ${slice}` : ''} was refused: ${shown.join('; ')}`,
    issues,
    'cause' in found ? { cause: found.cause } : undefined,
  )
}

/** The rule that a class instance brings along as its `finish` method. A plain object's field is just data. */
export function ownFinishOf(value: unknown): Finish<unknown> | undefined {
  if (!isObject(value) || typeof (value as Fields).finish !== 'function') return undefined
  const isInstance =
    Array.isArray(value) || (isIrregular(value) && Object.getPrototypeOf(value)?.constructor !== Object)
  return isInstance ? (_, context) => (value as { finish(context: unknown): unknown }).finish(context) : undefined
}

function hasMessage(item: unknown): item is { message: string; path?: unknown } {
  return isObject(item) && typeof (item as Fields).message === 'string'
}

function requireSync(result: unknown, slice: Owner, rule: Issue['rule'], name: string = rule): unknown {
  if (!isThenable(result)) return result
  result.then(undefined, () => {})
  throw new UsageError(
    'ASYNC_RULE',
    sentences(
      `The ${name} rule${slice ? ` of ${slice}` : ''} returned a promise, but rules are synchronous.`,
      rule === 'schema'
        ? 'It has an async check, or its library is always async, or becomes so when a check throws.'
        : '',
      advice('Await the check inside mutateAsync() instead.'),
    ),
  )
}

function objectionOfThrow(slice: Owner, rule: Issue['rule'], cause: unknown): Objection {
  if (cause instanceof UsageError) throw cause
  // `schema.parse(next)` inside a rule throws an error that lists its issues.
  const listed = (cause as Fields | undefined)?.issues
  const complaints = Array.isArray(listed) && listed.length && listed.every(hasMessage) ? listed : [messageOf(cause)]
  return { ...objection(slice, rule, complaints), cause }
}

function objection(slice: Owner, rule: Issue['rule'], complaints: unknown[]): Objection {
  const issues = complaints.map((item): Issue => {
    const { message, path = [] } = hasMessage(item) ? item : { message: String(item) }
    // Standard Schema allows `{ key }` in the place of a key.
    const keys: Path = [path].flat().map((step) => (isObject(step) && 'key' in step ? step.key : step))
    return { message, path: keys, slice, rule }
  })
  return { issues }
}
