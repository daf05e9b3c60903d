// One call of `sync`, from its load to its clear or its end.
import { type MutGuardError, StorageError, sentences } from '../../errors.js'
import { loadingError } from '../../persist/faults.js'
import { onPageReturn } from '../../persist/storages/channel.js'
import { Health } from '../../persist/storages/health.js'
import { onStorageEvent } from '../../persist/storages/web-storage.js'
import { type Task, run, wait } from '../../persist/task.js'
import { advice, isServer, onNetworkChange, soon } from '../../platform.js'
import { Committer } from './committer.js'
import { Connection } from './connection.js'
import { Keeper } from './keeper.js'
import { LocalCopy } from './local-copy.js'
import type { Context, Parts } from './parts.js'
import { placeIn, usualPlace } from './place.js'
import { RecordStore } from './record-store.js'
import { Reports } from './reports.js'
import { Screen } from './screen.js'
import { FIRST_STATUS } from './status.js'
import { Tabs } from './tabs.js'
import { View } from './view.js'

function clearedError(): StorageError {
  const remedy = advice('Call sync() again at the next log-in.')
  return new StorageError('SAVE_CHANGED', sentences("This device's copy was cleared.", remedy))
}

export class Session {
  readonly screen: Screen
  readonly committer: Committer
  /** An `'inert'` one is on a server, which has no device to keep a copy on, and connects to nothing. */
  private state: 'open' | 'inert' | 'disposed' | { readonly cleared: StorageError }
  private readonly parts: Parts
  private readonly keeper: Keeper
  private readonly connection: Connection
  private readonly health = new Health(() => this.publish())
  /** Is there once the copy has loaded. */
  private tabs: Tabs | undefined
  private readonly stops: (() => void)[] = []
  /** Why the last commit was not stored. */
  private commitError: MutGuardError | undefined
  private isAnnouncing = false
  private readonly look = () => this.keeper.wake('look')

  constructor(context: Context) {
    const { store, judge, address, storage, onConflict, onError } = context
    const { spec } = judge
    const getState = () => store.getState()
    const place = storage ? placeIn(storage) : usualPlace(this.health, this.look)
    const local = new LocalCopy(
      new RecordStore(place, JSON.stringify([address.name, address.space, address.userId])),
      spec,
      onError,
    )
    const reports = new Reports(local, {
      codec: spec.codec,
      getState,
      onConflict,
      onFate: (id, fate) => judge.engine.hooks.forEach((hooks) => hooks.synced?.(id, fate)),
      onOrphans: this.look,
    })
    const parts = (this.parts = { ...context, local, reports, view: new View(judge, getState, address.userId) })
    this.state = place.blocked && isServer() ? 'inert' : 'open'
    this.screen = new Screen(parts, () => this.isOver)
    const keeper = (this.keeper = new Keeper(parts, this.screen, {
      isOver: () => this.isOver,
      onShown: (isBehind) => this.afterShow(isBehind),
      onWritten: () => this.announce(),
      onCleared: () => this.end(local.followClear(), this.reset()),
      onFault: () => (this.isOvertaken && this.connection.stop(), this.publish()),
    }))
    this.connection = new Connection(parts, {
      isLeader: () => !!this.tabs?.isLeader,
      isLocked: () => !!this.screen.refusal,
      advance: async (delta) => keeper.tasks.run(keeper.advance(delta)),
      replace: async (...download) => keeper.tasks.run(keeper.replace(...download)),
      onChange: () => this.publish(),
    })
    this.committer = new Committer(parts, {
      requireOpen: () => this.requireOpen(),
      onStored: (error) => this.afterCommit(error),
    })
  }

  get isOver(): boolean {
    return this.state !== 'open'
  }

  /** Whether it saves or refuses each commit. If not, they go on unsaved. */
  get handlesCommits(): boolean {
    return this.state !== 'inert' && this.state !== 'disposed'
  }

  /** Whether a newer release has written to the copy. */
  private get isOvertaken(): boolean {
    return this.keeper.fault?.code === 'SAVE_NEWER'
  }

  /** Why commits are refused. */
  private get lock(): MutGuardError | undefined {
    const { state, screen, keeper } = this
    if (typeof state === 'object') return state.cleared
    return (!screen.hasLoaded || this.isOvertaken ? keeper.fault : undefined) ?? screen.refusal
  }

  /** It never throws: the status tells how it went. @param before What has to be done to the store first. */
  open(before: Task): void | Promise<void> {
    const { keeper } = this
    function* load(): Task {
      yield* before
      yield* keeper.refresh(true)
    }
    return this.state === 'inert' ? this.publish() : keeper.tasks.run(load())
  }

