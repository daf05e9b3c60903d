import type { SavedState } from '../format/records.js'
import { CLEARED } from '../format/suffixes.js'
import type { Save } from '../save/save.js'
import { type Task, wait } from '../task.js'
import type { Mirror } from './mirror.js'

/** The mirrors of a save. They restore a primary that was lost, and never one that was cleared. */
export class Mirrors {
  readonly all: readonly Mirror[]
  private readonly primary: Save
  private readonly tidy: (task: Task) => Task

  /** @param tidy Runs a task whose failure is only reported. */
  constructor(primary: Save, all: readonly Mirror[], tidy: Mirrors['tidy']) {
    this.primary = primary
    this.all = all
    this.tidy = tidy
  }

  copy(saved: () => SavedState): void {
    for (const mirror of this.all) mirror.copy(saved())
  }

  *rescue(): Task {
    for (const mirror of this.all) yield* this.tidy(mirror.rescue())
  }

  /** The mirrors that an empty or damaged primary may be loaded from. There are none after a clear that was cut short. */
  *sources(): Task<readonly Mirror[]> {
    const { keys, journal } = this.primary
    if (!this.all.length || journal.items.has('') || !(yield* keys.get(CLEARED))) return this.all
    yield* this.tidy(this.clear())
    return []
  }

  /** Notes in the primary's storage that the mirrors are to be cleared, in case this page doesn't get that far. */
  *announceClear(): Task {
    try {
      if (this.all.length) yield* this.primary.keys.put(CLEARED, '{}')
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
    yield* this.primary.keys.remove([CLEARED])
  }

  /** A page gets no event for its own `localStorage.clear()`, so this looks for one before another can load the mirrors. */
  *followUnheardClear(): Task {
    const { isMerged, journal, keys } = this.primary
    if (this.all.length && isMerged && journal.items.has('') && !(yield* keys.get(''))) yield* this.clear()
  }

  /** After the primary was lost: whether a mirror still has the save. Its copy is then brought up to date. */
  *hasSurvivor(): Task<boolean> {
    for (const mirror of this.all) {
      if (!(yield* mirror.read()) || !mirror.hasCopy) continue
      yield* wait(mirror.flush())
      return true
    }
    return false
  }
}
