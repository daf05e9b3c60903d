// A tab with a stale view may overwrite a checkpoint. So the entries that a checkpoint includes are kept for a while,
// as spares that can be put back.
import type { CodecOptions } from '../../../codec/codec.js'
import { isFull } from '../../faults.js'
import { type Entry, type EntryId, idsIn, inRanges, includes, withoutValues } from '../../format/records.js'
import { parseSuffix, suffixFor } from '../../format/suffixes.js'
import { epochOf, writeEntry } from '../../format/text.js'
import type { Journal } from '../../journal/journal.js'
import { owedEntries, readSpare } from '../../journal/owed.js'
import { LONG_TRAIL, advance } from '../../journal/trail.js'
import { isForgotten } from '../../journal/writers.js'
import type { WebKeys } from '../../storages/web-storage.js'

/** A witness longer than this many characters is stored without its values. */
const SMALL_WITNESS = 1024
/** How many characters of entries a tab keeps in memory, which is about as much as a storage could take back. */
const MAX_REMEMBERED = 4 * 1024 * 1024

/**
 * The spares of a save. They stay in the storage until the next pause, in case their tab closes, and longer in memory.
 */
export class Spares {
  private readonly recent = new Map<string, string>()
  private recentSize = 0
  /** Other tabs' losses that this tab has reported, until a checkpoint no longer lists them as owed. */
  private reported = new Set<string>()

  constructor(
    private readonly keys: WebKeys,
    private readonly journal: Journal,
    private readonly codec: CodecOptions,
  ) {}

  /**
   * The spares that no other entry has seen. They stay for good: a checkpoint that lacks any entry lacks one of these
   * too, so an overwrite always shows.
   */
  private get witnesses(): string[] {
    const { trail, floor } = this.journal.head!
    const frontier = { ...floor }
    for (const run of trail) advance(frontier, run)
    return Object.entries(frontier).map(([writer, number]) => suffixFor({ writer, number }))
  }

  /** Whether there are spares to remove, witnesses to shorten or losses to report. */
  get areUntidy(): boolean {
    return (
      this.owed.length > 0 ||
      this.journal.covered.some((suffix) => !this.witnesses.includes(suffix) || this.bareForm(suffix))
    )
  }

  /** The losses that the checkpoint lists as owed. */
  get owed(): EntryId[] {
    return idsIn(this.journal.head?.owed)
  }

  readonly isUnreported = (id: EntryId): boolean =>
    !this.reported.has(suffixFor(id)) && !readSpare(this.journal.items, suffixFor(id), this.codec)?.reported

  /** The losses that nobody has reported, each with as much of its entry as is left. */
  unreported(): Entry[] {
    return owedEntries(this.journal, this.codec, this.recent).filter((entry) => !this.reported.has(suffixFor(entry)))
  }

  private bareText(entry: Entry): string {
    const patches = withoutValues(entry.patches.slice(0, 5))
    return writeEntry({ ...entry, bare: true, defaults: undefined, patches }, this.codec)
  }

  private bareForm(witness: string): string | undefined {
    const { length } = this.journal.items.get(witness)!
    const entry = length > SMALL_WITNESS && readSpare(this.journal.items, witness, this.codec)
    const bare = entry && !entry.bare ? this.bareText(entry) : undefined
    return bare && bare.length < length ? bare : undefined
  }

  /**
   * Keeps an entry's text in memory. Of two texts of one entry it keeps the longer, which has the values or the mark of
   * a loss.
   */
  private remember(suffix: string, text: string): void {
    const { recent } = this
    const growth = text.length - (recent.get(suffix)?.length ?? 0)
    if (growth <= 0) return
    recent.set(suffix, text)
    this.recentSize += growth
    while (recent.size > LONG_TRAIL || (this.recentSize > MAX_REMEMBERED && recent.size > 1))
      this.drop(recent.keys().next().value!)
  }

  private drop(suffix: string): void {
    this.recentSize -= this.recent.get(suffix)!.length
    this.recent.delete(suffix)
  }

