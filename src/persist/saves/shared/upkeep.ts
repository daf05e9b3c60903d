import type { Entry } from '../../format/records.js'
import { suffixFor } from '../../format/suffixes.js'
import type { Journal } from '../../journal/journal.js'
import { LONG_TRAIL, SHORT_TRAIL } from '../../journal/trail.js'
import type { SaveHost } from '../../save.js'
import type { WebKeys } from '../../storages/web-storage.js'
import type { Task } from '../../task.js'
import { Alarm, QuietTimer } from '../../timers.js'
import { type JournalSave, PAUSE_MS } from '../journal-save.js'
import type { Races } from './races.js'
import type { Spares } from './spares.js'

/** A compactor that leaves its work undone for this long is frozen, or can't use the save. */
const PATIENCE_MS = 3000

/** What is done to a shared save between commits: compacting it, and giving up on a gap or on the compactor. */
export class Upkeep {
  private readonly journal: Journal = this.save.stored
  private readonly pause = new QuietTimer(PAUSE_MS, () => this.onPause())
  private readonly patience = new Alarm(() => this.takeOverIfStuck())
  /** The journal as it was when this tab began to wait for the compactor. */
  private awaited: Pick<Journal, 'head'> & { size: number } = { head: undefined, size: 0 }

  constructor(
    private readonly save: JournalSave<WebKeys>,
    private readonly spares: Spares,
    private readonly races: Races,
    private readonly host: SaveHost,
  ) {}

  /** Notes that the save has been written or read. */
  touch(): void {
    this.pause.touch()
    // Only an overdue journal shows that the compactor is stuck. Otherwise it is just waiting for a pause.
    if (this.journal.isOverdue()) this.awaitCompactor()
    else this.patience.cancel()
  }

  stop(): void {
    this.pause.cancel()
    this.patience.cancel()
  }

  /** Compacts a journal that other tabs have made too long, or that holds losses which only await this. */
  *afterRead(): Task {
    const isAwaited = this.save.keys.role === 'compactor' && this.doubted.length > 0
    try {
      if (isAwaited || this.journal.isOverdue()) yield* this.compact(LONG_TRAIL)
    } finally {
      this.touch()
    }
  }

  private onPause(): void {
    const { journal, host } = this
    if (journal.hasGaps && journal.awaitsGaps) {
      journal.giveUpOnGaps()
      host.onNews()
    } else if (journal.items.size && !journal.exists) {
      host.tidy(this.removeLeftovers())
    } else if (journal.isWorthCompacting || this.spares.areUntidy) {
      this.awaitCompactor()
      host.tidy(this.tidyAfterPause())
    }
  }

  /** Removes the entries of a save whose checkpoint alone was removed, as by `localStorage.removeItem(name)`. */
  // oxlint-disable-next-line require-yield
  private *removeLeftovers(): Task {
    const { journal, spares } = this
    if (journal.exists || !this.host.mayCompact() || !spares.hasSameCheckpoint()) return
    spares.remove(journal.suffixes)
    spares.forget()
  }

  /** The losses that their writers will report once a checkpoint confirms them. */
  private get doubted(): Entry[] {
    return this.journal.decisions.map(({ entry }) => entry).filter((entry) => entry.withdrawn && !entry.reported)
  }

  private get mayCompact(): boolean {
    return this.host.mayCompact() && !this.journal.hasGaps && this.save.keys.role !== 'follower'
  }

  private *compact(trail: number): Task {
    if (this.mayCompact && this.journal.isWorthCompacting) yield* this.save.compact(trail)
  }

  private *tidyAfterPause(): Task {
    const { spares } = this
    const doubted = new Set(this.doubted.map(suffixFor))
    yield* this.compact(SHORT_TRAIL)
    if (!this.journal.head || !this.mayCompact || !spares.hasSameCheckpoint()) return
    const unreported = spares.unreported().filter((entry) => !doubted.has(suffixFor(entry)))
    for (const orphan of unreported) if (!this.races.isOwn(orphan)) this.host.onLoss({ orphan })
    spares.noteReported(unreported)
    if (!spares.owed.every(spares.isUnreported)) yield* this.save.compact(SHORT_TRAIL)
    spares.thin()
    if (doubted.size) this.pause.touch()
  }

  private awaitCompactor(): void {
    if (this.save.keys.role !== 'follower' || this.patience.isSet) return
    this.awaited = { head: this.journal.head, size: this.journal.items.size }
    this.patience.set(PATIENCE_MS)
  }

  private takeOverIfStuck(): void {
    const { head, items } = this.journal
    const isUndone = head === this.awaited.head && items.size >= this.awaited.size
    if (isUndone && this.host.mayCompact()) this.save.keys.election!.takeOver()
  }
}
