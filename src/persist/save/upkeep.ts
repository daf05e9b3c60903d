import { startTimer } from '../../platform.js'
import type { Entry } from '../format/records.js'
import { suffixFor } from '../format/suffixes.js'
import { LONG_TRAIL, SHORT_TRAIL } from '../journal/trail.js'
import { QuietTimer } from '../quiet-timer.js'
import type { Task } from '../task.js'
import { isOverdue } from './limits.js'
import type { Save } from './save.js'

/** Compaction waits for a pause this long, by which time every tab has seen the entries that it folds. */
const QUIET_MS = 2000
/** A compactor that leaves its work undone for this long is frozen, or can't use the save. */
const PATIENCE_MS = 3000

interface Host {
  /** Whether the save was understood, and is still this store's. */
  mayRewrite(): boolean
  readAgain(): void
  runInTurn(task: Task): void
  onUnreported(losses: readonly Entry[]): void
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
    // Only an overdue journal shows that the compactor is stuck. Otherwise it is just waiting for a pause.
    if (isOverdue(this.save)) this.awaitCompactor()
    else this.stopAwaiting()
  }

  stop(): void {
    this.quiet.cancel()
    this.stopAwaiting()
  }

  private stopAwaiting(): void {
    this.cancelTakeOver?.()
    this.cancelTakeOver = undefined
  }

  private onQuiet(): void {
    const { journal } = this.save
    if (journal.hasGaps && journal.awaitsGaps) {
      journal.giveUpOnGaps()
      this.host.readAgain()
    } else if (journal.items.size && !journal.items.has('')) {
      this.host.runInTurn(this.removeLeftovers())
    } else if (journal.isWorthCompacting || this.save.spares.areUntidy) {
      this.awaitCompactor()
      this.host.runInTurn(this.tidyAfterPause())
    }
  }

  /** Removes the entries of a save whose checkpoint alone was removed, as by `localStorage.removeItem(name)`. */
  private *removeLeftovers(): Task {
    const { save } = this
    if (save.journal.items.has('') || !this.host.mayRewrite() || !(yield* save.hasSameCheckpoint())) return
    yield* save.spares.remove(save.journal.suffixes)
    save.spares.forget()
  }

  /** The losses that their writers will report once a checkpoint confirms them. */
  private get doubted(): Entry[] {
    return this.save.journal.decisions
      .map((decision) => decision.entry)
      .filter((entry) => entry.withdrawn && !entry.reported)
  }

  private *tidyAfterPause(): Task {
    const { save } = this
    const doubted = new Set(this.doubted.map(suffixFor))
    yield* this.compact(SHORT_TRAIL)
    if (!save.journal.head || !this.host.mayRewrite() || !save.mayCompact || !(yield* save.hasSameCheckpoint())) return
    const orphans = save.spares.unreported().filter((entry) => !doubted.has(suffixFor(entry)))
    this.host.onUnreported(orphans)
    save.spares.noteReported(orphans)
    if (!save.spares.owed.every(save.spares.isUnreported)) yield* save.compact(SHORT_TRAIL)
    yield* save.spares.thin()
    if (doubted.size) this.quiet.touch()
  }

  /** Takes the compactor's lock if that tab has still done nothing after `PATIENCE_MS`. */
  private awaitCompactor(): void {
    const { save } = this
    const { head, items } = save.journal
    if (save.role !== 'follower' || this.cancelTakeOver) return
    const { size } = items
    const onTime = () => {
      this.cancelTakeOver = undefined
      const isUndone = save.journal.head === head && save.journal.items.size >= size
      if (isUndone && this.host.mayRewrite()) save.backend.election!.takeOver()
    }
    this.cancelTakeOver = startTimer(onTime, PATIENCE_MS, false)
  }

  /** After other tabs' writes: compacts a journal that is too long, or that holds losses which only await this. */
  *compactIfDue(): Task {
    const { save } = this
    const isAwaited = save.role === 'compactor' && this.doubted.length > 0
    if (isAwaited || isOverdue(save)) yield* this.compact(LONG_TRAIL)
  }

  private *compact(trail: number): Task {
    const { save } = this
    const { journal } = save
    if (!this.host.mayRewrite() || !journal.isWorthCompacting || !save.mayCompact) return
    yield* save.compact(trail)
  }
}
