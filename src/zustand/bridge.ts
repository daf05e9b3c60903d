import { ValidationError } from '../errors.js'
import type { Extension, MutGuard, Origin, TransactionRecord } from '../index.js'
import { soon } from '../platform.js'
import { type InnerTransaction, NO_OPTIONS, mutate, targetOf } from '../store/internal.js'
import { Tracking, asCaller } from './neighbours.js'
import { ShownStates, isFromMonitor } from './their-devtools.js'
import type { TheirPersist } from './their-persist.js'
import type { Api, SetState } from './types.js'
import { applyWrites, labelOf, optionsIn, writesOf } from './update.js'

/** How a commit is to be passed on to zustand. */
interface Handover {
  readonly rest: unknown[]
  /** It came down through the middleware inside `guarded`, which therefore needn't be told. */
  readonly isFromSet: boolean
  readonly caller?: ReturnType<typeof asCaller> | undefined
  result?: unknown
}

/** The store as the middleware outside `guarded` has it. */
interface Outer {
  readonly set: SetState
  get(): unknown
}

/**
 * Keeps a zustand store in step with the `MutGuard` that holds its state. Each commit is handed to zustand as one
 * `set`, so that its subscribers and its middleware, on either side of `guarded`, hear of committed states alone.
 */
export class Bridge {
  readonly root: MutGuard<unknown>
  private readonly api: Api
  private readonly outer: Outer
  private readonly persist: TheirPersist
  private readonly tracking: Tracking
  private readonly shown: ShownStates | undefined
  private readonly extension: Extension<unknown>
  /** The calls of `set` whose own transactions are open, by the ids of those. */
  private readonly calls = new Map<number, Handover>()
  /** One for each commit that the subscriber below has yet to hear of. */
  private readonly handovers: Handover[] = []
  /** Transactions that a `set` has joined. An inner `persist` has saved their drafts. */
  private readonly joined = new Set<number>()
  /** The state on its way down through the inner middleware, and the one that those still have to see until it is there. */
  private announced: { state: unknown; previous: unknown; rest: unknown[] } | undefined = undefined
  private handedOver: unknown
  private loading: Handover | undefined = undefined

  constructor(root: MutGuard<unknown>, api: Api, outer: Outer, persist: TheirPersist) {
    this.root = root
    this.api = api
    this.outer = outer
    this.persist = persist
    this.tracking = new Tracking(api)
    this.shown = ShownStates.of(root.value)
    this.extension = root.use({
      ignoresTime: true,
      record: (record) => this.onRecord(record),
      transactionEnded: (id) => {
        this.tracking.resume()
        // Its record may still be queued behind another's, so the mark has to outlast this call.
        if (this.joined.has(id)) soon(() => this.joined.delete(id))
      },
    })
  }

  /** Begins to hand commits over. zustand takes the state up to here from the initializer's result. */
  connect(): void {
    const { api, root, persist, extension } = this
    this.handovers.length = 0
    root.subscribe((state, previous) => {
      const handover = this.handovers.shift()!
      this.tracking.resume()
      if (handover.isFromSet) handover.result = this.handOver(state, handover.rest, handover.caller)
      else this.announce(state, previous, handover.rest)
    })
    // An outer middleware may write to zustand directly. As the first subscriber, we can still step in.
    api.subscribe((state) => {
      if (state === this.handedOver) return
      // A throw keeps a refused save from the other subscribers.
      if (persist.takeLoaded(state)) this.load(state, 'load')
      else this.jump(state)
    })
    persist.connect({ set: (fields) => api.setState(fields), report: extension.report })
  }

  /** Actions that are called inside a recipe must see each other's edits. */
  readonly get = (): unknown => {
    const { runningRecipe } = targetOf(this.root).engine
    if (runningRecipe) return runningRecipe.work.readLatest([])
    return this.announced ? this.announced.previous : this.root.value
  }

  /** Whether `set` has a use for its stack, which is slow to get. */
  get needsStack(): boolean {
    return !!(this.api.devtools ?? this.shown)
  }

