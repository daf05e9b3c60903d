import { now } from '../../../platform.js'
import { type Entry, inRanges, includes } from '../../format/records.js'
import { suffixFor } from '../../format/suffixes.js'
import type { Journal } from '../../journal/journal.js'
import { isForgotten } from '../../journal/writers.js'
import type { OwnCommit, SaveHost } from '../../save.js'
import type { Role } from '../../storages/election.js'
import type { WebKeys } from '../../storages/web-storage.js'
import { Alarm } from '../../timers.js'
import type { Spares } from './spares.js'

interface Watched {
  readonly entry: Entry
  readonly own: OwnCommit
  /** When this tab first found that it had lost. */
  lostAt?: number | undefined
  isWithdrawn?: boolean
}

/**
 * A checkpoint that is still on its way may hold a commit that has lost here, and then that commit stays. So a loss is
 * final once the compactor's checkpoint confirms it, or else after this many milliseconds.
 */
const DOUBT_MS: Record<Role, number> = { compactor: 0, any: 1000, follower: 10_000 }

/** Watches this tab's commits for as long as another tab's could still turn out to have come first. */
export class Races {
  private readonly watched = new Map<string, Watched>()
  private readonly writers = new Set<string>()
  private readonly nextLook = new Alarm(this.host.onNews, true)

  constructor(
    private readonly keys: WebKeys,
    private readonly journal: Journal,
    private readonly spares: Spares,
    private readonly host: SaveHost,
  ) {}

  watch(entry: Entry, own: OwnCommit): void {
    this.watched.set(suffixFor(entry), { entry, own })
    this.writers.add(entry.writer)
    for (const [suffix, { lostAt }] of this.watched) {
      if (lostAt !== undefined || this.spares.knows(suffix)) return
      this.watched.delete(suffix)
    }
  }

  /** Stops watching. A loss that is not final yet stays in the storage, where another tab or the next load finds it. */
  forget(): void {
    this.nextLook.cancel()
    this.watched.clear()
  }

  loseAll(): void {
    for (const { own } of this.watched.values()) this.host.onLoss({ own })
    this.forget()
  }

  /**
   * Tells the host, once, of each commit that the save as just read has lost for good.
   * @param isUnreadable Whether the save is now of a newer version, so that only its keys can be seen.
   */
  findLosses(isUnreadable = false): void {
    const { decisions, head, items, damage, hasGaps } = this.journal
    const { role } = this.keys
    // Damage is reported for the save as a whole, not as lost races. A gap will soon be closed, or count as damage.
    if (damage || (hasGaps && !isUnreadable)) return
    const winners = new Set(decisions.filter(({ patches }) => patches).map(({ entry }) => suffixFor(entry)))
    const time = now()
    let nextLookMs = Infinity
    for (const [suffix, commit] of this.watched) {
      const { entry, own } = commit
      const isCovered = head !== undefined && includes(head.covers, entry)
      if (isCovered ? !inRanges(head.lost, entry) : winners.has(suffix) && !isUnreadable) {
        commit.lostAt = undefined
        continue
      }
      const isStored = items.has(suffix)
      // The entry is gone because a newer version migrated it, or an old checkpoint includes it. It did not lose.
      const isSuperseded = isUnreadable || (head && isForgotten(head, entry.writer))
      if (!isStored && isSuperseded && !commit.isWithdrawn) {
        this.watched.delete(suffix)
        continue
      }
      const isConfirmed = isCovered && role === 'follower'
      const leftMs = isConfirmed ? 0 : (commit.lostAt ??= time) + DOUBT_MS[isUnreadable ? 'any' : role] - time
      const isFinal = leftMs <= 1
      // Under a newer version the entry is marked only when the loss is final, since that version may yet migrate it.
      if (isStored && (isFinal || !(commit.isWithdrawn || isUnreadable))) {
        commit.isWithdrawn = true
        this.spares.withdraw(entry, isFinal)
      }
      if (isFinal) {
        this.watched.delete(suffix)
        this.host.onLoss({ own })
      } else {
        nextLookMs = Math.min(nextLookMs, leftMs)
      }
    }
    // Another tab may have put back an older text of a loss, without the mark that says it was reported.
    for (const entry of this.spares.unreported())
      if (this.isOwn(entry) && !this.watched.has(suffixFor(entry))) this.spares.withdraw(entry, true)
    this.nextLook.cancel()
    if (nextLookMs < Infinity) this.nextLook.set(nextLookMs)
  }

  /** An empty entry is no commit. It stands for a checkpoint, and whoever finds it lost reports that. */
  isOwn({ writer, patches }: Entry): boolean {
    return this.writers.has(writer) && patches.length > 0
  }
}
