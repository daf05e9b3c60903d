import type { Issue } from 'mutguard'
import { useState } from 'react'
import { dismissGoodNews } from '../notify.js'
import { useUntilOutdated } from '../outdated.js'
import { explain, issueAt, issuesOf } from '../refusals.js'

/**
 * A form whose values are the arguments of an action. It checks nothing itself: it tries the action, and shows what the
 * store's rules say. To edit what is already in the store, see `useTransaction` in envelope-dialog.tsx.
 */
export function useActionForm<Values extends object>(initial: Values, action: (values: Values) => void) {
  const [values, setValues] = useState(initial)
  // What is wrong with a field stays so until it is edited. Any other refusal depends on the budget too.
  const [issues, setIssues] = useState<readonly Issue[]>([])
  const [otherRefusal, setOtherRefusal] = useUntilOutdated<string>()

  function forgetRefusal() {
    setIssues([])
    setOtherRefusal(undefined)
  }

  function change(changes: Partial<Values>) {
    setValues((before) => ({ ...before, ...changes }))
    forgetRefusal()
  }

  return {
    values,
    change,
    /** Binds a text field or a select. */
    props: <Name extends keyof Values & string>(name: Name) => ({
      value: values[name],
      refusal: issueAt(issues, name),
      onChange({ target }: { target: { value: string } }) {
        setValues((before) => ({ ...before, [name]: target.value }))
        forgetRefusal()
      },
    }),
    submit() {
      try {
        forgetRefusal()
        action(values)
        return true
      } catch (error) {
        dismissGoodNews()
        const found = issuesOf(error)
        if (Object.keys(initial).some((field) => issueAt(found, field))) setIssues(found)
        else setOtherRefusal(explain(error), error)
        return false
      }
    },
    refusalAt: (field: keyof Values & string) => issueAt(issues, field),
    /** A refusal that names none of the fields, such as an overdraft or a full storage. */
    otherRefusal,
  }
}
