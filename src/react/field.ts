import { requireArgument } from '../errors.js'
import { warnOnce } from '../mistakes.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import { readPart } from '../value/getters.js'
import { describeValue } from '../value/kind.js'
import { formatPath, overlaps, startsWith } from '../value/path.js'
import type { FormController } from './form.js'
import type { FormField, FormIssue } from './types.js'

/** What one render of a form shows. */
interface Shown {
  readonly value: unknown
  readonly issues: readonly FormIssue[]
  readonly touched: readonly Path[]
}

/** A number stays one, or React would turn a half-typed "1.0" into "1". An empty number input gives `NaN`. */
const inputValueOf = (value: unknown) =>
  typeof value === 'string' || Array.isArray(value) || (typeof value === 'number' && !Number.isNaN(value)) ? value : ''

/** Makes `form.field`. It is a new function for each thing shown, so that `memo` and the React Compiler see the change. */
export function fieldsOf(form: FormController, shown: Shown): (...path: Path) => FormField<unknown> {
  return (...path) => {
    const value = readPart(shown.value, path)
    const issues = shown.issues.filter(({ field }) => field && startsWith(field, path))
    const touched = shown.touched.some((other) => overlaps(other, path))
    const set = (update: unknown) => form.setField(path, update)
    function onChange(event: { target: { value: string } }): void {
      requireArgument(
        event?.target,
        "A field's onChange takes an input's event.",
        advice("For a control that gives its value, pass the field's set."),
      )
      if (typeof event.target.value === 'string' && typeof (value ?? '') !== 'string')
        warnOnce(
          advice(
            `props.onChange has written a text over ${describeValue(value)} at ${formatPath(path)}. Give the input an onChange that calls the field's set.`,
          ),
        )
      form.type(path, event.target.value)
    }
    const props = {
      name: path.length ? formatPath(path) : undefined,
      value: inputValueOf(value),
      onChange,
      onBlur: () => form.touch(path),
      'aria-invalid': (touched && issues.length > 0) || undefined,
    }
    return { value, set, issues, touched, props } as FormField<unknown>
  }
}
