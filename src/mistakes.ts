// Warnings of a programmer's mistakes. A throw would break the programs that have lived with them.
import { isDevelopment } from './platform.js'

const given = new Set<string>()

/** Warns in development. @param message From `advice`, so that a production build drops the text. */
export function warn(message: string | void): void {
  if (message && isDevelopment()) console.warn(`mutguard: ${message}`)
}

/** For a call that is made again and again, as a hook is. */
export function warnOnce(message: string | void): void {
  if (!message || given.has(message) || !isDevelopment()) return
  given.add(message)
  warn(message)
}

/** @param signature From `advice`: the function and the options that it knows, as in `'undoHistory(): limit, omit'`. */
export function warnOfIgnored(
  options: unknown,
  signature: string | void,
  tell: (message: string) => void = warn,
): void {
  if (!signature || !options || typeof options !== 'object') return
  const [name, known] = signature.split(': ') as [string, string]
  for (const [option, value] of Object.entries(options)) {
    if (value !== undefined && !known.split(', ').includes(option))
      tell(`${name} ignores the option ${option}. It takes ${known}.`)
  }
}
