import { StorageError, messageOf } from '../../errors.js'
import { NoRoomError, codeOf, storageError } from '../faults.js'
import type { SavedState } from '../format/records.js'
import type { Save } from '../save.js'
import { removeRescued, rescueText } from '../storages/rescued.js'
import { type Task, TaskQueue, wait } from '../task.js'
import { Alarm } from '../timers.js'

/** Up to this many characters, a copy is written in the commit. A larger one is written at most once in `DELAY_MS`. */
const SMALL_COPY = 32 * 1024
const DELAY_MS = 1000

/** A storage after the first in the list. It holds a whole copy, since it can't follow the first one's merges. */
export class Mirror {
  /** The browser's settings forbid its storage. */
  isBlocked = false
  private readonly queue = new TaskQueue()
  private readonly delay = new Alarm(() => void this.flush(), true)
  private pending: SavedState | undefined

  constructor(
    readonly save: Save,
    private readonly report: (error: StorageError) => void,
  ) {}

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

  *hasCopy(): Task<boolean> {
    return (yield* this.read()) && this.save.stored.exists
  }

  updatePending(saved: () => SavedState | undefined): void {
    this.pending &&= saved()
  }

  copy(saved: SavedState | undefined): void {
    this.pending = saved
    if (this.save.stored.rawText.length <= SMALL_COPY) void this.flush(false)
    else this.delay.set(DELAY_MS)
  }

  flush(isLate = true): void | Promise<void> {
    this.delay.cancel()
    return this.queue.run(this.write(isLate))
  }

  private *write(isLate: boolean): Task {
    const { pending, save } = this
    this.pending = undefined
    if (!pending || this.isBlocked) return
    try {
      // Reading first keeps it from overwriting a newer version, or what can't be read.
      const event = yield* save.read()
      // Another tab has cleared the save while this copy was waiting.
      if (isLate && (event?.type === 'cleared' || event?.type === 'lost')) return
      if (save.stored.damage) yield* rescueText(save.keys, save.stored.rawText)
      yield* save.replace(pending)
    } catch (cause) {
      const code = cause instanceof StorageError || cause instanceof NoRoomError ? cause.code : 'STORAGE_FAILED'
      this.isBlocked = code === 'STORAGE_BLOCKED'
      if (code !== 'SAVE_CHANGED') {
        const message = `The change was saved, but a mirror could not be written: ${messageOf(cause)}`
        return this.report(new StorageError(code, message, { cause }))
      }
      // Another tab has just written a copy of its own.
      this.pending ??= pending
      this.delay.set(DELAY_MS)
    }
  }

  /** Rescues the mirror's text, since it may hold more than a damaged primary could give. */
  *rescue(): Task {
    if (yield* this.hasCopy()) yield* rescueText(this.save.keys, this.save.stored.rawText)
  }

  *clear(): Task {
    this.pending = undefined
    try {
      yield* wait(this.queue.run(this.save.clear()))
      yield* removeRescued(this.save.keys)
    } catch (error) {
      if (codeOf(error) !== 'STORAGE_BLOCKED') throw error
    }
  }
}
