import { StorageError, asyncStorageError, commitInProgressError } from '../../errors.js'
import type { Change } from '../../index.js'
import type { Reversible } from '../../patch/patch.js'
import { TextPool } from '../../patch/text-pool.js'
import { rewritingError, storageError } from '../faults.js'
import { type Task, run } from '../task.js'
import type { Parts } from './parts.js'
import type { SavedChange } from './primary.js'

/** Saves the commits of a session that has loaded. */
export class Committer {
  /** A save keeps the patches of its latest commits, in case those lose a race. */
  private readonly texts = new TextPool()
  /** The last commit, if it had to wait for the storage. Another would be made without it, until the store has it. */
  private slowCommit: number | undefined

  constructor(
    private readonly parts: Parts,
    private readonly onOutdated: () => void,
  ) {}

  /** @param known The change to the saved part, if that is known. */
  write(change: Change<unknown>, known: Reversible | undefined): void | Promise<void> {
    const { machine } = this.parts
    if (!change.canWait) this.requireNoWait()
    const written = machine.queue.run(this.append(change, known && this.texts.lighten(known)))
    this.slowCommit = written ? change.id : undefined
    if (!written || change.canWait) return written
    // Only this write has shown the storage to be asynchronous. It is taken back before any other can follow it.
    written.catch(() => {})
    void run(machine.tidy(this.append({ ...change, previous: change.next, next: change.previous, canWait: true })))
    throw asyncStorageError()
  }

  private requireNoWait(): void {
    const { store, primary, machine } = this.parts
    const { slowCommit } = this
    if (primary.save.waitsFor === 'everything') throw asyncStorageError()
    machine.requireCurrent()
    if (slowCommit && store.openTransactions().some(({ id }) => id === slowCommit)) throw commitInProgressError()
    if (primary.isInTheWay && !machine.queue.busy) void run(machine.tidy(primary.rewriteIfDue()))
    if (machine.queue.busy || primary.isInTheWay) throw rewritingError()
  }

  /** For the session's queue. */
  *append(change: SavedChange, known?: Reversible): Task {
    const { primary, mirrors, machine } = this.parts
    const { status } = machine
    try {
      yield* primary.write(change, known)
    } catch (cause) {
      const error = storageError(cause, 'the change was not made')
      if (error.code === 'SAVE_CHANGED' || error.code === 'SAVE_NEWER') this.onOutdated()
      if (status.phase === 'ready' && error instanceof StorageError) status.set('ready', error)
      throw error
    }
    if (status.phase === 'ready') status.set('ready')
    mirrors.copy(() => ({ ...primary.contents!, defaults: primary.defaults }))
  }
}
