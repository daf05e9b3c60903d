import { LONG_TRAIL, SHORT_TRAIL } from './head.js'
import { QuietTimer } from './quiet-timer.js'
import type { Save } from './save.js'
import type { Task } from './task.js'

/** Compaction waits for a pause this long, by which time every tab has seen the entries that it folds. */
const QUIET_MS = 2000

interface Host {
  /** Whether the save was understood, and is still this store's. */
  mayRewrite(): boolean
  readAgain(): void
  runInTurn(task: Task): void
}

/** What is done to a save off the hot path: compacting it, and giving up on a gap in its journal. */
export class Upkeep {
  readonly quiet = new QuietTimer(QUIET_MS, () => this.onQuiet())
  private readonly save: Save
  private readonly host: Host

  constructor(save: Save, host: Host) {
    this.save = save
    this.host = host
  }

  private onQuiet(): void {
    const { journal } = this.save
    if (journal.hasGaps && journal.awaitsGaps) {
      journal.awaitsGaps = false
      this.host.readAgain()
    } else if (journal.isWorthCompacting) {
      this.host.runInTurn(this.compact(SHORT_TRAIL))
    }
  }

  *compact(trail = LONG_TRAIL): Task {
    const { save } = this
    const { journal } = save
    if (!this.host.mayRewrite() || !journal.isWorthCompacting || !save.mayCompact) return
    // The save's own defaults, since fields that were filled in are not saved before the next commit.
    yield* save.compact(journal.state, journal.documents().next().value.defaults, trail)
  }
}
