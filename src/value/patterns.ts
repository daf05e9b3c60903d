// The patterns of `redact`, matched one key at a time.
import { requireArgument } from '../errors.js'

/**
 * Where secrets are. `*` is any one key, `**` is any number of keys, and a RegExp is a key at any depth. A list of
 * keys suits a key with a dot in it.
 * @example ['session.token', 'users.*.password', /secret/i, ['hosts', 'example.com']]
 */
export type Redact = readonly (string | RegExp | readonly (string | number | RegExp)[])[]

type Segment = string | RegExp
export type Pattern = readonly Segment[]

const isSegment = (segment: unknown) =>
  typeof segment === 'string' || typeof segment === 'number' || segment instanceof RegExp

export function parsePatterns(redact: Redact, sliceNames: readonly string[] | undefined): Pattern[] {
  const usage = "redact takes a list of paths, such as ['session.token', 'users.*.password', /secret/i]."
  requireArgument(Array.isArray(redact), usage)
  return (redact as Redact).map((given) => {
    const keys = typeof given === 'string' ? given.split('.') : given instanceof RegExp ? ['**', given] : given
    requireArgument(Array.isArray(keys) && keys.every(isSegment), usage)
    requireArgument(
      typeof given !== 'string' || !/^$|^\.|\.\.|\.$|[[\]]/.test(given),
      `redact can't read the path "${String(given)}". Join keys with dots, as in 'users.*.password', or give a list of keys.`,
    )
    const segments = keys.map((key): Segment => (key instanceof RegExp ? key : String(key)))
    // Where every entry is secret the keys may be too, as a Set's are, so the container is hidden whole.
    while (segments.at(-1) === '*' || segments.at(-1) === '**') segments.pop()
    const [first = '*'] = segments
    // A misspelt path would hide nothing, in silence.
    requireArgument(
      !sliceNames || typeof first !== 'string' || ['*', '**', ...sliceNames].includes(first),
      `redact names "${String(given)}", but there is no slice ${first}. Start at one of ${sliceNames?.join(', ')}, or write '**.${first}' for that key at any depth.`,
    )
    return segments
  })
}

function matches(segment: Segment, key: unknown): boolean {
  if (segment === '*') return true
  // Rows move, so one index stands for all of them.
  if (typeof key === 'number' && typeof segment === 'string' && /^\d+$/.test(segment)) return true
  if (typeof key === 'object' || typeof key === 'function') return false
  return typeof segment === 'string' ? segment === String(key) : typeof key === 'string' && key.search(segment) >= 0
}

/** What is left of the patterns at some place in the state. Equal matches are one object, so results can be cached. */
export class PatternMatch {
  readonly isSecret: boolean
  /** Whether nothing here or below is secret. */
  readonly isClear: boolean
  private readonly patterns: readonly Pattern[]
  /** For each pattern, the segments that may come next. */
  private readonly cursors: readonly (readonly number[])[]
  private readonly known: Map<string, PatternMatch>

  constructor(
    patterns: readonly Pattern[],
    cursors = patterns.map(() => [0]),
    known = new Map<string, PatternMatch>(),
  ) {
    this.patterns = patterns
    this.known = known
    this.cursors = cursors.map((own, index) => {
      const reached = new Set(own)
      for (const at of reached) if (patterns[index]![at] === '**') reached.add(at + 1)
      return [...reached].sort((a, b) => a - b)
    })
    this.isSecret = this.cursors.some((own, index) => own.includes(patterns[index]!.length))
    this.isClear = this.cursors.every((own) => !own.length)
  }

  below(key: unknown): PatternMatch {
    if (this.isSecret || this.isClear) return this
    const cursors = this.cursors.map((own, index) => {
      const next: number[] = []
      for (const at of own) {
        const segment = this.patterns[index]![at]!
        if (segment === '**') next.push(at)
        else if (matches(segment, key)) next.push(at + 1)
      }
      return next
    })
    const name = cursors.join(';')
    if (!this.known.has(name)) this.known.set(name, new PatternMatch(this.patterns, cursors, this.known))
    return this.known.get(name)!
  }
}
