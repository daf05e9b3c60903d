// The patterns of `redact` and `omit`, matched one key at a time.
import { requireArgument } from '../errors.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'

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

export function parsePatterns(redact: Redact, sliceNames: readonly string[] | undefined, option = 'redact'): Pattern[] {
  const usage = `${option} takes a list of paths, such as ['session.token', 'users.*.password', /secret/i].`
  requireArgument(Array.isArray(redact), usage)
  return (redact as Redact).map((given) => {
    const keys = typeof given === 'string' ? given.split('.') : given instanceof RegExp ? ['**', given] : given
    requireArgument(Array.isArray(keys) && keys.every(isSegment), usage)
    requireArgument(
      typeof given !== 'string' || !/^$|^\.|\.\.|\.$|[[\]]/.test(given),
      `${option} can't read the path "${String(given)}".`,
      advice("Join keys with dots, as in 'users.*.password', or give a list of keys."),
    )
    const segments = keys.map((key): Segment => (key instanceof RegExp ? key : String(key)))
    // Where every entry is secret the keys may be too, as a Set's are, so the container is hidden whole.
    while (segments.at(-1) === '*' || segments.at(-1) === '**') segments.pop()
    const [first = '*'] = segments
    // A misspelt path would hide nothing, in silence.
    requireArgument(
      !sliceNames || typeof first !== 'string' || ['*', '**', ...sliceNames].includes(first),
      `${option} names "${String(given)}", but there is no slice ${first}.`,
      advice(`Start at one of ${sliceNames?.join(', ')}, or write '**.${first}' for that key at any depth.`),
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
  /** Whether a pattern names this place, or one above it. */
  readonly isNamed: boolean
  /** Whether none names anything here or below. */
  readonly isClear: boolean
  private readonly patterns: readonly Pattern[]
  /** For each pattern, the segments that may come next. */
  private readonly cursors: readonly (readonly number[])[]
  private readonly known: Map<string, PatternMatch>
  /** The keys that may come next, if all others are alike. Then `below` has few answers, which it keeps. */
  private readonly words: ReadonlySet<Segment> | undefined
  private readonly answers = new Map<unknown, PatternMatch>()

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
    this.isNamed = this.cursors.some((own, index) => own.includes(patterns[index]!.length))
    this.isClear = this.cursors.every((own) => !own.length)
    const next = this.cursors.flatMap((own, index) => own.map((at) => patterns[index]![at] ?? '*'))
    this.words = next.every((segment) => typeof segment === 'string' && /\D/.test(segment)) ? new Set(next) : undefined
  }

  along(path: Path): PatternMatch {
    return path.reduce<PatternMatch>((match, key) => match.below(key), this)
  }

  below(key: unknown): PatternMatch {
    if (this.isNamed || this.isClear) return this
    if (!this.words || (typeof key !== 'string' && typeof key !== 'number')) return this.follow(key)
    const word = this.words.has(String(key)) ? String(key) : '*'
    if (!this.answers.has(word)) this.answers.set(word, this.follow(key))
    return this.answers.get(word)!
  }

  private follow(key: unknown): PatternMatch {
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
