// A Date that is read from `auto` is a real one: platform APIs reject or misread a proxy.
import { NODE } from '../draft/marker.js'
import type { DraftNode } from '../draft/node.js'
import { UnsupportedValueError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import { DATE_METHODS, DATE_SETTERS } from '../value/container.js'
import { kindOf } from '../value/kind.js'
import type { AutoPlace } from './auto-place.js'

type DateMethod = (this: Date, ...args: unknown[]) => unknown

/** For each view, the time that it was last given, and who is told if it has another. */
const shown = new WeakMap<Date, { time: number; readonly report: (error: Error) => void }>()

/** A setter that is borrowed from `Date.prototype` changes the view and not the state, and can't be stopped. */
function reportStrayWrite(view: Date): void {
  const last = shown.get(view)!
  const time = Date.prototype.getTime.call(view)
  if (Object.is(time, last.time)) return
  last.time = time
  const message = sentences(
    "A Date from auto was changed by a setter borrowed from Date.prototype, which doesn't reach the state.",
    advice("Call the Date's own setter, or use mutate()."),
  )
  last.report(new UnsupportedValueError('NOT_DRAFTABLE', message, []))
}

/** Makes the view show the present value. A stray write is looked for now, and once the caller's code has run. */
export function syncDateView(view: Date, value: unknown): Date {
  reportStrayWrite(view)
  shown.get(view)!.time = Date.prototype.setTime.call(view, kindOf(value) === 'date' ? +(value as Date) : NaN)
  void Promise.resolve(view).then(reportStrayWrite)
  return view
}

/** Each of its methods reads the latest commit, and each setter is a transaction. */
export function createDateView(
  place: AutoPlace,
  change: (edit: (date: Date) => unknown) => unknown,
  nodeFor: () => DraftNode,
  report: (error: Error) => void,
): Date {
  const view = new Date(0)
  shown.set(view, { time: 0, report })
  const methods: PropertyDescriptorMap = { [NODE]: { get: nodeFor } }
  for (const name of DATE_METHODS as 'getTime'[]) {
    if (name === ('constructor' as string)) continue
    const native = Date.prototype[name] as DateMethod
    const read: DateMethod = (...args) => native.apply(syncDateView(view, place.value), args)
    const write: DateMethod = (...args) => {
      const time = change((date) => (date[name] as DateMethod)(...args))
      syncDateView(view, place.value)
      return time
    }
    methods[name] = { value: DATE_SETTERS.includes(name) ? write : read }
  }
  return Object.defineProperties(view, methods)
}