  /** Whether an entry is in the storage, or could be put back. */
  knows(suffix: string): boolean {
    return this.journal.items.has(suffix) || this.recent.has(suffix)
  }

  forget(): void {
    this.recent.clear()
    this.reported.clear()
    this.recentSize = 0
  }

  /** For a commit that was written as a checkpoint: stores its entry too, or else a bare one. */
  add(entry: Entry, text: string, isBare: boolean): void {
    this.remember(suffixFor(entry), text)
    try {
      this.put(suffixFor(entry), isBare ? this.bareText(entry) : text)
    } catch {
      // The checkpoint holds the commit, so a spare that can't be written fails nothing.
      if (!isBare) this.add(entry, text, true)
    }
  }

  private put(suffix: string, text: string): void {
    this.keys.put(suffix, text)
    this.journal.noteSpare(suffix, text)
  }

  /** Spares may be removed only while the checkpoint that includes them is there. */
  hasSameCheckpoint(): boolean {
    return this.keys.get('') === this.journal.items.get('')
  }

  /** Stores an entry, in the room of the spares if there is no other. */
  putMakingRoom(suffix: string, text: string): void {
    try {
      this.keys.put(suffix, text)
    } catch (error) {
      if (!isFull(error) || !this.areUntidy || !this.hasSameCheckpoint()) throw error
      this.thin()
      this.keys.put(suffix, text)
    }
  }

  /** Marks an own entry as lost for good, so that no later merge brings back what the app is told is gone. */
  withdraw(entry: Entry, isReported: boolean): void {
    const suffix = suffixFor(entry)
    const text = writeEntry({ ...entry, withdrawn: true, reported: isReported || undefined }, this.codec)
    const { head } = this.journal
    this.remember(suffix, text)
    try {
      if (!head || !includes(head.covers, entry)) this.putMakingRoom(suffix, text)
      else if (isReported && inRanges(head.owed, entry)) this.put(suffix, this.bareText({ ...entry, reported: true }))
    } catch {
      // Without the mark, the compactor reports the loss a second time, which is better than not at all.
    }
  }

  /** Notes that these losses have been reported, for the next checkpoint to leave out. */
  noteReported(losses: readonly Entry[]): void {
    this.reported = new Set([...this.owed.filter((id) => !this.isUnreported(id)), ...losses].map(suffixFor))
  }

  /** Leaves only the witnesses and the losses that are owed. */
  thin(): void {
    const { covered } = this.journal
    if (!covered.length) return
    const { witnesses } = this
    const others = covered.filter((suffix) => !inRanges(this.journal.head!.owed, parseSuffix(suffix)))
    this.remove(others.filter((suffix) => !witnesses.includes(suffix)))
    for (const suffix of others) {
      const bare = witnesses.includes(suffix) && this.bareForm(suffix)
      if (!bare) continue
      this.remember(suffix, this.journal.items.get(suffix)!)
      this.put(suffix, bare)
    }
  }

  remove(suffixes: readonly string[]): void {
    const { items } = this.journal
    if (suffixes.length) this.keys.remove(suffixes)
    for (const suffix of suffixes) {
      this.remember(suffix, items.get(suffix)!)
      this.journal.noteRemoved(suffix)
    }
  }

  /**
   * Writes the entries again that the save has lost, and tells whether there were any.
   * @param known The items before the last read.
   */
  putBack(known: ReadonlyMap<string, string>): boolean {
    const { head, items } = this.journal
    for (const [suffix, text] of known) if (suffix && items.get(suffix) !== text) this.remember(suffix, text)
    let wasNeeded = false
    for (const [suffix, text] of this.recent) {
      const id = parseSuffix(suffix)
      if (includes(head!.covers, id) || isForgotten(head!, id.writer)) continue
      if (text.length <= (items.get(suffix)?.length ?? 0) || epochOf(text) !== head!.epoch) continue
      try {
        this.keys.put(suffix, text)
        wasNeeded = true
      } catch {
        // The entry can't be put back. Its writer will find it missing, and report it as lost.
        this.drop(suffix)
      }
    }
    return wasNeeded
  }
}
