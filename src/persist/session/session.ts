import { type ConflictError, type MutGuardError, StorageError, asyncStorageError } from '../../errors.js'
import type { Change, Extensible, Origin } from '../../index.js'
import { startTimer } from '../../platform.js'
import type { Patch } from '../../types.js'
import { codeOf, loadingError, saveChangedError, storageError } from '../faults.js'
import type { SaveSpec } from '../format/spec.js'
import { Races } from '../save/races.js'
import { Save } from '../save/save.js'
import { Turns } from '../save/turns.js'
import { Upkeep } from '../save/upkeep.js'
import type { PersistStorage } from '../storages/backend.js'
import { connect } from '../storages/connect.js'
import { type Task, TaskQueue, run, wait } from '../task.js'
import { loadFirstGood } from './first-good.js'
import { type Loader, damageError } from './loader.js'
import { Mirror } from './mirror.js'
import { Primary } from './primary.js'
import type { PersistStatus } from './status.js'

/** What stays the same when `switchTo` changes the name. */
export interface Context {
  readonly store: Extensible<unknown>
  readonly spec: SaveSpec
  readonly loader: Loader
  readonly storages: readonly (PersistStorage | undefined)[]
  setStatus(status: PersistStatus): void
  onError(error: MutGuardError): void
  onConflict(error: ConflictError): void
}

const UNREAD = 'the save could not be read, and is left untouched'

/** Keeps a store and the save of one name in step. */
export class Session {
  primary: Primary | undefined
  hasLoaded = false
  private status: PersistStatus = { phase: 'loading', error: undefined }
  private readonly context: Context
  private readonly name: string
  private mirrors: Mirror[] = []
  private readonly queue = new TaskQueue()
  private readonly turns = new Turns(
    () => this.primary?.save.backend.lock?.(),
    () => this.catchUp(),
  )
  private upkeep: Upkeep | undefined
  private readonly races = new Races(() => this.catchUpSoon())
  /** The save has been read, and the store has yet to take in what it holds. */
  private isStoreBehind = false
  private cancelCatchUp: (() => void) | undefined
  private isStopped = false

  constructor(context: Context, name: string) {
    this.context = context
    this.name = name
  }

  private setStatus(phase: PersistStatus['phase'], error?: MutGuardError): void {
    const isSame = phase === this.status.phase && error?.message === this.status.error?.message
    if (isSame || this.isStopped) return
    this.context.setStatus((this.status = { phase, error }))
    if (phase === 'locked' || phase === 'recovered') this.context.onError(error!)
  }

  /** Connects to the storages, and loads. It never throws: the status tells how it went. */
  *open(): Task {
    const { context } = this
    let blocked: StorageError | undefined
    try {
      for (const storage of context.storages) {
        try {
          const save = new Save(connect(storage, this.name), context.spec, context.loader.accepts)
          if (this.primary) this.mirrors.push(new Mirror(save, context.onError))
          else yield* this.adopt(save)
        } catch (error) {
          if (codeOf(error) !== 'STORAGE_BLOCKED') throw error
          blocked = error as StorageError
        }
      }
      // A server has no storage, and needs no warning.
      if (blocked && typeof window !== 'undefined') console.warn(`mutguard: ${blocked.message}`)
      if (this.primary) yield* this.load(this.primary, 'load', this.mirrors)
      else this.setStatus('memory', blocked)
    } catch (error) {
      this.setStatus('locked', storageError(error, UNREAD))
    }
    // Others may have written while this one was loading.
    if (this.primary?.save.backend.lock) this.catchUpSoon()
  }