  set(update: unknown, replace: boolean | undefined, rest: unknown[], stack?: string): unknown {
    if (this.announced && Object.is(this.announced.state, update)) {
      // zustand 4's `persist` drops the name of the action on the way.
      const passed = rest.length ? rest : this.announced.rest
      this.announced = undefined
      return this.handOver(update, passed)
    }
    const target = targetOf(this.root)
    if (target.engine.runningRecipe) return this.join(update, replace)
    if (isFromMonitor(stack) && (update = this.restored(update)) === undefined) return undefined
    const options = optionsIn(rest[0])
    const caller = this.api.devtools && asCaller(stack)
    const call: Handover = { rest: options ? [options.label, ...rest.slice(1)] : rest, isFromSet: true, caller }
    if (replace && this.persist.takeLoaded(update)) {
      this.load(update, 'load', call)
      return call.result
    }
    let ownId = 0
    const recipe = (_: unknown, transaction: InnerTransaction) => {
      this.calls.set((ownId = transaction.work.ticket.id), call)
      applyWrites(transaction, writesOf(update, replace, this.get))
    }
    try {
      // An optimistic transaction needs only what it has changed, and nothing can come between its start and its commit.
      mutate(target, recipe, { ...options, optimistic: true }, labelOf(update, rest[0]))
    } finally {
      this.calls.delete(ownId)
    }
    return call.result
  }

  /** A `set` inside a recipe. */
  private join(update: unknown, replace: boolean | undefined): void {
    const { engine } = targetOf(this.root)
    const writes = writesOf(update, replace, this.get).filter(({ isCopy }) => !isCopy)
    const recipe = (_: unknown, transaction: InnerTransaction) => applyWrites(transaction, writes)
    this.joined.add(engine.runningRecipe!.work.ticket.id)
    if (writes.length) mutate({ engine, paths: writes.map(({ path }) => path) }, recipe, NO_OPTIONS, '')
    this.tracking.pause()
  }

  /** Commits a whole state that a middleware brings. A refusal is reported too, since `persist` swallows it. */
  load(state: unknown, origin: Origin, handover?: Handover): void {
    this.loading = handover
    try {
      this.extension.commit({ value: state, keepsGiven: true }, { origin })
    } catch (error) {
      const advice = origin === 'load' ? this.persist.keepRefusedSave() : ''
      if (error instanceof ValidationError) error.message += advice
      this.extension.report(error)
      throw error
    } finally {
      this.loading = undefined
    }
  }

  private jump(state: unknown): void {
    const restored = this.restored(state)
    try {
      if (restored !== undefined) this.load(restored, 'jump')
    } catch {
      // It has been reported. `devtools` would stop recording if this threw.
    }
    // A refusal, or a repair that takes all of it back, has left zustand with a state that was not committed.
    if (this.outer.get() === state) this.handOver(this.root.value, [])
  }

  /** What a jump stands for. If that can't be known, it is reported, and there is nothing. */
  private restored(update: unknown): unknown {
    try {
      return this.shown ? this.shown.restore(update) : update
    } catch (error) {
      return void this.extension.report(error)
    }
  }

  private onRecord(record: TransactionRecord<unknown>): void {
    const { id, label, origin, outcome, previous, next } = record
    const rest = [label ?? (origin === 'local' ? 'mutate' : origin)]
    if (outcome === 'committed') {
      // The subscriber doesn't hear of a reset that changes nothing.
      if (!Object.is(previous, next))
        this.handovers.push(this.calls.get(id) ?? this.loading ?? { rest, isFromSet: false })
      this.loading = undefined
      this.shown?.add(record)
    } else if (this.joined.has(id)) {
      this.tracking.pause()
      this.announce(next, next, ['rollback'])
      this.tracking.resume()
    }
  }

  /** `setState` leads through all the inner middleware, and back to `set` above. */
  private announce(state: unknown, previous: unknown, rest: unknown[]): void {
    this.announced = { state, previous, rest }
    try {
      this.api.setState(state, true, ...rest)
    } finally {
      this.announced = undefined
    }
  }

  /** An outer middleware that has written this very state must not take it for a second change. */
  private handOver(state: unknown, rest: unknown[], caller?: Handover['caller']): unknown {
    const { set, get } = this.outer
    this.handedOver = state
    if (Object.is(get(), state)) return undefined
    return caller ? caller(set, state, true, ...rest) : set(state, true, ...rest)
  }
}
