import type { MutGuardError, StorageError } from '../../errors.js'
import type { Change } from '../../index.js'
import { isServer } from '../../platform.js'
import { isEqual } from '../../value/equal.js'
import { codeOf, storageError } from '../faults.js'
import { piecesAsText } from '../features/export.js'
import { Mirrors } from '../features/mirrors.js'
import type { Shape } from '../format/defaults.js'
import type { Release, Save, SaveHost } from '../save.js'
import { openSave } from '../saves/open.js'
import type { PersistStorage } from '../storages/backend.js'
import { readRescued, removeRescued } from '../storages/rescued.js'
import { type Task, run, wait } from '../task.js'
import { type HotWatch, watchForReplacement } from './claims.js'
import { Committer } from './committer.js'
import { Follower } from './follower.js'
import { Ledger } from './ledger.js'
import { Machine } from './machine.js'
import type { Context, Parts } from './parts.js'
import { Primary } from './primary.js'
import { Status } from './status.js'
import { lastSavedState, replacedError } from './unsaved.js'

/** Keeps a store and the save of one name in step. */
export class Session {
  readonly machine = new Machine(
    new Status({ publish: this.context.setStatus, report: (error) => this.report(error) }),
    this.context.onError,
  )
  private readonly ledger = new Ledger(this.context)
  /** Is there once a storage has been found. */
  private link: (Parts & { follower: Follower; committer: Committer; hot: HotWatch }) | undefined

  constructor(
    private readonly context: Context,
    private readonly name: string,
  ) {}

  /** The keys of the defaults that the save knows. */
  get defaults(): Shape | undefined {
    return this.link?.primary.defaults
  }

  private report(error: MutGuardError): void {
    // After a hot reload, the new store reports what is wrong with the save. That the old can't follow shows at a write.
    const isAboutSave = error.code === 'SAVE_NEWER' || error.code === 'SAVE_DAMAGED'
    if (!(isAboutSave && this.link?.hot.isReplaced())) this.context.onError(error)
  }

  /** Loads from the first storage that is not blocked. It never throws: the status tells how it went. */
  *open(): Task {
    const { machine, context } = this
    let blocked: StorageError | undefined
    for (let at = 0; at < context.storages.length && !this.link; at++) {
      try {
        const { follower, hot } = this.connect(context.storages.slice(at), (error) => (blocked = error))
        yield* follower.update()
        hot.begin()
      } catch (error) {
        yield* this.close()
        this.link = undefined
        if (codeOf(error) !== 'STORAGE_BLOCKED')
          return machine.fail(storageError(error, 'the save could not be opened'))
        blocked = error as StorageError
      }
    }
    // A server has no storage, and needs no warning.
    if (blocked && !isServer()) console.warn(`mutguard: ${blocked.message}`)
    if (!this.link) machine.findNoStorage(blocked)
  }

  private connect(
    [first, ...others]: readonly (PersistStorage | undefined)[],
    onBlocked: (error: StorageError) => void,
  ): NonNullable<Session['link']> {
    const { context, machine, ledger, name } = this
    const { store, spec, loader, onError } = context
    const host: SaveHost = {
      onError,
      onNews: () => follower.catchUpSoon(),
      onHandover: () => void run(machine.attempt(mirrors.followUnheardClear())),
      onTrouble: (error) => machine.status.setTrouble(error),
      onLoss(loss) {
        ledger.add(loss)
        if (machine.isClosed) ledger.report()
        else if (!machine.updating.busy) follower.catchUpNext()
      },
      mayCompact: () => machine.status.phase !== 'locked' && !machine.isClosed && !machine.event && !primary.due,
      tidy: (task) => void run(follower.turns.within(machine.tidy(task))),
    }
    const opening = { name, spec, judge: loader.judge }
    const save = openSave(first, { ...opening, host })
    const copies = others.flatMap((storage): Save[] => {
      try {
        return [openSave(storage, opening)]
      } catch (error) {
        if (codeOf(error) !== 'STORAGE_BLOCKED') throw (save.close(), error)
        return (onBlocked(error as StorageError), [])
      }
    })
    const primary = new Primary(save, machine, store, spec)
    const mirrors = new Mirrors(save, copies, onError, (task) => machine.attempt(task))
    const parts = { ...context, machine, ledger, primary, mirrors }
    const follower = new Follower(parts, (before) => this.saveOrReport(before))
    const [committer, hot] = [new Committer(parts, follower.catchUpNext), watchForReplacement(name, save.address)]
    return (this.link = { ...parts, follower, committer, hot })
  }

