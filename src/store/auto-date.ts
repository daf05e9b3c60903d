// A Date that is read from `auto` is a real one: platform APIs reject or misread a proxy.
import { NODE } from '../draft/marker.js'
import type { DraftNode } from '../draft/node.js'
import { DATE_SETTERS } from '../value/container.js'
import { kindOf } from '../value/kind.js'
import type { AutoPlace } from './auto-place.js'

type DateMethod = (this: Date, ...args: unknown[]) => unknown

/** Makes the view show the present value. */
export function syncDateView(view: Date, value: unknown): Date {
  Date.prototype.setTime.call(view, kindOf(value) === 'date' ? +(value as Date) : NaN)
  return view
}

/** Each of its methods reads the latest commit, and each setter is a transaction. */
export function createDateView(
  place: AutoPlace,
  change: (edit: (date: Date) => unknown) => unknown,
  nodeFor: () => DraftNode,
): Date {
  const view = new Date()
  const methods: PropertyDescriptorMap = { [NODE]: { get: nodeFor } }
  for (const name of Object.getOwnPropertyNames(Date.prototype) as 'getTime'[]) {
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
