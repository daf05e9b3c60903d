/** The key that `using` calls, also where a transpiler has to supply it. */
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose')
