import { encode } from '../../../codec/codec.js'
import type { Checkpoint, JournalHead } from '../../format/records.js'
import { CLEARED, SOLE_WRITER } from '../../format/suffixes.js'
import { RESERVE } from '../../format/text.js'
import type { Decision } from '../../journal/fold.js'
import { compactedHead, restartedHead } from '../../journal/head.js'
import { SHORT_TRAIL } from '../../journal/trail.js'
import type { Addition, Contents, OwnCommit, Release, Save, SaveEvent } from '../../save.js'
import type { Backend } from '../../storages/backend.js'
import { type Task, wait } from '../../task.js'
import { QuietTimer } from '../../timers.js'
import { JournalSave, LARGE_ENTRY, PAUSE_MS, type Way, type Write, firstThatFits } from '../journal-save.js'

/** A compaction that has found no room is tried again with one commit in this many, since each try is slow. */
const RETRY_ENTRIES = 32

/** A sole writer loses no race, but it passes on the losses that a checkpoint lists from a time when tabs shared it. */
const isStillOwed = () => true

/** A save with one writer at a time: IndexedDB, a file, or three methods. The storage refuses a write on a stale view. */
export class SoleSave extends JournalSave<Backend> implements Save {
  readonly address = this.keys.address
  readonly isReadBeforeWrite = true
  /** A file is JSON from end to end. */
  readonly holdsRescued = !this.keys.hasNoJournal
  private readonly pause = new QuietTimer(PAUSE_MS, () => this.onPause())

  get waitsFor(): Save['waitsFor'] {
    return this.keys.isAsync ? 'everything' : 'nothing'
  }

  get needsRewrite(): boolean {
    const { stored, keys } = this
    return this.isOlderFormat || !!keys.isInDoubt || (!!stored.checkpoint && !stored.head && !keys.hasNoJournal)
  }

  lock(): Promise<Release> | undefined {
    return this.keys.isAsync ? (this.keys.lock?.() ?? Promise.resolve(() => {})) : undefined
  }

  *read(): Task<SaveEvent | undefined> {
    const { stored, keys } = this
    const items = yield* wait(keys.readAll())
    const { exists, checkpoint, head } = stored
    // A checkpoint that was too new to read is tried again, so that it throws again.
    if (!items && (!exists || checkpoint || stored.damage)) return undefined
    const patches = stored.update(items ?? new Map(stored.items))
    const isReborn = head && stored.head && stored.head.birth !== head.birth
    if (!exists || (stored.exists && !isReborn)) return this.eventOf(patches, checkpoint)
    return { type: keys.wasLost() && !(yield* this.isBeingCleared()) ? 'lost' : 'cleared' }
  }

  /** The journal has taken in that the save has gone, so a failure here must not cost that event. */
  private *isBeingCleared(): Task<boolean> {
    try {
      return !!(yield* wait(this.keys.get(CLEARED)))
    } catch {
      return false
    }
  }

  *append(addition: Addition): Task {
    if (this.keys.hasNoJournal || !this.stored.checkpoint)
      return yield* this.replace(this.contentsAfter(addition), addition.commit)
    yield* firstThatFits(this.waysToAppend(this.nextWrite(SOLE_WRITER, addition)))
    this.watch(addition.commit)
  }

  private watch(own: OwnCommit): void {
    this.keys.ifOverwritten?.(() => this.host!.onLoss({ own }))
    this.pause.touch()
  }

  private waysToAppend(write: Write): Way[] {
    const { stored, keys } = this
    const { length } = stored.items.get('')!
    if (length <= (keys.wholeUpTo ?? -1)) return [() => this.asCheckpoint(write)]
    // Room is not as short here as in Web Storage, so a large save is rewritten once for each half that it grows by.
    const isOverdue = (addedSize: number) => stored.isOverdue(addedSize, length / 2)
    const hasJustFailed =
      isOverdue(0) && write.text.length <= LARGE_ENTRY && write.decision.entry.number % RETRY_ENTRIES > 0
    const { ways, mayBeEntry } = this.waysFor(write, !hasJustFailed && isOverdue(write.text.length))
    if (keys.freeReserve) ways.push((refusal) => this.inReserve(write, mayBeEntry, refusal))
    else if (stored.decisions.length) ways.push(() => this.afterCompaction(write))
    return ways
  }

  /** For data that this commit or an earlier one has deleted. Only a checkpoint frees that, but an entry will do for now. */
  private *inReserve(write: Write, mayBeEntry: boolean, refusal: unknown): Task {
    const { stored, spec } = this
    const size = encode(write.addition.before, spec.codec).length
    const isMostlyDeleted = size < (stored.items.get('')!.length + stored.size) / 2
    if (!isMostlyDeleted && encode(write.addition.after, spec.codec).length >= size) throw refusal
    yield* wait(this.keys.freeReserve!())
    const asCheckpoint = () => (isMostlyDeleted ? this.afterCompaction(write) : this.asCheckpoint(write))
    yield* firstThatFits(mayBeEntry ? [asCheckpoint, () => this.asEntry(write)] : [asCheckpoint])
  }

  *replace(contents: Contents, commit?: OwnCommit): Task {
    const { hasNoJournal } = this.keys
    const journal = hasNoJournal ? undefined : restartedHead(this.stored, undefined, isStillOwed)
    yield* this.putCheckpoint({ ...contents, version: this.spec.version, journal }, !hasNoJournal)
    if (commit) this.watch(commit)
  }

  protected headAfter(decisions: readonly Decision[]): JournalHead {
    return compactedHead(this.stored, decisions, 0, isStillOwed)
  }

  protected *putEntry(suffix: string, text: string): Task {
    yield* wait(this.keys.put(suffix, text))
  }

  protected *putCheckpoint(checkpoint: Checkpoint, wantsReserve: boolean): Task {
    let text = this.textOf(checkpoint, wantsReserve)
    // Without entries, there is nothing that the spaces could make room for.
    if (wantsReserve && text.length <= (this.keys.wholeUpTo ?? -1)) text = text.slice(0, -RESERVE.length)
    yield* wait(this.keys.put('', text))
    this.stored.replace(checkpoint, text)
    try {
      yield* this.removeCovered()
    } catch {
      // The checkpoint includes the entries that could not be removed, so they do no harm, and go after the next pause.
    }
  }

  private *removeCovered(): Task {
    const { covered } = this.stored
    if (covered.length) yield* wait(this.keys.remove(covered))
    for (const suffix of covered) this.stored.noteRemoved(suffix)
  }

  // oxlint-disable-next-line require-yield
  *afterRead(isNews: boolean): Task {
    if (isNews) this.pause.touch()
  }

  private onPause(): void {
    if (this.stored.isWorthCompacting || this.stored.covered.length) this.host!.tidy(this.tidy())
  }

  private *tidy(): Task {
    if (!this.host!.mayCompact()) return
    yield* this.stored.isWorthCompacting ? this.compact(SHORT_TRAIL) : this.removeCovered()
  }

  *clear(): Task {
    yield* wait(this.keys.clear())
    this.stored.update(new Map())
  }

  close(): void {
    this.pause.cancel()
    this.keys.close?.()
  }
}
