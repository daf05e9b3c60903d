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

/**
 * The part of an error's message that says what to do, which a production build leaves out. There this function is
 * empty, so a minifier drops each call with its text. Any other shape of it keeps the texts in the bundle.
 */
export function advice(text: string): string | void {
  try {
    if (process.env.NODE_ENV !== 'production') return text
  } catch {
    return text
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
  try {
    const [high, low] = crypto.getRandomValues(new Uint32Array(2))
    return (high! >>> 12) * 2 ** 32 + low!
  } catch {
    // Hermes has no `crypto`, and Cloudflare Workers forbid it while modules load.
    return Math.floor(Math.random() * 2 ** 52)
  }
}

/** Milliseconds on a clock that only goes forwards, where there is one. */
export const now = (): number => globalThis.performance?.now() ?? Date.now()

/** Runs a job once the code on the call stack has returned. Hermes lacks `queueMicrotask`, and fake timers hold it back. */
export const soon = (job: () => void): void => void Promise.resolve().then(job)

/** React Native's signals have no `reason`. */
export function reasonOf({ reason }: AbortSignal): unknown {
  return reason === undefined ? Object.assign(new Error('The operation was aborted.'), { name: 'AbortError' }) : reason
}

/** Without one, as on Hermes, only the deadline finds a leaked transaction. */
export function newFinalizationRegistry<T>(onCollected: (held: T) => void): FinalizationRegistry<T> | undefined {
  return globalThis.FinalizationRegistry && new FinalizationRegistry(onCollected)
}

/** A server and a worker have none, and React Native's has no events or storage. */
export const currentWindow = (): Partial<Window> | undefined => globalThis.window

/** Whether other tabs, frames or workers may share this one's storages. A Deno server has the key, but no value. */
export const hasOrigin = () => !!globalThis.location

/** Neither a page, a worker nor React Native. */
export const isServer = () => !currentWindow() && !hasOrigin()

export const webLocks = (): LockManager | undefined => globalThis.navigator?.locks

export const newAbortController = () => new AbortController()

/** Throws where there is none. */
export const newBroadcastChannel = (name: string) => new BroadcastChannel(name)

export const globalFetch = (url: string, request: RequestInit) => fetch(url, request)

/** Calls back when a page or a worker gains or loses its network. Gives what stops that. */
export function onNetworkChange(listener: () => void): () => void {
  const [scope, types] = [currentWindow() ?? globalThis, ['online', 'offline']]
  for (const type of types) scope.addEventListener?.(type, listener)
  return () => types.forEach((type) => scope.removeEventListener?.(type, listener))
}

export const databases = (): IDBFactory | undefined => globalThis.indexedDB

export const keyRanges = () => IDBKeyRange

/** What an app, a browser extension or the runtime may have put there, such as `Buffer` or `Float16Array`. */
export const globalNamed = <T>(name: string) => (globalThis as Record<string, unknown>)[name] as T | undefined

/** Whether a development server runs the app's modules again as they are edited: React's Fast Refresh, or Vite by itself. */
export function isHotReloading(): boolean {
  const hasFastRefresh = ['$RefreshReg$', '$RefreshInterceptModuleExecution$'].some(globalNamed)
  return isDevelopment() && (hasFastRefresh || /\?t=\d{13}/.test(new Error().stack ?? ''))
}

const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'

/** A call takes only so many arguments. */
function fromCodes(codes: Uint8Array | Uint16Array): string {
  let text = ''
  for (let at = 0; at < codes.length; at += 8192) text += String.fromCharCode(...codes.subarray(at, at + 8192))
  return text
}

/** Hermes has had `btoa` and `atob` only since React Native 0.74, and the releases save bytes on earlier ones. */
export function toBase64(bytes: Uint8Array): string {
  if (typeof btoa === 'function') return btoa(fromCodes(bytes))
  let text = ''
  for (let at = 0; at < bytes.length; at += 3) {
    const bits = (bytes[at]! << 16) | (bytes[at + 1]! << 8) | bytes[at + 2]!
    for (let place = 0; place < 4; place++)
      text += at + place > bytes.length ? '=' : BASE64[(bits >> (18 - 6 * place)) & 63]
  }
  return text
}

export function fromBase64(text: string): Uint8Array {
  if (typeof atob === 'function') return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))
  const digits = Array.from(text.replace(/=+$/, ''), (letter) => BASE64.indexOf(letter))
  if (digits.includes(-1)) throw new TypeError('it holds bytes that are not in base64')
  return new Uint8Array((digits.length * 3) >> 2).map((_, at) => {
    const [first, skipped] = [Math.floor((at * 8) / 6), (at * 8) % 6]
    return ((digits[first]! << 6) | digits[first + 1]!) >> (4 - skipped)
  })
}

/** Throws for bytes that are not in that encoding. Hermes has no `TextDecoder`, and its polyfills know UTF-8 alone. */
export function decodeText(bytes: Uint8Array, encoding: 'utf-8' | 'utf-16le' | 'utf-16be'): string {
  if (encoding === 'utf-8' && globalThis.TextDecoder) {
    const decoder = new TextDecoder(encoding, { fatal: true })
    let text = ''
    // Node decodes fewer bytes in one call than a long text may take.
    for (; bytes.length > 2 ** 28; bytes = bytes.subarray(2 ** 28))
      text += decoder.decode(bytes.subarray(0, 2 ** 28), { stream: true })
    return text + decoder.decode(bytes)
  }
  if (encoding === 'utf-8')
    return decodeURIComponent(
      fromCodes(bytes).replace(/[%\x80-\xff]/g, (letter) => `%${letter.charCodeAt(0).toString(16)}`),
    )
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)
  const units = new Uint16Array(Math.ceil(bytes.length / 2)).map((_, at) =>
    view.getUint16(2 * at, encoding === 'utf-16le'),
  )
  const text = fromCodes(units)
  if (/[\ud800-\udfff]/u.test(text)) throw new TypeError('it has half of a surrogate pair')
  return text
}

/** An equal text that the engine has made anew, where it can. */
export function recoded(text: string): string | undefined {
  return globalThis.TextDecoder && globalThis.TextEncoder && new TextDecoder().decode(new TextEncoder().encode(text))
}
