// The reads and writes that keep a replica and IndexedDB in step. Its caller runs one at a time.
import { encode } from '../../../codec/codec.js'
import { now } from '../../../platform.js'
import { isEqual } from '../../../value/equal.js'
import { isFull, saveChangedError, storageError } from '../../faults.js'
import type { SavedState, Vector } from '../../format/records.js'
import { isAbandoned } from '../../pending/parts.js'
import { Checkpoints } from './checkpoints.js'
import { type Applied, type Confirmed, advanced } from './confirmed.js'
import { isOwnRevision, nextEpoch, revisionOf } from './epochs.js'
import type { Contents, Expected, Top } from './log-store.js'
import { type Batch, Log } from './log.js'
import type { Parts } from './parts.js'
import { expectedOf, readContents } from './reading.js'
import {
  type Head,
  type Line,
  NO_TALLY,
  type Pending,
  type Tally,
  readHead,
  readPending,
  writeLine,
  writeMovedText,
} from './records.js'
import type { Takeover } from './takeover.js'

const COMPACTION_RETRY_MS = 10_000

const topOf = ({ head, confirmed }: Log): Top => ({
  revision: revisionOf(head.epoch),
  text: writeMovedText(confirmed.saved.version, head),
})

export class Transfer {
  private readonly checkpoints = new Checkpoints(this.parts.store, this.parts.spec.codec)
  private compaction: { isWanted: boolean; readonly done: Promise<void> } | undefined
  /** After a compaction that was put off or has failed, the next one waits until then. */
  private compactsAt = 0

  constructor(
    private readonly parts: Parts,
    private readonly takeover: Takeover | undefined,
  ) {}

  /** Reads what other tabs have written. */
  async fetch(): Promise<void> {
    const { replica } = this.parts
    const { log } = replica
    if (!log) return this.readWhole()
    const { text, batches } = await this.parts.store.readAfter(log.confirmed)
    const head = readHead(text)
    if (head?.epoch !== log.confirmed.epoch || head.since > log.position) return this.readWhole()
    try {
      replica.read(batches)
    } catch {
      return this.readWhole()
    }
    log.moveHead(head)
  }

  /** Begins a blank save if there is none, so that the first commit has an epoch to be made in. */
  private async readWhole(): Promise<void> {
    const { replica, store, spec, outbox } = this.parts
    for (;;) {
      const contents = await store.readAll()
      const expected = expectedOf(contents)
      const { foreign } = replica
      if (foreign && !foreign.isInLocalStorage && isEqual(foreign.expected, expected)) return
      const source = readContents(contents, store.name, spec)
      const blank = source instanceof Log && source.confirmed.tally.isBlank ? source.confirmed : undefined
      // What localStorage has after a clear is from a tab that could not be locked, and holds the cleared data.
      const wasCleared = blank ? blank.tally.wasCleared : (!source && isOwnRevision(contents.revision)) || undefined
      const items = (!source || blank) && !wasCleared ? this.takeover?.findOld() : undefined
      if (items) return replica.load({ items, expected, known: blank, isInLocalStorage: true })
      const isOutdated = blank && this.hasOtherDefaults(blank.saved) && !outbox?.list().length
      if (source instanceof Log && !isOutdated) this.dropAbandoned(source, contents)
      if (source && !isOutdated) return replica.load(source)
      // A browser that is killed may bring the old save back in localStorage, so the blank one says that it is dealt with.
      const { position = 0, tally = { ...NO_TALLY, source: wasCleared && this.takeover?.source } } = blank ?? {}
      const saved = { version: spec.version, defaults: {}, state: spec.defaults }
      if (await this.begin({ position, saved, tally: { ...tally, isBlank: true, wasCleared } }, expected)) return
    }
  }

  /** A first commit can carry the difference, but that may be large. So a page that loads puts its own in their place. */
  private hasOtherDefaults({ version, state }: SavedState): boolean {
    const { spec, replica } = this.parts
    // The texts are compared, since an instance of a class equals only itself.
    return (
      version < spec.version || (!replica.hasLoaded && encode(state, spec.codec) !== encode(spec.defaults, spec.codec))
    )
  }

  /** Writes the checkpoint of a new epoch. Gives `false` if the save is not as expected. */
  private async begin(start: Omit<Confirmed, 'epoch'>, expected: Expected): Promise<boolean> {
    const confirmed = { ...start, epoch: nextEpoch(expected) }
    const trail = { start: confirmed.position, lines: [] }
    const head = await this.checkpoints.write(confirmed, trail, expected)
    if (!head) return false
    this.parts.replica.load(new Log(head, confirmed, trail, this.parts.spec))
    this.parts.tabs.announceRewrite()
    return true
  }

  /** Deletes what a tab has left behind that died while it wrote. That may be data which has been cleared since. */
  private dropAbandoned(log: Log, { parts, batches }: Contents): void {
    const { id, epoch } = log.head
    const hasStrays = parts.some(([its]) => its !== id && isAbandoned(its)) || batches.some(([its]) => its !== epoch)
    if (hasStrays) this.parts.store.settle(topOf(log), log.head).catch(() => {})
  }