  private afterShow(isBehind: boolean): void {
    const { local, reports } = this.parts
    this.publish()
    reports.tell(local.known.verdicts, !!this.tabs?.isLeader)
    // The app's callbacks may have ended it.
    if (this.isOver) return
    if (!this.tabs) this.connect()
    else if (isBehind) this.connection.check()
    this.connection.review()
  }

  private connect(): void {
    const { connection, look } = this
    const { local } = this.parts
    const { blocked, front, privateStorage } = local.records.place
    if (blocked) console.warn(`mutguard: ${blocked.message}`)
    const tabs = (this.tabs = new Tabs(local.records.prefix, privateStorage, {
      onNews: look,
      onRole: () => connection.review(),
      onLeaderConnection: () => connection.check(),
    }))
    this.stops.push(
      () => tabs.close(),
      onNetworkChange(() => connection.check()),
      onPageReturn(() => (look(), tabs.lead(), connection.check())),
    )
    if (front && !privateStorage)
      this.stops.push(onStorageEvent(front.storage, ({ key }) => local.records.concerns(key) && look()))
    tabs.lead()
    // What other tabs have written during the load was announced to nobody.
    look()
  }

  /** A burst of writes gives one message. */
  private announce(): void {
    if (!this.isAnnouncing) soon(() => ((this.isAnnouncing = false), this.tabs?.announceNews()))
    this.isAnnouncing = true
  }

  private requireOpen(): void {
    const { lock } = this
    if (lock) throw new StorageError((lock as StorageError).code, lock.message, { cause: lock })
    if (!this.screen.hasLoaded) throw loadingError()
    if (this.parts.local.records.wasCleared()) throw (this.look(), clearedError())
  }

  private afterCommit(error: MutGuardError | undefined): void {
    this.commitError = error
    this.announce()
    this.keeper.wake('tidy')
    if (!error) this.connection.send()
  }

  publish(): void {
    const { state, lock, parts } = this
    const { local, reports, setStatus } = parts
    const { blocked } = local.records.place
    if (state === 'disposed') return
    if (state !== 'open')
      return setStatus({
        ...FIRST_STATUS,
        phase: lock ? 'locked' : 'memory',
        connection: 'offline',
        error: lock ?? blocked,
      })
    const { connection, progress, error } = this.connection.status
    this.tabs?.noteConnection(connection === 'online')
    setStatus({
      phase: lock ? 'locked' : !this.screen.hasLoaded ? 'loading' : blocked ? 'memory' : 'ready',
      connection: this.isOvertaken ? 'outdated' : connection,
      progress: this.screen.hasLoaded ? progress : undefined,
      // A log-out must not take a newer release's entries for none.
      pending: local.queue.pending.length + (lock ? local.unread : 0),
      ...reports.lists,
      error: lock ?? this.health.trouble ?? this.keeper.fault ?? this.commitError ?? error ?? blocked,
    })
  }

  async confirmed(): Promise<boolean> {
    if (this.isOver || this.isOvertaken || (this.lock && !this.screen.hasLoaded)) return false
    if (this.tabs) this.connection.hurry()
    return this.parts.reports.confirmed()
  }

  discard(id: string): void {
    const { local, reports, view } = this.parts
    if (this.isOver) return
    local.remove(reports.namesIn(id))
    reports.list((view.known ?? local.known).verdicts, view.hidden)
    this.publish()
    this.keeper.wake('tidy')
  }

  private stop(state: Session['state']): void {
    this.state = state
    for (const part of [this.connection, this.keeper, this.parts.reports]) part.stop()
  }

  /** Resets the store at once, and erases the copy when the writes under way have ended. */
  clear(): void | Promise<void> {
    const reset = wait(run(this.reset()))
    return this.keeper.tasks.run(this.end(this.parts.local.records.clear(), reset))
  }

  private *reset(): Task {
    if (this.state !== 'open' && this.state !== 'inert') return
    this.stop({ cleared: clearedError() })
    this.parts.onCleared()
    yield* this.screen.reset(clearedError())
    this.publish()
  }

  /** What is put off gets one more try. A commit is stored by now, for any page to send. */
  dispose(): void {
    const { local } = this.parts
    const wasRunning = !this.isOver && !this.lock
    this.stop('disposed')
    function* tidy(): Task {
      try {
        if (wasRunning && !local.records.wasCleared()) yield* local.tidy()
      } catch {
        // The next page does it.
      }
    }
    void this.keeper.tasks.run(this.end(tidy()))
  }

  /** Makes the last write, and lets go of the storage and of the other tabs. @param before It is made even if this fails. */
  private *end(write: Task, before?: Task): Task {
    try {
      if (before) yield* before
    } finally {
      try {
        yield* write
      } finally {
        this.tabs?.announceNews()
        for (const stop of this.stops.splice(0)) stop()
        this.parts.local.records.place.close?.()
      }
    }
  }
}
