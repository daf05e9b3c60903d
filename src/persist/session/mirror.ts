import { StorageError, messageOf } from '../../errors.js'
import { startTimer } from '../../platform.js'
import type { Shape } from '../format/defaults.js'
import type { Save } from '../save/save.js'
import { type Task, TaskQueue, wait } from '../task.js'
import type { Primary } from './primary.js'

/** Up to this many characters, a copy is written in the commit. A larger one is written at most once in `DELAY_MS`. */
const SMALL_COPY = 32 * 1024
const DELAY_MS = 1000

/** A storage after the first in the list. It holds a whole copy, since it can't follow the first one's merges. */
export class Mirror {
  readonly save: Save
  private readonly report: (error: StorageError) => void
  private readonly queue = new TaskQueue()
  private pending: { state: unknown; defaults: Shape } | undefined
  private cancelTimer: (() => void) | undefined

  constructor(save: Save, report: (error: StorageError) => void) {
    this.save = save
    this.report = report
  }

  copy(state: unknown, defaults: Shape): void {
    this.pending = { state, defaults }
    if ((this.save.journal.items.get('')?.length ?? 0) <= SMALL_COPY) void this.flush()
    else this.cancelTimer ??= startTimer(() => void this.flush(), DELAY_MS, true)
  }

  flush(): void | Promise<void> {
    this.cancelTimer?.()
    this.cancelTimer = undefined
    return this.queue.run(this.write())
  }

  private *write(): Task {
    const { pending, save } = this
    this.pending = undefined
    if (!pending) return
    try {
      // Reading first keeps it from overwriting a newer version, or what can't be read.
      if (save.backend.readAll || !save.journal.checkpoint) yield* save.read()
      if (save.journal.damage) yield* save.keys.rescue(save.journal.rawText)
      yield* save.restart(pending.state, pending.defaults)
    } catch (cause) {
      const code = cause instanceof StorageError ? cause.code : 'STORAGE_FAILED'
      this.report(
        new StorageError(code, `The change was saved, but a mirror could not be written: ${messageOf(cause)}`, {
          cause,
        }),
      )
    }
  }

  /** Rescues the mirror's text, since it may hold more than a damaged primary could give. */
  *rescue(): Task {
    const { save } = this
    yield* save.read()
    if (save.journal.items.has('')) yield* save.keys.rescue(save.journal.rawText)
  }

  /**
   * Clears the mirror after somebody else has cleared the primary, and copies the new save if one has been begun since.
   */
  *followClear({ save, defaults }: Primary): Task {
    yield* wait(this.clear())
    if (save.journal.checkpoint) this.copy(save.journal.state, defaults)
  }

  clear(): void | Promise<void> {
    this.pending = undefined
    return this.queue.run(this.save.clear())
  }
}
