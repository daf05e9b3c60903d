import { type StoreApi, createStore } from 'zustand/vanilla'
import { replay } from '../draft/apply.js'
import type { Delta, RootDraft } from '../draft/root.js'
import type { DraftSettings } from '../draft/scope.js'
import { editScratch } from '../draft/scratch.js'
import { type ClosedReason, UsageError, checkDuration, sentences } from '../errors.js'
import { warnOfIgnored, warnOnce } from '../mistakes.js'
import { advice, isDevelopment } from '../platform.js'
import { deliver } from '../reports.js'
import type { Patch, Path } from '../types.js'
import { countCommit, requireNoDerivation, warnIfSpilled, watchingOtherStores } from './all-stores.js'
import type { Commit, Finish, Leak, Recipe, Rules, Settings, TransactionOptions } from './api.js'
import { Borrows } from './borrows.js'
import { Link } from './chain.js'
import { CommitQueue } from './commit-queue.js'
import type { CollectionRule } from './each.js'
import type { Change, Hooks, TransactionRecord } from './hooks.js'
import { withProvenance } from './provenance.js'
import type { Owner } from './rules.js'
import { Subscribers } from './subscribers.js'
import { Ticket } from './ticket.js'
import type { TransactionHandle } from './transaction.js'

export interface SliceOptions extends Omit<Rules<unknown>, 'each'>, Settings {
  readonly each: readonly CollectionRule[]
}

/** For a commit that has only put equal objects in the place of others, which no patch names. */
const ANYWHERE: readonly Patch[] = [{ op: 'replace', path: [] }]

const readsTime = ({ record, ignoresTime }: Hooks<unknown>) => record && !ignoresTime

/** The shared state of a store, or of a lone `MutGuard`. The modules beside this one act on it through its methods. */
export class Engine {
  /** `undefined` for a lone `MutGuard`, whose one entry in `slices` has no name. */
  readonly names: readonly string[] | undefined
  readonly slices: Map<Owner, SliceOptions>
  readonly options: Settings & { finish?: Finish<unknown> | undefined }
  readonly draftSettings: DraftSettings
  readonly hasRepairs: boolean
  readonly borrows = new Borrows()
  readonly commits = new CommitQueue()
  readonly subscribers = new Subscribers((error, path) => this.report(error, path))
  readonly isDevelopment = isDevelopment()
  /** Replaced, never changed, so that attaching during a commit is safe. */
  hooks: readonly Hooks<unknown>[] = []
  /** The end of the chain of commits. */
  head = new Link()
  private readonly committed: StoreApi<unknown>
  private lastId = 0
  /** The transaction whose recipe is on the call stack. */
  private recipe: TransactionHandle | undefined = undefined
  /** Above zero while a rule, or a hook that may not write, is on the call stack. */
  private checkDepth = 0
  private readonly records: TransactionRecord<unknown>[] = []

  constructor(
    state: unknown,
    slices: Map<Owner, SliceOptions>,
    options: Engine['options'],
    draftSettings: DraftSettings,
  ) {
    checkDuration('timeoutMs', options.timeoutMs)
    this.names = slices.has(undefined) ? undefined : ([...slices.keys()] as string[])
    this.slices = slices
    this.hasRepairs = [...slices.values()].some((slice) => slice.repair)
    this.options = options
    this.draftSettings = draftSettings
    this.committed = createStore(() => state)
  }

  get state(): unknown {
    return this.committed.getState()
  }

  get initialState(): unknown {
    return this.committed.getInitialState()
  }

  /** The open transaction whose recipe is on the call stack. A write that is made now joins it. */
  get runningRecipe(): TransactionHandle | undefined {
    return this.recipe?.status === 'open' ? this.recipe : undefined
  }

  /** Also true of a recipe that has ended its transaction by itself. */
  get isInsideRecipe(): boolean {
    return this.recipe !== undefined
  }

