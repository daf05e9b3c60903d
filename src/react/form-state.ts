// What a form shows.
import { type Issue, messageOf } from '../errors.js'
import type { Path } from '../types.js'
import { isEqual } from '../value/equal.js'
import type { Edits } from './edits.js'
import type { Form } from './types.js'

export interface FormState extends Pick<Form<unknown>, 'dirty' | 'issues' | 'error' | 'committing'> {
  /** It counts only while the form is `dirty`. */
  readonly value: unknown
  /** The fields that have lost the focus. The empty path stands for all. */
  readonly touched: readonly Path[]
  /** What is committed at the place of the edits. A change of it asks for the render after which they take it in. */
  readonly latest: unknown
}

export const NONE: readonly never[] = []

export const CLEAN: Omit<FormState, 'touched'> = {
  value: undefined,
  dirty: false,
  issues: NONE,
  error: undefined,
  committing: false,
  latest: undefined,
}

export const asError = (thrown: unknown) =>
  thrown instanceof Error ? thrown : new Error(messageOf(thrown), { cause: thrown })

export const hasClash = ({ issues }: { issues: readonly Issue[] }) => issues.some(({ rule }) => rule === 'merge')

/** The edits' value and issues. What has not changed keeps its identity, and so renders nothing. */
export function verdictOn(edits: Edits, shown: FormState, isEdited: boolean): Partial<FormState> {
  let { value } = shown
  try {
    if (isEdited) value = edits.transaction.current()
    const issues = edits.issues()
    return { value, issues: isEqual(issues, shown.issues) ? shown.issues : issues }
  } catch (thrown) {
    // A rule that is itself at fault, such as an async one, must not cost the user the typing.
    return { value, error: asError(thrown) }
  }
}
