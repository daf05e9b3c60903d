// How values that keep their data hidden show in a console, and in a test.

/** The key under which Node's `console.log` looks for a readable form. */
export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom')

export type InspectArguments = [depth?: number, options?: object, inspect?: (value: unknown, options: object) => string]

/** Prints a Map that has a value's entries, under that value's name. */
export function printAs(
  name: string,
  standIn: Map<unknown, unknown>,
  ...[depth, options, inspect]: InspectArguments
): unknown {
  return inspect?.(standIn, { ...options, depth }).replace('Map', name) ?? standIn
}

const CONTENTS: PropertyDescriptor = {
  enumerable: true,
  get(this: Iterable<unknown>) {
    return [...this]
  },
}

/** Most deep comparisons look at own properties alone, and would take any two objects without one for equal. */
export function showContents(collection: Iterable<unknown>): void {
  Object.defineProperty(collection, 'contents', CONTENTS)
}
