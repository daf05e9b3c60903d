import type { StorageError } from '../../errors.js'
import type { SavedState } from '../format/records.js'
import { CLEARED } from '../format/suffixes.js'
import type { Save } from '../save.js'
import { type Task, wait } from '../task.js'
import { Mirror } from './mirror.js'

/** The mirrors of a save. They restore a primary that was lost, and never one that was cleared. */
export class Mirrors {
  private readonly all: readonly Mirror[]

  /** @param attempt Runs a task whose failure is only reported. */
  constructor(
    private readonly primary: Save,
    saves: readonly Save[],
    report: (error: StorageError) => void,
    private readonly attempt: (task: Task) => Task<unknown>,
  ) {
    this.all = saves.map((save) => new Mirror(save, report))
  }

  /** Those that are not blocked. */
  get saves(): Save[] {
    return this.all.filter(({ isBlocked }) => !isBlocked).map(({ save }) => save)
  }

  copy(saved: () => SavedState | undefined): void {
    for (const mirror of this.all) mirror.copy(saved())
  }

  /** A copy that is waiting must not overwrite a later one of another tab. */
  updatePending(saved: () => SavedState | undefined): void {
    for (const mirror of this.all) mirror.updatePending(saved)
  }

  *rescue(): Task {
    for (const mirror of this.all) yield* this.attempt(mirror.rescue())
  }

  /** The mirrors that an empty or damaged primary may be loaded from. There are none after a clear that was cut short. */
  *sources(): Task<readonly Mirror[]> {
    const { keys, stored } = this.primary
    if (!this.all.length || stored.exists || !(yield* wait(keys.get(CLEARED)))) return this.all
    yield* this.attempt(this.clear())
    return []
  }

  /** Notes in the primary's storage that the mirrors are to be cleared, in case this page doesn't get that far. */
  *announceClear(): Task {
    try {
      if (this.all.length) yield* wait(this.primary.keys.put(CLEARED, '{}'))
    } catch {
      // The storage is full or failing, which must not keep anything from being cleared.
    }
  }

  /** Throws the first failure, once it has tried them all. */
  *clear(): Task {
    if (!this.all.length) return
    yield* this.announceClear()
    const failures: unknown[] = []
    for (const mirror of this.all) {
      try {
        yield* mirror.clear()
      } catch (error) {
        failures.push(error)
      }
    }
    if (failures.length) throw failures[0]
    yield* wait(this.primary.keys.remove([CLEARED]))
  }

  /** Follows a clear that this page has not heard of, before another page can load the mirrors. */
  *followUnheardClear(): Task {
    if (this.all.length && this.primary.wasClearedUnheard?.()) yield* this.clear()
  }

  /** After the primary was lost: whether a mirror still has the save. Its copy is then brought up to date. */
  *hasSurvivor(): Task<boolean> {
    for (const mirror of this.all) {
      if (!(yield* mirror.hasCopy())) continue
      yield* wait(mirror.flush())
      return true
    }
    return false
  }

  *close(): Task {
    for (const mirror of this.all) {
      yield* wait(mirror.flush())
      mirror.save.close()
    }
  }
}
