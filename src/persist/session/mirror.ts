import { StorageError, messageOf } from '../../errors.js'
import { startTimer } from '../../platform.js'
import { codeOf, storageError } from '../faults.js'
import type { SavedState } from '../format/records.js'
import type { Keys } from '../save/keys.js'
import type { Save } from '../save/save.js'
import { type Task, TaskQueue, wait } from '../task.js'

/** Up to this many characters, a copy is written in the commit. A larger one is written at most once in `DELAY_MS`. */
const SMALL_COPY = 32 * 1024
const DELAY_MS = 1000

/** A storage after the first in the list. It holds a whole copy, since it can't follow the first one's merges. */
export class Mirror {
  readonly save: Save
  private readonly report: (error: StorageError) => void
  private readonly queue = new TaskQueue()
  /** The browser's settings forbid its storage. */
  private isBlocked = false
  private pending: SavedState | undefined
  private cancelTimer: (() => void) | undefined

  constructor(save: Save, report: (error: StorageError) => void) {
    this.save = save
    this.report = report
  }

  get hasCopy(): boolean {
    return this.save.journal.items.has('')
  }

  /** Gives `false` if the storage is blocked, and so holds nothing. */
  *read(): Task<boolean> {
    try {
      if (!this.isBlocked) yield* wait(this.queue.run(this.save.read()))
    } catch (error) {
      this.isBlocked = codeOf(error) === 'STORAGE_BLOCKED'
      if (!this.isBlocked) throw storageError(error, 'a mirror, which may hold the only copy, could not be read')
    }
    return !this.isBlocked
  }

  /** A copy that is waiting must not overwrite a later one of another tab. */
  updatePending(saved: () => SavedState | undefined): void {
    this.pending &&= saved()
  }

  copy(saved: SavedState, isRetry = false): void {
    this.pending = saved
    if (!isRetry && (this.save.journal.items.get('')?.length ?? 0) <= SMALL_COPY) void this.flush(false)
    else this.cancelTimer ??= startTimer(() => void this.flush(), DELAY_MS, true)
  }

  flush(isLate = true): void | Promise<void> {
    this.cancelTimer?.()
    this.cancelTimer = undefined
    return this.queue.run(this.write(isLate))
  }

  private *write(isLate: boolean): Task {
    const { pending, save } = this
    this.pending = undefined
    if (!pending || this.isBlocked) return
    try {
      // Reading first keeps it from overwriting a newer version, or what can't be read.
      const { clear } = yield* save.read()
      // Another tab has cleared the save while this copy was waiting.
      if (clear && isLate) return
      if (save.journal.damage) yield* save.keys.rescue(save.journal.rawText)
      yield* save.restart(pending)
    } catch (cause) {
      const code = cause instanceof StorageError ? cause.code : 'STORAGE_FAILED'
      this.isBlocked = code === 'STORAGE_BLOCKED'
      // Another tab has just written a copy of its own.
      if (code === 'SAVE_CHANGED') return this.copy(this.pending ?? pending, true)
      this.report(
        new StorageError(code, `The change was saved, but a mirror could not be written: ${messageOf(cause)}`, {
          cause,
        }),
      )
    }
  }

  /** Rescues the mirror's text, since it may hold more than a damaged primary could give. */
  *rescue(): Task {
    if ((yield* this.read()) && this.hasCopy) yield* this.save.keys.rescue(this.save.journal.rawText)
  }

  *clear(): Task {
    this.pending = undefined
    try {
      yield* wait(this.queue.run(this.save.clear()))
    } catch (error) {
      if (codeOf(error) !== 'STORAGE_BLOCKED') throw error
    }
  }

  /** The keys of its rescued texts, unless it is blocked. */
  get keys(): Keys[] {
    return this.isBlocked ? [] : [this.save.keys]
  }
}
