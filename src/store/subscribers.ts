import { UsageError, sentences } from '../errors.js'
import { placeOf } from '../patch/patch.js'
import { advice } from '../platform.js'
import type { Patch, Path } from '../types.js'
import { readPath } from '../value/container.js'
import { isGetter, mayHaveGetters, readPart } from '../value/getters.js'
import { PathTrie } from '../value/path-trie.js'

interface Subscription {
  path: Path
  readonly listener: (next: unknown, previous: unknown) => void
  readonly order: number
  /** Nothing once it has unsubscribed. */
  owner: Subscribers | undefined
}

interface Notice {
  readonly previous: unknown
  readonly next: unknown
  readonly patches: readonly Patch[]
  /** How many commits by subscribers led to this one. */
  readonly generation: number
  /** Those who subscribe after the commit are not told of it. */
  readonly lastOrder: number
}

const MAX_GENERATIONS = 1000
/** Subscribers that each commit twice would take for ever to reach the limit on generations. */
const MAX_NOTICES = 100_000

let lastOrder = 0

/** Step 6. Commits that subscribers make are queued, so that everyone hears of every commit in order. */
export class Subscribers {
  private readonly byPath = new PathTrie<Subscription>()
  private readonly report: (error: unknown, path: Path) => void
  private queue: Notice[] | undefined = undefined
  private isNotifying = false
  private generation = 0

  constructor(report: (error: unknown, path: Path) => void) {
    this.report = report
  }

  add(path: Path, listener: Subscription['listener']): () => void {
    const subscription: Subscription = { path, listener, order: ++lastOrder, owner: this }
    this.byPath.add(path, subscription)
    return () => {
      subscription.owner?.byPath.delete(subscription.path, subscription)
      subscription.owner = undefined
    }
  }

  /** Hands all subscriptions over to the store that their slice has joined. */
  moveTo(store: Subscribers, slice: string): void {
    this.byPath.visitOverlapping([], (subscription) => {
      subscription.owner = store
      store.byPath.add((subscription.path = [slice, ...subscription.path]), subscription)
    })
  }

  /** Of a transaction that is opened now, even if it commits after an `await`. */
  get nextGeneration(): number {
    return this.isNotifying ? this.generation + 1 : 0
  }

  requireNoLoop(generation: number): void {
    if (Math.max(generation, this.nextGeneration) <= MAX_GENERATIONS && (this.queue?.length ?? 0) < MAX_NOTICES) return
    throw new UsageError(
      'SUBSCRIBER_LOOP',
      sentences(
        'Subscribers keep committing in answer to their own commits, so this one is refused.',
        advice('Let a subscriber write only when the state calls for it.'),
      ),
    )
  }

  /** Runs `record` (step 5), and then tells the subscribers. */
  notify(
    previous: unknown,
    next: unknown,
    patches: readonly Patch[],
    generation: number,
    record: (() => void) | undefined,
  ): void {
    if (this.isNotifying) {
      ;(this.queue ??= []).push({ previous, next, patches, generation: this.generation + 1, lastOrder })
      record?.()
      return
    }
    this.isNotifying = true
    this.generation = generation
    const subscribedSoFar = lastOrder
    try {
      record?.()
      this.deliver(previous, next, patches, subscribedSoFar)
      for (let at = 0; this.queue && at < this.queue.length; at++) {
        const notice = this.queue[at]!
        this.generation = notice.generation
        this.deliver(notice.previous, notice.next, notice.patches, notice.lastOrder)
      }
    } finally {
      this.queue = undefined
      this.isNotifying = false
    }
  }

  private deliver(previous: unknown, next: unknown, patches: readonly Patch[], latest: number): void {
    for (const { path, listener, order, owner } of this.concernedBy(patches, next)) {
      if (!owner || order > latest) continue
      try {
        const before = readPart(previous, path)
        const after = readPart(next, path)
        if (!Object.is(before, after)) listener(after, before)
      } catch (error) {
        this.report(error, path)
      }
    }
  }

  /** A getter may read anything in its object, so those of each object on the way to a change may have changed too. */
  private visitGetters(
    place: Path,
    state: unknown,
    visited: Set<PathTrie<Subscription>>,
    visit: (subscription: Subscription) => void,
  ): void {
    let value = state
    let level: PathTrie<Subscription> | undefined = this.byPath
    for (const key of place) {
      if (!level?.children) return
      if (mayHaveGetters(value) && visited.size < visited.add(level).size)
        for (const [name, child] of level.children) if (isGetter(value, name)) child.visitOverlapping([], visit)
      value = readPath(value, [key])
      level = level.child(key)
    }
  }

  private concernedBy(patches: readonly Patch[], next: unknown): Iterable<Subscription> {
    if (!this.byPath.children?.size) return this.byPath.items
    const found = new Set<Subscription>()
    const collect = (subscription: Subscription) => found.add(subscription)
    const withGetters = new Set<PathTrie<Subscription>>()
    const shiftedLists = new Set<PathTrie<Subscription>>()
    for (const patch of patches) {
      const place = placeOf(patch)
      if (place !== patch.path) {
        // Later elements have moved, so each subscriber inside the array has to compare, but once is enough.
        const list = place.reduce<PathTrie<Subscription> | undefined>((level, key) => level?.child(key), this.byPath)
        if (list && shiftedLists.has(list)) continue
        if (list) shiftedLists.add(list)
      }
      this.byPath.visitOverlapping(place, collect)
      this.visitGetters(place, next, withGetters, collect)
    }
    return [...found].sort((a, b) => a.order - b.order)
  }
}
