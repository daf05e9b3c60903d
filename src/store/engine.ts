import { type StoreApi, createStore } from 'zustand/vanilla'
import type { DraftSettings } from '../draft/scope.js'
import { type ClosedReason, UsageError, checkDuration } from '../errors.js'
import { isDevelopment } from '../platform.js'
import type { Patch, Path } from '../types.js'
import type { Commit, Finish, Leak, Rules, Settings } from './api.js'
import { Borrows } from './borrows.js'
import type { Change, Hooks, TransactionRecord } from './hooks.js'
import type { Owner } from './rules.js'
import { Subscribers } from './subscribers.js'
import type { Ticket } from './ticket.js'
import type { TransactionHandle } from './transaction.js'

/**
 * One commit in the chain that open transactions merge against. Links point forwards and the store holds only the
 * last, so a commit is forgotten as soon as no transaction that began before it is open.
 */
export interface Link {
  readonly version: number
  readonly patches: readonly Patch[]
  next: Link | undefined
}

export type SliceOptions = Rules<unknown> & Settings

/** The shared state of a store, or of a lone `MutGuard`. The modules beside this one act on it. */
export class Engine {
  /** `undefined` for a lone `MutGuard`, whose one entry in `slices` has no name. */
  readonly names: readonly string[] | undefined
  readonly slices: Map<Owner, SliceOptions>
  readonly options: Settings & { finish?: Finish<unknown> | undefined }
  readonly draftSettings: DraftSettings
  readonly hasRepairs: boolean
  readonly committed: StoreApi<unknown>
  readonly borrows = new Borrows()
  readonly subscribers = new Subscribers((error, path) => this.report(error, path))
  readonly isDevelopment = isDevelopment()
  /** Replaced, never changed, so that attaching during a commit is safe. */
  hooks: readonly Hooks<unknown>[] = []
  head: Link = { version: 0, patches: [], next: undefined }
  lastId = 0
  /** The transaction whose recipe is on the call stack. */
  active: TransactionHandle | undefined = undefined
  /** Above zero while a rule or a `save` hook is on the call stack. */
  checking = 0
  /** The commit that is waiting for its storage, and those queued behind it. */
  saving: Change<unknown> | undefined = undefined
  readonly commitQueue: (() => void)[] = []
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

  /** A slice's own setting comes before its store's. */
  setting<K extends keyof Settings>(name: K, path: Path | undefined): Settings[K] {
    return this.slices.get(path?.[0] as Owner)?.[name] ?? this.options[name]
  }

  requireWritable(): void {
    if (!this.checking) return
    throw new UsageError(
      'WRITE_IN_RULE',
      'A rule may not write to its store. Edit the draft in repair, or write from a subscriber.',
    )
  }

  report(error: unknown, path?: Path): void {
    try {
      ;(this.setting('onError', path) ?? console.error)(error)
    } catch (failure) {
      console.error(error, failure)
    }
  }

  /** Ends a transaction that did not commit: frees its borrow, logs it, and lets the next in line go on. */
  abandon(ticket: Ticket, reason: ClosedReason, error?: unknown, change?: Partial<Commit>, leak?: Leak): void {
    const { reject, status } = ticket
    ticket.close(reason, error)
    this.borrows.remove(ticket)
    reject?.(error ?? ticket.closedError())
    // Opening a transaction and letting it go untouched is not worth a line in the log.
    if (this.hooks.length && (error !== undefined || leak || change?.patches?.length)) {
      const outcome = leak ? 'leaked' : reason === 'refused' || status === 'waiting' ? 'refused' : 'rolledBack'
      this.record(ticket, outcome, { ...emptyCommit(ticket), ...change }, this.state, error, leak)
    }
    this.borrows.wakeAfter(ticket)
  }

  record(
    ticket: Ticket,
    outcome: TransactionRecord<unknown>['outcome'],
    commit: Commit,
    previous: unknown,
    error?: unknown,
    leak?: Leak,
  ): void {
    const { records } = this
    const duration = ticket.openedAt && performance.now() - ticket.openedAt
    const { id, label, origin, slices, patches, inversePatches } = commit
    const { paths } = ticket
    const time = Date.now()
    // A hook may itself commit. The queue keeps the order the same for every hook.
    if (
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
        next: this.state,
        error,
        leak,
        time,
        duration,
      }) > 1
    )
      return
    const { active } = this
    this.active = undefined
    for (const record of records) {
      for (const hooks of this.hooks) {
        try {
          hooks.record?.(record)
        } catch (failure) {
          this.report(failure)
        }
      }
    }
    records.length = 0
    this.active = active
  }

  /** The slices that patches change. */
  slicesOf(patches: readonly Patch[]): string[] {
    const slices: string[] = []
    if (this.names)
      for (const { path } of patches) if (!slices.includes(path[0] as string)) slices.push(path[0] as string)
    return slices
  }
}

export function emptyCommit({ id, label, origin }: Ticket): Commit {
  return { id, label, origin, slices: [], patches: [], inversePatches: [] }
}
