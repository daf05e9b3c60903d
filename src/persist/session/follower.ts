import type { Origin } from '../../index.js'
import { soon } from '../../platform.js'
import { codeOf, storageError } from '../faults.js'
import type { SaveEvent } from '../save.js'
import { removeRescued } from '../storages/rescued.js'
import { type Task, run, wait } from '../task.js'
import { Alarm, Retry } from '../timers.js'
import { type Outcome, loadFirstGood, unacceptableError } from './first-good.js'
import { followLoss, followOverwrite } from './mishaps.js'
import type { Parts } from './parts.js'
import { Turns } from './turns.js'

/** After a failed read, the next comes this much later, and then twice as late each time. */
const FIRST_RETRY_MS = 500
const LAST_RETRY_MS = 30_000
/** How often a first load begins again because another tab has written before its rewrite. */
const LOAD_ATTEMPTS = 5

const CHANGED: SaveEvent = { type: 'changed' }

/** Keeps the store up to date with the save: at the first load, when somebody else has written, and at a clear. */
export class Follower {
  readonly turns: Turns = new Turns(this.parts.primary.save, this)
  private readonly nextRead = new Alarm(() => this.catchUp())
  private readonly retry = new Retry(() => this.catchUp(), FIRST_RETRY_MS, LAST_RETRY_MS)
  /** The store's state before the first try at a load. */
  private beforeLoad: unknown

  /** @param afterFirstLoad Is given the store's state before that load. */
  constructor(
    private readonly parts: Parts,
    private readonly afterFirstLoad: (before: unknown) => Task,
  ) {}

  /** A burst of calls gives one read. */
  readonly catchUpSoon = (): void => {
    if (!this.parts.machine.isClosed) this.nextRead.set(0)
  }

  /** Catches up once the running job has ended, or at the next timer if that comes first, as with fake timers. */
  readonly catchUpNext = (): void => {
    this.catchUpSoon()
    soon(() => this.nextRead.isSet && this.catchUp())
  }

  catchUp(): void {
    const { machine } = this.parts
    this.nextRead.cancel()
    // A read that had to wait would let a synchronous commit in before the store has what it found.
    const busy = machine.updating.busy ?? machine.queue.busy ?? this.turns.latch.busy
    if (busy) void busy.then(this.catchUpSoon)
    else if (machine.update()) void run(this.update())
  }

  async catchUpInTurn(): Promise<void> {
    const { machine } = this.parts
    while (machine.updating.busy) await machine.updating.busy
    if (machine.update()) await run(this.update(true))
  }

  /** Reads the save, and has the store take it in. It throws only if the first load finds the storage blocked. */
  *update(isInTurn = false): Task {
    const { machine, primary, mirrors, ledger } = this.parts
    const isFirst = !machine.hasLoaded
    try {
      const isNews = yield* this.readUntilSettled(isInTurn)
      if (machine.isClosed) return
      if (isNews && isFirst) yield* this.afterFirstLoad(this.beforeLoad)
      if (isNews) mirrors.updatePending(() => primary.contents)
      if (primary.save.afterRead) yield* machine.tidy(primary.save.afterRead(isNews))
    } catch (error) {
      if (machine.status.phase === 'loading' && codeOf(error) === 'STORAGE_BLOCKED') throw error
      this.lock(error)
    } finally {
      ledger.report()
    }
  }

  /** Gives whether there was anything to take in. */
  private *readUntilSettled(isInTurn: boolean): Task<boolean> {
    const { store, machine, primary } = this.parts
    let held: (() => void) | undefined
    const load = (origin: Origin) =>
      loadFirstGood(this.parts, origin, (outcome) => {
        machine.noteApplied()
        held = () => this.settle(outcome, origin)
        // Until the rewrite is done a synchronous commit would be refused, so the first phase doesn't invite one.
        if (machine.hasLoaded || !primary.isInTheWay) held = void held()
      })
    for (let attempt = 1; attempt <= LOAD_ATTEMPTS; attempt++) {
      const isFresh = yield* machine.inOrder(this.read())
      // A locked save is tried again only if it has changed, or if the storage was to blame.
      const isNews =
        machine.state === 'retrying' ? isFresh || this.retry.hasFailed : machine.event || !machine.hasLoaded
      if (machine.isClosed || !(isNews || held)) return (machine.rest(), false)
      if (!machine.hasLoaded) this.beforeLoad ??= store.getState()
      yield* this.takeIn(machine.event ?? CHANGED, load)
      if (machine.isClosed || !primary.due?.isUrgent) break
      // If this rewrite fails, the next commit tries it again. It takes a turn, so that it can't undo another tab's clear.
      const rewrite = machine.tidy(primary.rewriteIfDue())
      const isOvertaken = yield* isInTurn || held ? rewrite : this.turns.within(rewrite)
      if (!isOvertaken || !held) break
    }
    held?.()
    return true
  }

