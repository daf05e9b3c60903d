import { startTimer } from '../../../platform.js'
import type { Patch } from '../../../types.js'
import { type EntryId, type Vector, includes } from '../../format/records.js'
import { suffixFor } from '../../format/suffixes.js'
import type { StoredEntry } from '../../pending/entries.js'
import type { OwnCommit } from '../../save.js'
import type { Parts } from './parts.js'
import { type Pending, entryOf } from './records.js'

/** A loss is left to its own tab for this long. */
const ORPHAN_MS = 2500

/**
 * Chooses the one tab that hands each loss of the log to its session. That tab holds a lock for the loss's writer until
 * the log says that it has been reported.
 */
export class Reports {
  /** This tab's commits, while they are pending or their loss is unreported. */
  private readonly own = new Map<string, OwnCommit>()
  /** For each writer, the last commit whose loss is known to have been reported. */
  private readonly told: Vector = {}
  /** The writers whose losses are being seen to, each with what frees its lock once they have been reported. */
  private readonly busy = new Map<string, (() => void) | undefined>()
  private isStopped = false

  /** @param wake Has `news` stored, after a read of the log if that is asked for. It gives `false` if the read has failed. */
  constructor(
    private readonly parts: Parts,
    private readonly wake: (read?: 'fetch') => Promise<boolean>,
  ) {}

  private get owedByLog(): readonly StoredEntry[] {
    return this.parts.replica.log?.confirmed.tally.owed ?? []
  }

  private get untold(): StoredEntry[] {
    return [...this.parts.replica.whenLost.owed, ...this.owedByLog].filter((loss) => !includes(this.told, loss))
  }

  /** What has been reported, if the log still owes some of that. */
  get news(): Vector | undefined {
    return this.owedByLog.some((loss) => includes(this.told, loss)) ? { ...this.told } : undefined
  }

  watch(entry: Pending, patches: readonly Patch[]): void {
    this.own.set(suffixFor(entry), { label: entry.label, patches })
  }

  noteSettled(entries: readonly EntryId[]): void {
    const untold = new Set(this.untold.map(suffixFor))
    for (const suffix of entries.map(suffixFor)) if (!untold.has(suffix)) this.own.delete(suffix)
  }

  noteTold(told: Vector): void {
    for (const writer in told) this.told[writer] = Math.max(this.told[writer] ?? 0, told[writer]!)
    void this.wake()
  }

  /** Called after the log has been read or written. */
  review(): void {
    if (!this.news) this.releaseLocks()
    const untold = this.isStopped ? [] : this.untold
    for (const loss of untold) {
      const { writer } = loss
      if (this.busy.has(writer)) continue
      this.busy.set(writer, undefined)
      const isOwn = this.own.has(suffixFor(loss))
      // Another tab's later losses have not had their time yet.
      const last = isOwn ? Infinity : untold.findLast((other) => other.writer === writer)!.number
      const seeTo = async () => {
        await this.parts.tabs.exclusively(`report ${writer}`, () => this.report(writer, last))
        this.busy.delete(writer)
        void this.wake()
      }
      if (isOwn) void seeTo()
      else startTimer(seeTo, ORPHAN_MS, false)
    }
  }

  private async report(writer: string, last: number): Promise<void> {
    const { replica, tabs, spec, onLoss } = this.parts
    if (this.isStopped || !(await this.wake('fetch')) || this.isStopped) return
    const losses = this.untold.filter((loss) => loss.writer === writer && loss.number <= last)
    if (!losses.length) return
    await new Promise<void>((release) => {
      for (const loss of losses) {
        const own = this.own.get(suffixFor(loss))
        const onReported = () => {
          this.own.delete(suffixFor(loss))
          this.noteTold({ [writer]: loss.number })
          if (loss === losses.at(-1)) this.busy.set(writer, release)
        }
        onLoss(own ? { own, onReported } : { orphan: entryOf(loss, spec.codec), onReported })
      }
    })
    // The log has gone, or is a newer release's, so it can't have been told.
    if (!replica.log || replica.whenLost.owed.length) tabs.announceTold(this.told)
  }

  /** What is not reported yet stays in the log, for another tab or the next load. */
  stop(): void {
    this.isStopped = true
  }

  releaseLocks(): void {
    for (const release of this.busy.values()) release?.()
  }
}