  /** A slice's own setting comes before its store's. */
  setting<K extends keyof Settings>(name: K, path: Path | undefined): Settings[K] {
    return this.slices.get(path?.[0] as Owner)?.[name] ?? this.options[name]
  }

  /** The slices that patches change. */
  slicesOf(patches: readonly Patch[]): string[] {
    const slices: string[] = []
    if (this.names)
      for (const { path } of patches) if (!slices.includes(path[0] as string)) slices.push(path[0] as string)
    return slices
  }

  /** Applies patches, and then `edit`, to a scratch draft of a state of this store. */
  redraft(state: unknown, patches: readonly Patch[], edit?: (root: RootDraft) => void): Delta {
    return editScratch(state, { settings: this.draftSettings, isSlices: !!this.names }, (root) => {
      replay(root.node, root.prefix, patches)
      edit?.(root)
    })
  }

  addHooks(hooks: Hooks<unknown>): void {
    this.hooks = [...this.hooks, hooks].sort((a, b) => Number(!!a.savesLast) - Number(!!b.savesLast))
  }

  removeHooks(hooks: Hooks<unknown>): void {
    this.hooks = this.hooks.filter((attached) => attached !== hooks)
  }

  /** @param canLeak Whether the transaction may outlive the call that opens it. */
  issueTicket(paths: readonly Path[], options: TransactionOptions, label?: string, canLeak = false): Ticket {
    this.requireWritable()
    if (this.isDevelopment)
      warnOfIgnored(
        { ...options, origin: undefined },
        advice('A transaction: label, timeoutMs, waitMs, signal, optimistic, transaction, group, undoable'),
        warnOnce,
      )
    // The text alone is kept: an Error holds on to the functions in its stack, and so to the caller's transaction.
    const stack = canLeak && this.isDevelopment ? new Error().stack : undefined
    return new Ticket(++this.lastId, paths, options, label, this.subscribers.nextGeneration, stack)
  }

  /** Runs a recipe as the one that nested calls join. */
  runRecipe(transaction: TransactionHandle, recipe: Recipe<unknown, unknown>, draft: unknown): unknown {
    const outer = this.recipe
    this.recipe = transaction
    try {
      return this.isDevelopment
        ? watchingOtherStores(transaction.work, () => recipe(draft, transaction))
        : recipe(draft, transaction)
    } finally {
      this.recipe = outer
    }
  }

  /**
   * Runs code as if the store were at another state, without add-ons, subscribers or open transactions. It is this very
   * store, since rules and zustand's actions may hold on to it. Gives the state that the code has led to.
   */
  rehearse(state: unknown, run: () => void): unknown {
    const real = { ...this }
    Object.assign(this, new Engine(state, this.slices, this.options, this.draftSettings))
    countCommit(this)
    try {
      run()
      return this.state
    } finally {
      Object.assign(this, real)
      countCommit(this)
    }
  }

  /** Runs rules, or a hook that may not write to the store. */
  readOnly<R>(check: () => R): R {
    this.checkDepth++
    try {
      return check()
    } finally {
      this.checkDepth--
    }
  }

  requireWritable(): void {
    requireNoDerivation()
    if (!this.checkDepth) return
    throw new UsageError(
      'WRITE_IN_RULE',
      sentences(
        'A rule may not write to its store, and nor may the hooks save and transactionEnded.',
        advice('Edit the draft in repair, or write from a subscriber.'),
      ),
    )
  }

  report(error: unknown, path?: Path): void {
    deliver(() => {
      try {
        ;(this.setting('onError', path) ?? console.error)(error)
      } catch (failure) {
        console.error(error, failure)
      }
    })
  }