  /** Commits that were made before `persist` begin the save if there is none, and are reported if it replaced them. */
  private *saveOrReport(unsaved: unknown): Task {
    const { store, spec, primary, committer, machine, onConflict } = this.link!
    const [previous, next] = [lastSavedState(store), store.getState()]
    if (previous === unsaved || isEqual(spec.projection.pick(previous), spec.projection.pick(unsaved))) return
    const error = replacedError(store, spec.projection, unsaved, next)
    if (error) return onConflict(error)
    function* begin(): Task {
      if (primary.save.stored.exists) return
      yield* committer.append({ previous, next, label: undefined, origin: 'local', canWait: true })
    }
    yield* machine.tidy(begin())
  }

  /** Catches up with other writers before an async transaction reads the state. */
  prepare(): Promise<Release> | undefined {
    return this.link?.follower.turns.enter()
  }

  /** Step 4 of a commit. */
  write(change: Change<unknown>): void | Promise<void> {
    const known = this.context.spec.projection.filter(change)
    if (known?.patches.length === 0 || this.machine.status.phase === 'memory') return
    this.machine.requireUnlocked()
    return this.link!.committer.write(change, known)
  }

  /** @param before Called just before the store is reset. */
  *clear(before: () => void): Task {
    const follower = this.link?.follower
    try {
      yield* follower ? follower.turns.within(follower.clear(before)) : this.context.loader.reset(false, { before })
    } catch (cause) {
      throw storageError(cause, 'the save was not cleared')
    }
  }

  *rescued(): Task<string[]> {
    if (!this.link) return []
    const { primary, mirrors, machine, spec } = this.link
    const { save } = primary
    yield* wait(save.rescuing)
    const texts = [...(yield* readRescued(save.keys)), save.stored.rescued]
    if (machine.status.phase === 'locked') {
      texts.push([save, ...mirrors.saves].find(({ stored }) => stored.exists)?.stored.rawText)
    } else {
      if (primary.due?.isDamaged) texts.push(save.stored.rawText)
      if (primary.contents?.setAside?.length) texts.push(piecesAsText(primary.contents, spec))
    }
    for (const { keys } of mirrors.saves) texts.push(...(yield* readRescued(keys)))
    return [...new Set(texts)].filter((text) => text !== undefined)
  }

  *discardRescued(): Task {
    const { link, machine } = this
    function* discard({ primary, mirrors }: Parts): Task {
      machine.requireUnlocked()
      for (const { keys } of [primary.save, ...mirrors.saves]) yield* removeRescued(keys)
      yield* machine.inOrder(primary.discardRescued())
      mirrors.copy(() => primary.contents)
      if (machine.status.phase !== 'locked') machine.status.set('ready')
    }
    try {
      if (!link) return machine.requireUnlocked()
      link.follower.catchUp()
      yield* link.follower.turns.within(discard(link))
    } catch (cause) {
      throw storageError(cause, 'what was set aside is still there')
    }
  }

  /** From now on the session leaves the store and the status alone. */
  stop(): void {
    this.machine.close()
    this.link?.follower.stop()
    this.ledger.report()
  }

  /** Lets the writes in progress end, and then lets go of the storages. */
  *close(): Task {
    if (!this.link) return
    const { primary, mirrors, machine, hot } = this.link
    hot.stop()
    yield* wait(machine.queue.busy)
    yield* machine.attempt(mirrors.followUnheardClear())
    primary.save.close()
    yield* mirrors.close()
  }
}