  private *adopt(save: Save): Task {
    const { store, spec, onError } = this.context
    const primary = (this.primary = new Primary(save, store, spec))
    this.upkeep = new Upkeep(save, {
      mayRewrite: () => this.status.phase !== 'locked' && !primary.needs && !this.isStopped,
      readAgain: () => this.catchUpSoon(),
      runInTurn: (task) => void this.inTurn(this.tidy(task)),
      onUnreported: (entries) => this.races.orphansIn(entries).forEach((error) => queueMicrotask(() => onError(error))),
    })
    save.backend.watch?.((change) => {
      save.noteOutsideChange(change)
      this.catchUpSoon()
    })
    try {
      yield* save.read()
    } catch (error) {
      if (codeOf(error) === 'STORAGE_BLOCKED') this.primary = void save.backend.close?.()
      throw error
    }
  }

  private *load(primary: Primary, origin: Origin, mirrors: readonly Mirror[] = []): Task {
    yield* loadFirstGood(primary, mirrors, origin, this.context, {
      isStopped: () => this.isStopped,
      onLoaded: (fault) => this.settled(fault),
      tidy: (task) => this.tidy(task),
    })
    this.upkeep?.touch()
  }

  private settled(fault?: unknown): void {
    this.hasLoaded = true
    this.isStoreBehind = false
    this.setStatus(fault ? 'recovered' : 'ready', fault ? damageError(fault) : undefined)
  }

  /** Runs a write that no commit depends on. */
  private *tidy(task: Task): Task {
    try {
      yield* wait(this.queue.run(task))
    } catch (error) {
      if (codeOf(error) !== 'SAVE_CHANGED')
        this.context.onError(storageError(error, 'the save stays as it was, untidied'))
    }
  }

  private catchUpSoon(): void {
    // A burst of events is read once.
    const onTime = () => {
      this.cancelCatchUp = undefined
      if (this.primary?.save.backend.lock) this.turns.whenFree()
      else void this.catchUp()
    }
    if (!this.isStopped) this.cancelCatchUp ??= startTimer(onTime, 0, false)
  }

  /** Takes in what other writers have saved. Never throws. */
  private catchUp(): void | Promise<void> {
    if (this.isStopped || this.status.phase === 'loading' || !this.primary?.save.backend.readAll) return
    return this.isStoreBehind ? this.catchUpSoon() : run(this.readOthers(this.primary))
  }

  private *readOthers(primary: Primary): Task {
    const { loader, onConflict } = this.context
    const { save } = primary
    const { checkpoint } = save.journal
    let losses: ConflictError[] = []
    try {
      const { patches, clear } = yield* wait(this.queue.run(save.read()))
      if (this.isStopped) return
      losses = clear ? this.races.lossesTo(clear) : yield* this.races.collectLosses(save)
      const isNews =
        patches?.length !== 0 ||
        (save.journal.checkpoint !== checkpoint &&
          (this.status.phase !== 'ready' || !!primary.needs || !primary.isInStep))
      if (isNews) {
        this.isStoreBehind = true
        const onApplied = () => {
          this.isStoreBehind = false
          primary.compare()
        }
        if (clear) yield* loader.reset(false)
        const fits = patches && this.status.phase === 'ready' && !primary.needs && primary.isInStep
        if (!fits || !(yield* loader.applyRemote(patches, onApplied))) yield* this.load(primary, 'remote')
      }
      if (clear) for (const mirror of this.mirrors) yield* this.tidy(mirror.followClear(primary))
      if (save.isMerged) yield* this.tidy(this.upkeep!.compactIfDue())
      if (isNews || save.isMerged) this.upkeep?.touch()
    } catch (error) {
      this.setStatus('locked', storageError(error, UNREAD))
      if (codeOf(error) === 'SAVE_NEWER') losses = yield* this.races.collectLosses(save, true)
    }
    this.isStoreBehind = false
    losses.forEach(onConflict)
  }

  /** Runs a task while no other tab writes, where the storage can promise that. */
  private inTurn(task: Task): void | Promise<void> {
    if (!this.primary?.save.backend.lock) return run(task)
    return this.turns.enter().then((leave) =>
      Promise.resolve()
        .then(() => run(task))
        .finally(leave),
    )
  }