  /** Steps 5 and 6 of a commit: the change becomes the state, the hooks record it, and the subscribers are told. */
  publish(
    ticket: Ticket,
    { id, label, origin, slices, patches, inversePatches, previous, next }: Change<unknown>,
  ): Commit {
    const { borrows, recipe } = this
    const commit = { id, label, origin, slices, patches, inversePatches }
    borrows.remove(ticket)
    this.committed.setState(typeof next === 'function' ? () => next : next, true)
    countCommit(this)
    // Skip the link when no transaction is open: V8 would keep the whole chain alive until its next full collection.
    if (!borrows.isEmpty) this.head = this.head.append(commit)
    ticket.close('committed')
    // A subscriber's write is its own transaction, even if this commit was made inside another's recipe.
    this.recipe = undefined
    const record = this.hooks.length ? () => this.record(ticket, 'committed', commit, previous) : undefined
    this.subscribers.notify(previous, next, patches.length ? patches : ANYWHERE, ticket.generation, record)
    this.recipe = recipe
    this.announceEnd(ticket)
    return commit
  }

  /** Ends a transaction that commits without a change. */
  commitNothing(ticket: Ticket): Commit {
    this.borrows.remove(ticket)
    ticket.close('committed')
    // An undo history has to forget the last user, even if the state looks the same.
    if (ticket.origin === 'reset') this.record(ticket, 'committed', emptyCommit(ticket), this.state)
    this.announceEnd(ticket)
    return emptyCommit(ticket)
  }

  /** Ends a transaction that did not commit: frees its borrow, logs it, and lets the next in line go on. */
  abandon(ticket: Ticket, reason: ClosedReason, error?: unknown, change?: Partial<Commit>, leak?: Leak): void {
    const { status } = ticket
    ticket.close(reason, error)
    this.borrows.remove(ticket)
    if (error !== undefined) warnIfSpilled(ticket)
    // Opening a transaction and letting it go untouched is not worth a line in the log.
    if (this.hooks.length && (error !== undefined || leak || change?.patches?.length)) {
      const outcome = leak ? 'leaked' : reason === 'refused' || status === 'waiting' ? 'refused' : 'rolledBack'
      this.record(ticket, outcome, { ...emptyCommit(ticket), ...change }, this.state, error, leak)
    }
    this.announceEnd(ticket)
  }

  /** Ends a transaction, if it is still open, without a line in the log. */
  discard(ticket: Ticket): void {
    if (!ticket.isClosed) this.abandon(ticket, 'rolledBack')
  }

  /** A write in the hook would end a transaction too, and so call the hook again without end. */
  private announceEnd(ticket: Ticket): void {
    this.borrows.wakeAfter(ticket)
    if (this.hooks.length) this.readOnly(() => this.tellHooks((hooks) => hooks.transactionEnded?.(ticket.id)))
  }

  private record(
    { paths, group, undoable, provenance, ageMs: duration }: Ticket,
    outcome: TransactionRecord<unknown>['outcome'],
    { id, label, origin, slices, patches, inversePatches }: Commit,
    previous: unknown,
    error?: unknown,
    leak?: Leak,
  ): void {
    const { records, state: next } = this
    const time = this.hooks.some(readsTime) ? Date.now() : 0
    records.push({
      id,
      label,
      origin,
      slices,
      patches,
      inversePatches,
      outcome,
      paths,
      previous,
      next,
      error,
      leak,
      group,
      undoable,
      time,
      duration,
    })
    if (provenance) withProvenance(records.at(-1)!, provenance)
    // A hook may itself commit. The queue keeps the order the same for every hook.
    if (records.length > 1) return
    for (const record of records) this.tellHooks((hooks) => hooks.record?.(record))
    records.length = 0
  }

  /** A hook's write never joins the running recipe, and its throw fails no commit. */
  private tellHooks(tell: (hooks: Hooks<unknown>) => void): void {
    const { recipe } = this
    this.recipe = undefined
    for (const hooks of this.hooks) {
      try {
        tell(hooks)
      } catch (failure) {
        this.report(failure)
      }
    }
    this.recipe = recipe
  }
}

export function emptyCommit({ id, label, origin }: Ticket): Commit {
  return { id, label, origin, slices: [], patches: [], inversePatches: [] }
}
