// A derived value is pulled: a read asks its inputs for their latest values, and runs the function only if one differs.
// So it can't show half a commit, and nothing points at it until somebody watches it.
import { UnsupportedValueError, UsageError, invalidArgument, sentences } from '../errors.js'
import type { Readable } from '../index.js'
import { advice } from '../platform.js'
import {
  INITIAL,
  type Status,
  type ValueSource,
  WATCH,
  commitCount,
  initialOf,
  isPart,
  isValueSource,
  readSource,
  watchSource,
  withoutWrites,
} from '../store/internal.js'
import { describeValue } from '../value/kind.js'
import { Computed, type Outcome, attempt, isSameOutcome, unwrap } from './computed.js'

export type Get = <T>(source: Readable<T> | Status<T>) => T

interface Input {
  readonly source: ValueSource
  readonly outcome: Outcome
}

/** How many derived values are being brought up to date, one inside the other. */
let depth = 0
/** Counts the reads that no derived value made. */
let reads = 0
/** Counts the runs of all functions. While it stays the same, so do the inputs of every derived value. */
let runs = 0

export class Derived<T> extends Computed<T> {
  private readonly makeCompute: () => (get: Get) => T
  private readonly compute: (get: Get) => T
  private readonly isEqual: (previous: T, next: T) => boolean
  /** Whether it reads the states that the stores were made with. */
  private readonly isInitial: boolean
  private initial: Derived<T> | undefined = undefined
  private outcome: Outcome | undefined = undefined
  private inputs: readonly Input[] = []
  /** Whether it depends on stores alone. Anything else may change without a commit. */
  private followsCommits = false
  /** The count of commits, or else of reads, at which it was last known to be up to date. */
  private checkedAt = -1
  private isBusy = false

  /** @param makeCompute Gives the function. One that keeps state between its runs has to be new each time. */
  constructor(
    makeCompute: () => (get: Get) => T,
    isEqual: (previous: T, next: T) => boolean = Object.is,
    isInitial = false,
  ) {
    super()
    this.makeCompute = makeCompute
    this.compute = makeCompute()
    this.isEqual = isEqual
    this.isInitial = isInitial
  }

  get value(): T {
    this.refresh()
    return unwrap(this.outcome!) as T
  }

  get [INITIAL](): Derived<T> {
    return this.isInitial ? this : (this.initial ??= new Derived(this.makeCompute, this.isEqual, true))
  }

  private get now(): number {
    return this.followsCommits ? commitCount() : reads
  }

  private refresh(): void {
    if (this.isBusy) {
      throw new UnsupportedValueError(
        'CYCLE',
        sentences(
          `A derived value${this.compute.name ? `, ${this.compute.name},` : ''} depends on itself, directly or through others.`,
          advice('Break the cycle.'),
        ),
        [],
      )
    }
    if (!depth) reads++
    if (this.checkedAt === this.now) return
    this.isBusy = true
    depth++
    try {
      // In the order of reading, so that an input which the function would no longer ask for is not brought up to date.
      const hasChanged = ({ source, outcome }: Input) =>
        !isSameOutcome(
          outcome,
          attempt(() => readSource(source)),
        )
      if (!this.outcome || this.inputs.some(hasChanged)) this.run()
    } finally {
      depth--
      this.isBusy = false
    }
    this.followsCommits = this.inputs.every(({ source }) =>
      source instanceof Derived ? source.followsCommits : isPart(source),
    )
    this.checkedAt = this.now
  }

  private run(): void {
    const { compute, isEqual, outcome: last } = this
    const inputs: Input[] = []
    let isRunning = true
    const get = (given: unknown) => {
      if (!isRunning)
        throw invalidArgument(
          'The get of derive() was called after its function had returned, as after an await.',
          advice('Read every input first.'),
        )
      if (!isValueSource(given))
        throw new UsageError(
          'INVALID_ARGUMENT',
          `get() takes a store, a part of one from at(), or a derived value, not ${describeValue(given)}.`,
        )
      const source = this.isInitial ? initialOf(given) : given
      const outcome = attempt(() => readSource(source))
      inputs.push({ source, outcome })
      return unwrap(outcome)
    }
    runs++
    this.outcome = attempt(() =>
      withoutWrites(() => {
        const next = compute(get as Get)
        return last && 'value' in last && isEqual(last.value as T, next) ? last.value : next
      }),
    )
    isRunning = false
    this.inputs = inputs
  }

  /** What it reads that is not derived, directly or through others. */
  private roots(): ValueSource[] {
    const met = new Set<ValueSource>([this])
    for (const each of met) if (each instanceof Derived) for (const { source } of each.inputs) met.add(source)
    return [...met].filter((source) => !(source instanceof Derived))
  }

  /**
   * It watches the roots and not the values in between, which an earlier read may have brought up to date. A store
   * tells of every commit, so no change is missed.
   */
  [WATCH](onChange: () => void): () => void {
    let stops = new Map<ValueSource, () => void>()
    let watchedAt = -1
    const watchRoots = () => {
      this.refresh()
      if (watchedAt === runs) return
      const old = stops
      stops = new Map(this.roots().map((root) => [root, old.get(root) ?? watchSource(root, onRootChange)]))
      watchedAt = runs
      for (const [root, stop] of old) if (!stops.has(root)) stop()
    }
    const onRootChange = () => {
      watchRoots()
      onChange()
    }
    watchRoots()
    return () => {
      for (const stop of stops.values()) stop()
      stops.clear()
    }
  }
}
