import { startTimer } from '../store/platform.js'
import { LONG_TRAIL, SHORT_TRAIL } from './head.js'
import { QuietTimer } from './quiet-timer.js'
import type { Save } from './save.js'
import type { Task } from './task.js'

/** Compaction waits for a pause this long, by which time every tab has seen the entries that it folds. */
const QUIET_MS = 2000
/** A compactor that leaves its work undone for this long is frozen, or can't use the save. */
const PATIENCE_MS = 3000

interface Host {
  /** Whether the save was understood, and is still this store's. */
  mayRewrite(): boolean
  readAgain(): void
  runInTurn(task: Task): void
}

/** What is done to a save off the hot path: compacting it, and giving up on a gap in its journal or on its compactor. */
export class Upkeep {
  private readonly quiet = new QuietTimer(QUIET_MS, () => this.onQuiet())
  private readonly save: Save
  private readonly host: Host
  private cancelTakeOver: (() => void) | undefined

  constructor(save: Save, host: Host) {
    this.save = save
    this.host = host
  }

  /** Notes that the save has been written or read. */
  touch(): void {
    this.quiet.touch()
    if (this.save.isOverdue()) this.awaitCompactor()
  }

  stop(): void {
    this.quiet.cancel()
    this.cancelTakeOver?.()
  }

  private onQuiet(): void {
    const { journal } = this.save
    if (journal.hasGaps && journal.awaitsGaps) {
      journal.awaitsGaps = false
      this.host.readAgain()
    } else if (journal.isWorthCompacting || this.save.spares.stored.length) {
      this.awaitCompactor()
      this.host.runInTurn(this.tidyAfterPause())
    }
  }

  private *tidyAfterPause(): Task {
    yield* this.compact(SHORT_TRAIL)
    if (this.host.mayRewrite() && this.save.mayCompact) yield* this.save.removeSpares()
  }

  private awaitCompactor(): void {
    const { save } = this
    const { head, items } = save.journal
    if (save.role !== 'follower' || this.cancelTakeOver) return
    const { size } = items
    const onTime = () => {
      this.cancelTakeOver = undefined
      const isUndone = save.journal.head === head && save.journal.items.size >= size
      if (isUndone && save.role === 'follower' && this.host.mayRewrite()) save.backend.election!.takeOver()
    }
    this.cancelTakeOver = startTimer(onTime, PATIENCE_MS, false)
  }

  /** After other tabs' writes: compacts a journal that is too long, or that holds losses which only await this. */
  *compactIfDue(): Task {
    const { save } = this
    const losers = save.journal.steps.filter((step) => !step.patches)
    const isAwaited = save.role === 'compactor' && losers.length > 0 && losers.every(({ entry }) => entry.withdrawn)
    if (isAwaited || save.isOverdue()) yield* this.compact(LONG_TRAIL)
  }

  private *compact(trail: number): Task {
    const { save } = this
    const { journal } = save
    if (!this.host.mayRewrite() || !journal.isWorthCompacting || !save.mayCompact) return
    // The save's own defaults, since fields that were filled in are not saved before the next commit.
    yield* save.compact(journal.state, journal.documents().next().value.defaults, trail)
  }
}
