import { useState } from 'react'
import { explain, issueAt, issuesOf } from '../refusals.js'

/**
 * A form whose values are the arguments of an action. It checks nothing itself: it tries the action, and shows what the
 * store's rules say. To edit what is already in the store, see `useTransaction` in edit-envelope.tsx.
 */
export function useActionForm<Values extends object>(initial: Values, action: (values: Values) => void) {
  const [values, setValues] = useState(initial)
  const [error, setError] = useState<unknown>()
  const issues = issuesOf(error)
  const isAboutAField = Object.keys(initial).some((field) => issueAt(issues, field))

  return {
    values,
    change(changes: Partial<Values>) {
      setValues((before) => ({ ...before, ...changes }))
      setError(undefined)
    },
    submit() {
      try {
        setError(undefined)
        action(values)
        return true
      } catch (refusal) {
        setError(refusal)
        return false
      }
    },
    refusalAt: (field: keyof Values & string) => issueAt(issues, field),
    /** A refusal that names none of the fields, such as an overdraft or a full storage. */
    otherRefusal: error && !isAboutAField ? explain(error) : undefined,
  }
}