  /** The event is noted in the same task, so that no write can come between. Gives whether there was one. */
  private *read(): Task<boolean> {
    const { machine, primary } = this.parts
    const event = yield* primary.save.read()
    const isIdle = event?.patches?.length === 0 && machine.status.phase === 'ready' && primary.takesPatches
    if (event && !isIdle) machine.hear(event)
    return !!event && !isIdle
  }

  private *takeIn({ type, patches }: SaveEvent, load: (origin: Origin) => Task): Task {
    const { loader, machine, primary, mirrors } = this.parts
    if (type === 'lost') return yield* followLoss(this.parts, load)
    if (type === 'overwritten' && machine.hasLoaded) return yield* followOverwrite(this.parts, load)
    if (type === 'cleared') {
      yield* loader.followClear()
      machine.noteApplied(CHANGED)
      yield* machine.attempt(mirrors.clear())
      yield* load('remote')
      return mirrors.copy(() => primary.save.stored.saved)
    }
    // A recovery that could not be written is still a part of the load.
    if (!machine.hasLoaded || primary.due?.isUrgent) return yield* load('load')
    const onApplied = () => {
      machine.noteApplied()
      this.settle({ hasDropped: primary.noteApplied() })
    }
    const fits = patches && machine.state === 'updating' && primary.takesPatches
    if (!fits || !(yield* loader.applyRemote(patches, onApplied))) yield* load('remote')
  }

  /** @param origin That of a load of the whole state. Without one, the status stays as it is. */
  private settle({ error, hasDropped }: Outcome, origin?: Origin): void {
    const { machine, primary } = this.parts
    if (hasDropped) return this.lock(unacceptableError('a repair rule removes a part of it'))
    // Another tab's commit doesn't end a recovery, unless nothing is set aside any more.
    const staysRecovered =
      origin === 'remote' && machine.status.phase === 'recovered' && primary.contents?.setAside?.length
    this.retry.reset()
    machine.settle(error ? 'recovered' : origin && !staysRecovered ? 'ready' : undefined, error)
  }

  /** Locks the save. If the storage has failed, it is tried again. */
  private lock(cause: unknown): void {
    const { machine } = this.parts
    const error = storageError(cause, 'the save could not be read, and is left untouched')
    const mayPass = ['STORAGE_FAILED', 'STORAGE_FULL', 'STORAGE_BLOCKED'].includes(error.code) && !machine.isClosed
    if (mayPass) this.retry.noteFailure()
    else this.retry.reset()
    machine.fail(error)
  }

  /** Clears the primary, the mirrors and the store. @param before Called just before the store is reset. */
  *clear(before: () => void): Task {
    const { loader, machine, primary, mirrors } = this.parts
    while (machine.updating.busy) yield* wait(machine.updating.busy)
    machine.update()
    try {
      yield* machine.inOrder(this.clearPrimary())
    } catch (error) {
      // Some of the save may be gone.
      yield* this.update(true)
      throw error
    }
    const onApplied = () => {
      machine.noteApplied()
      this.settle(primary.settle(undefined, 'reset'), 'reset')
    }
    try {
      yield* removeRescued(primary.save.keys)
      // The mirrors are cleared after the primary, since a write that was in flight there copies itself to them.
      yield* mirrors.clear()
    } finally {
      yield* this.resetAfterClear(loader.reset(false, { before, onApplied }))
    }
  }

  private *clearPrimary(): Task {
    const { machine, primary, mirrors } = this.parts
    machine.hear(CHANGED)
    yield* mirrors.announceClear()
    yield* primary.save.clear()
    machine.hear({ type: 'cleared' })
  }

  /** A store that has failed to follow a clear must not bring the data back with its next commit. */
  private *resetAfterClear(reset: Task): Task {
    try {
      yield* reset
    } catch (error) {
      this.lock(error)
      throw error
    } finally {
      this.parts.ledger.report()
    }
  }

  stop(): void {
    this.nextRead.cancel()
    this.retry.cancel()
  }
}
