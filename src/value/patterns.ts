// The patterns of `redact`, matched one key at a time.
import { requireArgument } from '../errors.js'

/**
 * Where secrets are. `*` is any one key, `**` is any number of keys, and a RegExp is a key at any depth. A list of
 * keys suits a key with a dot in it.
 * @example ['session.token', 'users.*.password', /secret/i, ['hosts', 'example.com']]
 */
export type Redact = readonly (string | RegExp | readonly (string | number | RegExp)[])[]

type Step = string | RegExp
export type Pattern = readonly Step[]

const isStep = (step: unknown) => typeof step === 'string' || typeof step === 'number' || step instanceof RegExp

export function parsePatterns(redact: Redact, sliceNames: readonly string[] | undefined): Pattern[] {
  const usage = "redact takes a list of paths, such as ['session.token', 'users.*.password', /secret/i]."
  requireArgument(Array.isArray(redact), usage)
  return (redact as Redact).map((given) => {
    const keys = typeof given === 'string' ? given.split('.') : given instanceof RegExp ? ['**', given] : given
    requireArgument(Array.isArray(keys) && keys.every(isStep), usage)
    requireArgument(
      typeof given !== 'string' || !/^$|^\.|\.\.|\.$|[[\]]/.test(given),
      `redact can't read the path "${String(given)}". Join keys with dots, as in 'users.*.password', or give a list of keys.`,
    )
    const steps = keys.map((key): Step => (key instanceof RegExp ? key : String(key)))
    // Where every entry is secret the keys may be too, as a Set's are, so the container is hidden whole.
    while (steps.at(-1) === '*' || steps.at(-1) === '**') steps.pop()
    const [first = '*'] = steps
    // A misspelt path would hide nothing, in silence.
    requireArgument(
      !sliceNames || typeof first !== 'string' || ['*', '**', ...sliceNames].includes(first),
      `redact names "${String(given)}", but there is no slice ${first}. Start at one of ${sliceNames?.join(', ')}, or write '**.${first}' for that key at any depth.`,
    )
    return steps
  })
}

function matches(step: Step, key: unknown): boolean {
  if (step === '*') return true
  // Rows move, so one index stands for all of them.
  if (typeof key === 'number' && typeof step === 'string' && /^\d+$/.test(step)) return true
  if (typeof key === 'object' || typeof key === 'function') return false
  return typeof step === 'string' ? step === String(key) : typeof key === 'string' && key.search(step) >= 0
}

/** What is left of the patterns at some place in the state. Equal places are one object, so results can be cached. */
export class Place {
  readonly isSecret: boolean
  /** Whether nothing here or below is secret. */
  readonly isClear: boolean
  private readonly patterns: readonly Pattern[]
  /** For each pattern, the steps that may come next. */
  private readonly cursors: readonly (readonly number[])[]
  private readonly known: Map<string, Place>

  constructor(patterns: readonly Pattern[], cursors = patterns.map(() => [0]), known = new Map<string, Place>()) {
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

  below(key: unknown): Place {
    if (this.isSecret || this.isClear) return this
    const cursors = this.cursors.map((own, index) => {
      const next: number[] = []
      for (const at of own) {
        const step = this.patterns[index]![at]!
        if (step === '**') next.push(at)
        else if (matches(step, key)) next.push(at + 1)
      }
      return next
    })
    const name = cursors.join(';')
    if (!this.known.has(name)) this.known.set(name, new Place(this.patterns, cursors, this.known))
    return this.known.get(name)!
  }
}