  /**
   * Catches up with other writers before an async transaction reads the state. Gives what releases the lock, if there
   * is one.
   */
  prepare(): Promise<() => void> | undefined {
    const backend = this.primary?.save.backend
    if (backend?.lock) return this.turns.enter()
    // Another process can't tell this one of its writes.
    if (backend?.sharing === 'fenced') void this.catchUp()
    return undefined
  }

  /** Step 4 of a commit. */
  write(change: Change<unknown>): void | Promise<void> {
    const patches = this.context.spec.projection.filter(change.patches, change.previous, change.next)
    const { phase, error } = this.status
    if (patches?.length === 0 || phase === 'memory') return
    if (phase === 'loading') throw loadingError()
    if (phase === 'locked') throw new StorageError((error as StorageError).code, error!.message, { cause: error })
    if (this.primary!.save.keys.isAsync && !change.canWait) throw asyncStorageError()
    if (this.isStoreBehind) throw saveChangedError()
    const written = this.queue.run(this.append(this.primary!, change, patches))
    if (!written || change.canWait) return written
    // Only this write has shown the storage to be asynchronous. It is taken back before any other can follow it.
    written.catch(() => {})
    void run(
      this.tidy(this.append(this.primary!, { ...change, previous: change.next, next: change.previous }, undefined)),
    )
    throw asyncStorageError()
  }

  private *append(
    primary: Primary,
    { previous, next, label }: Change<unknown>,
    patches: readonly Patch[] | undefined,
  ): Task {
    const { save } = primary
    try {
      yield* save.requireSameEpoch()
      const entry = yield* primary.write(previous, next, patches)
      if (entry && save.isMerged) this.races.watch({ entry, label, patches: patches ?? entry.patches }, save.spares)
    } catch (cause) {
      const error = storageError(cause, 'the change was not made')
      if (error.code === 'SAVE_CHANGED' || error.code === 'SAVE_NEWER') this.catchUpSoon()
      if (this.status.phase === 'ready' && error instanceof StorageError) this.setStatus('ready', error)
      throw error
    }
    if (this.status.phase === 'ready') this.setStatus('ready')
    for (const mirror of this.mirrors) mirror.copy(save.journal.state, primary.defaults)
    if (!this.isStopped) this.upkeep?.touch()
  }

  *clear(beforeReset: () => void): Task {
    try {
      yield* wait(this.inTurn(this.clearAll(beforeReset)))
    } catch (cause) {
      this.isStoreBehind = false
      throw storageError(cause, 'the save was not cleared')
    }
  }

  private *clearAll(before: () => void): Task {
    const { primary } = this
    if (primary) yield* wait(this.queue.run(primary.save.clear()))
    this.races.forget()
    this.isStoreBehind = primary !== undefined
    const onApplied = () => {
      primary?.settle(undefined, undefined)
      if (primary) this.settled()
    }
    try {
      // The mirrors are cleared after the primary, since a write that was in flight there copies itself to them.
      for (const mirror of this.mirrors) yield* wait(mirror.clear())
    } finally {
      yield* this.context.loader.reset(false, { before, onApplied })
    }
  }

  *rescued(): Task<string[]> {
    const { primary, mirrors } = this
    const kept = primary?.needs === 'rescue' ? [primary.save.journal.rawText] : []
    if (primary) kept.unshift(...(yield* primary.save.keys.readRescued()))
    for (const { save } of mirrors) kept.push(...(yield* save.keys.readRescued()))
    return [...new Set(kept)]
  }

  /** From now on the session leaves the store and the status alone. */
  stop(): void {
    this.isStopped = true
    this.cancelCatchUp?.()
    this.upkeep?.stop()
    this.races.forget()
  }

  /** Lets the writes in progress end, and then lets go of the storage. */
  *close(): Task {
    yield* wait(this.queue.run(wait(undefined)))
    this.primary?.save.backend.close?.()
    for (const mirror of this.mirrors) {
      yield* wait(mirror.flush())
      mirror.save.backend.close?.()
    }
  }
}
