import type { Path } from '../types.js'
import { readPart } from '../value/getters.js'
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
  typeof value === 'string' || (typeof value === 'number' && !Number.isNaN(value)) ? value : ''

/** Makes `form.field`. It is a new function for each thing shown, so that `memo` and the React Compiler see the change. */
export function fieldsOf(form: FormController, shown: Shown): (...path: Path) => FormField<unknown> {
  return (...path) => {
    const value = readPart(shown.value, path)
    const issues = shown.issues.filter(({ field }) => field && startsWith(field, path))
    const touched = shown.touched.some((other) => overlaps(other, path))
    const set = (update: unknown) => form.setAt(path, update)
    const props = {
      name: path.length ? formatPath(path) : undefined,
      value: inputValueOf(value),
      onChange: (event: { target: { value: string } }) => set(event.target.value),
      onBlur: () => form.touch(path),
      'aria-invalid': (touched && issues.length > 0) || undefined,
    }
    return { value, set, issues, touched, props }
  }
}
