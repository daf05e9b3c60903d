// What differs between runtimes: timers, randomness and other globals.

/** Timers overflow past this, and would fire at once. */
const LONGEST_DELAY = 2 ** 31 - 1

/** Starts a timer, and gives the function that cancels it. */
export function startTimer(onTime: () => void, delayMs: number, keepsProcessAlive: boolean): () => void {
  const timer = setTimeout(onTime, Math.min(delayMs, LONGEST_DELAY))
  if (!keepsProcessAlive) timer.unref?.()
  return () => clearTimeout(timer)
}

export function isDevelopment(): boolean {
  try {
    return process.env.NODE_ENV !== 'production'
  } catch {
    // A page that no bundler has processed has no `process`.
    return false
  }
}

// Transpilers fall back on this registered symbol where the runtime has none.
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose')

/** Keeps Node running until the function that it gives is called. A promise that is waiting does not. */
export function keepProcessAlive(): () => void {
  return startTimer(() => {}, Infinity, true)
}

/** Up to seven random letters and digits. */
export const randomId = () => randomInteger().toString(36).slice(-7)

/** A random whole number below 2^52. */
export function randomInteger(): number {
  const [high, low] =
    globalThis.crypto?.getRandomValues(new Uint32Array(2)) ?? [0, 0].map(() => Math.random() * 2 ** 32)
  return (high! >>> 12) * 2 ** 32 + (low! >>> 0)
}
