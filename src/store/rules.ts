// Steps 2 and 3 of a commit: running the user's rules, and reading their verdicts.
import type { RootDraft } from '../draft/root.js'
import { type Issue, UsageError, ValidationError, messageOf, requireArgument } from '../errors.js'
import type { Path } from '../types.js'
import { type Fields, isIrregular } from '../value/container.js'
import { isObject, isThenable } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import type { Finish, RuleContext, Rules } from './api.js'
import { writePath } from './paths.js'
import { looksLikeReplacement } from './recipe.js'
import { validateWith } from './schema.js'

/** A slice's name. A lone `MutGuard`, and the store as a whole, have none. */
export type Owner = string | undefined

export const LONE: readonly Owner[] = [undefined]

export function checkRules({ repair, schema, finish }: Rules<unknown>): void {
  requireArgument(
    [repair, finish].every((rule) => rule === undefined || typeof rule === 'function'),
    'The repair and finish rules must be functions.',
  )
  requireArgument(
    schema === undefined || typeof schema?.['~standard']?.validate === 'function',
    'The schema must be a Standard Schema, such as one from zod or valibot.',
  )
}

export function runRepair(slice: Owner, repair: (draft: unknown) => unknown, root: RootDraft): void {
  const path = slice === undefined ? [] : [slice]
  const { scope } = root.node
  const { writes } = scope
  const draft = root.read(path)
  const result = callRule(slice, 'repair', () => repair(draft))
  if (scope.writes === writes && looksLikeReplacement(draft, result)) writePath(root, path, result)
}

export function runSchema(slice: Owner, schema: NonNullable<Rules<unknown>['schema']>, value: unknown): void {
  const { issues } = callRule(slice, 'schema', () => validateWith(schema, value)) as { issues?: unknown[] }
  if (issues) throw refusal(slice, 'schema', issues.length ? issues : ['the schema refused it'])
}

export function runFinish(slice: Owner, finish: Finish<unknown>, value: unknown, context: RuleContext<unknown>): void {
  const verdict = callRule(slice, 'finish', () => finish.call(value, value, context))
  if (verdict === false) throw refusal(slice, 'finish', ['its finish rule returned false'])
  // `(next) => (last = next)` hands the state back by accident, and that is no verdict.
  if (!verdict || (verdict === value && isObject(value))) return
  const complaints = [verdict].flat().filter((item) => item && (typeof item === 'string' || hasMessage(item)))
  if (complaints.length) throw refusal(slice, 'finish', complaints)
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

function callRule(slice: Owner, rule: Issue['rule'], run: () => unknown): unknown {
  let result: unknown
  try {
    result = run()
  } catch (cause) {
    if (cause instanceof UsageError) throw cause
    // `schema.parse(next)` inside a rule throws an error that lists its issues.
    const listed = (cause as Fields | undefined)?.issues
    const complaints = Array.isArray(listed) && listed.length && listed.every(hasMessage) ? listed : [messageOf(cause)]
    throw refusal(slice, rule, complaints, { cause })
  }
  if (!isThenable(result)) return result
  result.then(undefined, () => {})
  throw new UsageError(
    'ASYNC_RULE',
    `The ${rule} rule${slice ? ` of ${slice}` : ''} returned a promise, but rules are synchronous. ${rule === 'schema' ? 'It has an async check, or its library is always async, or becomes so when a check throws. ' : ''}Await the check inside mutateAsync() instead.`,
  )
}

function refusal(
  slice: Owner,
  rule: Issue['rule'],
  complaints: unknown[],
  options?: { cause: unknown },
): ValidationError {
  const issues = complaints.map((item): Issue => {
    const { message, path = [] } = hasMessage(item) ? item : { message: String(item) }
    // Standard Schema allows `{ key }` in the place of a key.
    const keys: Path = [path].flat().map((step) => (isObject(step) && 'key' in step ? step.key : step))
    return { message, path: keys, slice, rule }
  })
  const shown = issues
    .slice(0, 5)
    .map(({ message, path }) => (path.length ? `${formatPath(path)}: ${message}` : message))
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`)
  return new ValidationError(
    `The value${slice ? ` of ${slice}` : ''} was refused: ${shown.join('; ')}`,
    issues,
    options,
  )
}
