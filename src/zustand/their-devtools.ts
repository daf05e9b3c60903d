// Stands between a guarded store and the time travel of zustand's own `devtools`, which sets what its monitor has made of a state as
// JSON. There a Set is `{}`, and a Date is text.
import { invalidArgument } from '../errors.js'
import type { TransactionRecord } from '../index.js'
import { advice, currentWindow } from '../platform.js'
import { type Fields, isAccessor } from '../value/container.js'
import { isObject, kindOf } from '../value/kind.js'

/** As many as the monitor has lines by default. */
const STATES_KEPT = 50

/** Whether JSON gives a value back as it was, but for fields that are `undefined`. */
function survivesJson(value: unknown): boolean {
  if (!isObject(value)) return value === null || /string|boolean|undefined/.test(typeof value) || Number.isFinite(value)
  if (!kindOf(value)) return false
  if (Object.getPrototypeOf(value) === Array.prototype)
    return (value as unknown[]).every((item) => item !== undefined && survivesJson(item))
  return Object.getPrototypeOf(value) === Object.prototype && !lossyKeysOf(value).length
}

/** It calls no getter, since one may need the store, which is still being made. */
function lossyKeysOf(object: object): string[] {
  return Object.keys(object).filter((key) => isAccessor(object, key) || !survivesJson((object as Fields)[key]))
}

/** Whether JSON may have made a value out of another kind. What is frozen has been in the state. */
const mayBeDamaged = (value: unknown) =>
  typeof value === 'string' || value === null || (!Object.isFrozen(value) && survivesJson(value))

function jsonOf(value: unknown): string | undefined {
  try {
    return JSON.stringify(value)
  } catch {
    return undefined
  }
}

/** Whether a `devtools` inside `guarded` has called our `set` for its monitor. @param stack Of an error that was made there. */
export const isFromMonitor = (stack = '') => stack.split('\n', 6).some((line) => line.includes('setStateFromDevtools'))

/** The states that the monitor has been shown, as they really were. */
export class ShownStates {
  /** The initial state, which Reset goes to, and then the latest. */
  private readonly states: Fields[]
  /** The fields that have ever held something that JSON loses. */
  private readonly lossy = new Set<string>()

  /** There are none without the extension. zustand 4 doesn't say whether a store has `devtools`. */
  static of(initial: unknown): ShownStates | undefined {
    const hasExtension = !!(currentWindow() as Fields | undefined)?.__REDUX_DEVTOOLS_EXTENSION__
    return hasExtension && kindOf(initial) === 'object' ? new ShownStates(initial as Fields) : undefined
  }

  private constructor(initial: Fields) {
    this.states = [initial]
    this.noteFields(initial)
  }

  add({ origin, next, patches }: TransactionRecord<unknown>): void {
    if (!isObject(next)) return
    // What came before a reset may be another user's.
    this.states.splice(1, origin === 'reset' ? Infinity : this.states.length - STATES_KEPT)
    this.states.push(next as Fields)
    for (const { op, path, value } of patches) {
      if (!path.length) this.noteFields(next)
      else if (op !== 'remove' && !survivesJson(value)) this.lossy.add(String(path[0]))
    }
  }

  /**
   * Gives the fields that a jump brings, with the real value for each that JSON has damaged. Of several states that the monitor can't
   * tell apart, the latest counts. Throws if a value is not among the kept ones.
   */
  restore(update: unknown): unknown {
    if (!isObject(update)) return update
    const given = update as Fields
    const isReal = (key: string) => this.states.some((state) => Object.is(state[key], given[key]))
    const doubtful = [...this.lossy].filter((key) => mayBeDamaged(given[key]) && !isReal(key))
    if (!doubtful.length) return given
    const texts = new Map<unknown, string | undefined>()
    const textOf = (value: unknown) => (texts.has(value) ? texts : texts.set(value, jsonOf(value))).get(value)
    const shows = (state: Fields, key: string) => textOf(state[key]) === textOf(given[key])
    // A field that JSON leaves out comes from the present state, and says nothing of the line.
    const lines = this.states.filter((state) =>
      Object.keys(given).every((key) => textOf(state[key]) === undefined || shows(state, key)),
    )
    const restored = { ...given }
    for (const key of doubtful) {
      const source = [...this.states, ...lines].findLast((state) => shows(state, key))
      if (source) restored[key] = source[key]
      else if (given[key] !== null)
        throw invalidArgument(
          `The state from devtools was not taken: "${key}" has held values that JSON loses, and the store no longer has the real one.`,
          advice('connectReduxDevtools() from mutguard/devtools keeps such values, also in an export.'),
        )
    }
    return restored
  }

  private noteFields(state: object): void {
    for (const key of lossyKeysOf(state)) this.lossy.add(key)
  }
}