  /**
   * Stores the commits that are pending now.
   * @param told Gives the reports that the log has yet to be told of.
   * @param held A commit that no store shows. It is refused rather than stored as lost.
   */
  async flush(told: () => Vector | undefined, held?: Pending): Promise<void> {
    const { replica } = this.parts
    for (;;) {
      const { log } = replica
      const lines = log ? [...replica.plan.lines] : []
      const isHeld = ({ commit }: Line) => commit!.writer === held!.writer && commit!.number === held!.number
      if (held && !lines.some((line) => isHeld(line) && !line.race?.hasLost)) throw saveChangedError()
      const reports = log && told()
      if (reports) lines.push({ position: log.position + lines.length + 1, patches: [], applied: [], told: reports })
      if (!lines.length) return
      if (await this.append(log!, lines)) return
      this.parts.tabs.askForWay('batch')
      await this.fetch()
    }
  }

  /** Gives `false` if another tab has written first. */
  private async append(log: Log, lines: readonly Applied[]): Promise<boolean> {
    const { checkpoints } = this
    const { replica, store, tabs, spec } = this.parts
    const { plan } = replica
    const { state } = plan
    const { epoch } = log.confirmed
    let batches: Batch[] = [[log.position + 1, lines.map((line) => writeLine(epoch, line, spec.codec)).join('\n')]]
    let head: Head | undefined
    try {
      head = await store.append(epoch, batches[0]!)
    } catch (error) {
      if (!isFull(error)) throw error
      const outcome = advanced(log.confirmed, lines, state)
      await this.stopCompacting()
      await checkpoints.makeRoomFor(outcome)
      head = await checkpoints.write(outcome, log.trailUpTo(outcome.position, lines), {
        ...topOf(log),
        end: log.confirmed,
      })
      if (!head) throw error
      batches = []
    }
    if (!head) return false
    replica.confirm(plan, batches, lines, state)
    log.moveHead(head)
    tabs.announceWrite()
    if (!this.compaction && log.isOverdue && now() >= this.compactsAt) this.startCompacting(log)
    return true
  }

  /** It runs beside the reads and writes, and no commit depends on it. */
  private startCompacting(log: Log): void {
    const done = this.compact(log)
      .catch((cause) => this.parts.onError(storageError(cause, 'the save stays as it was, untidied')))
      .finally(() => (this.compaction = undefined))
    this.compaction = { isWanted: true, done }
  }

  private async compact(log: Log): Promise<void> {
    const { store, replica, outbox, spec } = this.parts
    this.compactsAt = now() + COMPACTION_RETRY_MS
    const others = (await store.listParts()).filter((id) => id !== log.head.id)
    // Another tab is at it, or has just finished.
    if (!others.every(isAbandoned)) return
    if (others.length) await store.settle(topOf(log), log.head)
    const pending = (outbox?.list() ?? []).flatMap((stored) => readPending(stored, spec.codec) ?? [])
    const bases = pending.filter(({ epoch }) => epoch === log.head.epoch).map(({ base }) => base)
    const since = log.keptSince(bases.reduce((oldest, base) => Math.min(oldest, base), Infinity))
    const isWanted = () => this.compaction!.isWanted && replica.log === log
    const head = await this.checkpoints.write(log.confirmed, log.trailUpTo(since), topOf(log), isWanted)
    this.compactsAt = 0
    if (head) log.moveHead(head)
  }

  async stopCompacting(): Promise<void> {
    if (this.compaction) this.compaction.isWanted = false
    await this.compaction?.done
  }

  /** Replaces the save, pending commits and all, by one that was made of what the store shows. */
  async replace(saved: Confirmed['saved'], inherited: Partial<Tally> | undefined): Promise<void> {
    const { replica } = this.parts
    await this.stopCompacting()
    if (replica.log) await this.fetch()
    if (replica.isShown && (await this.replaceShown(saved, inherited))) return
    // A migration takes so long that a tab which keeps on writing would be ahead of each try.
    this.parts.tabs.askForWay('rewrite')
    if (replica.foreign && !replica.foreign.isInLocalStorage) await this.parts.tabs.keepOutOthers()
    await this.fetch()
    throw saveChangedError()
  }

  private replaceShown(saved: Confirmed['saved'], inherited: Partial<Tally> | undefined): Promise<boolean> {
    const { replica } = this.parts
    const { log, foreign } = replica
    const { position = 0, tally = NO_TALLY } = (log ? replica.plan.outcome : foreign!.known) ?? {}
    const expected = log ? { ...topOf(log), end: log.confirmed } : foreign!.expected
    const owed = [...tally.owed, ...(inherited?.owed ?? [])]
    return this.begin({ position, saved, tally: { ...tally, ...inherited, owed, isBlank: undefined } }, expected)
  }
}
