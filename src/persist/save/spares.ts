// A tab with a stale view may overwrite a checkpoint. So the entries that a checkpoint includes are kept for a while,
// as spares that can be put back.
import type { CodecOptions } from '../../codec/codec.js'
import { type Entry, type EntryId, idsIn, inRanges, includes, withoutValues } from '../format/records.js'
import { parseSuffix, suffixFor } from '../format/suffixes.js'
import { epochOf, readEntry, writeEntry } from '../format/text.js'
import type { Journal } from '../journal/journal.js'
import { LONG_TRAIL, advance, unpackTrail } from '../journal/trail.js'
import { isForgotten } from '../journal/writers.js'
import type { Task } from '../task.js'
import type { Keys } from './keys.js'

/** A witness longer than this many characters is stored without its values. */
const SMALL_WITNESS = 1024
/** How many characters of entries a tab keeps in memory, which is about as much as a storage could take back. */
const MAX_REMEMBERED = 4 * 1024 * 1024

/**
 * The spares of a save. They stay in the storage until the next pause, in case their tab closes, and longer in memory.
 */
export class Spares {
  private readonly keys: Keys
  private readonly journal: Journal
  private readonly codec: CodecOptions
  private readonly recent = new Map<string, string>()
  private recentSize = 0
  /** Other tabs' losses that this tab has reported, until a checkpoint no longer lists them as owed. */
  private reported = new Set<string>()

  constructor(keys: Keys, journal: Journal, codec: CodecOptions) {
    this.keys = keys
    this.journal = journal
    this.codec = codec
  }

  /** The suffixes of the spares in the storage. */
  get stored(): string[] {
    const { head, items } = this.journal
    return head ? [...items.keys()].filter((suffix) => suffix && includes(head.covers, parseSuffix(suffix))) : []
  }

  /**
   * The spares that no other entry has seen. They stay for good: a checkpoint that lacks any entry lacks one of these
   * too, so an overwrite always shows.
   */
  private get witnesses(): string[] {
    const { trail, floor } = this.journal.head!
    if (this.keys.backend.sharing !== 'merged') return []
    const frontier = { ...floor }
    for (const run of trail) advance(frontier, run)
    return Object.entries(frontier).map(([writer, number]) => suffixFor({ writer, number }))
  }

  /** Whether there are spares to remove, witnesses to shorten or losses to report. */
  get areUntidy(): boolean {
    return (
      this.owed.length > 0 || this.stored.some((suffix) => !this.witnesses.includes(suffix) || this.bareForm(suffix))
    )
  }

  /** The losses that the checkpoint lists as owed. */
  get owed(): EntryId[] {
    return idsIn(this.journal.head?.owed)
  }

  readonly isUnreported = (id: EntryId): boolean =>
    !this.reported.has(suffixFor(id)) && !this.read(suffixFor(id))?.reported

  /** The losses that nobody has reported, each with as much of its entry as is left. */
  unreported(): Entry[] {
    const { epoch, trail } = this.journal.head ?? {}
    return this.owed.filter(this.isUnreported).map((id) => {
      const suffix = suffixFor(id)
      const kept = [this.read(suffix), this.read(suffix, this.recent)].filter((entry) => entry !== undefined)
      const places = () => unpackTrail(trail!).find((entry) => suffixFor(entry) === suffix)?.patches ?? []
      return (
        kept.find(({ bare }) => !bare) ??
        kept[0] ?? { ...id, epoch: epoch!, clock: 0, seen: {}, bare: true, patches: places() }
      )
    })
  }

  private read(suffix: string, texts = this.journal.items): Entry | undefined {
    try {
      return texts.has(suffix) ? readEntry(parseSuffix(suffix), texts.get(suffix)!, this.codec) : undefined
    } catch {
      // A damaged spare does no harm, since the checkpoint includes its entry.
      return undefined
    }
  }

  private bareText(entry: Entry): string {
    const patches = withoutValues(entry.patches.slice(0, 5))
    return writeEntry({ ...entry, bare: true, defaults: undefined, patches }, this.codec)
  }

  private bareForm(witness: string): string | undefined {
    const { length } = this.journal.items.get(witness)!
    const entry = length > SMALL_WITNESS && this.read(witness)
    const bare = entry && !entry.bare ? this.bareText(entry) : undefined
    return bare && bare.length < length ? bare : undefined
  }

  /**
   * Keeps an entry's text in memory. Of two texts of one entry it keeps the longer, which has the values or the mark of
   * a loss.
   */
  remember(suffix: string, text: string): void {
    const { recent } = this
    const growth = text.length - (recent.get(suffix)?.length ?? 0)
    if (this.keys.backend.sharing !== 'merged' || growth <= 0) return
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
  *add(entry: Entry, text: string, isBare: boolean): Task {
    this.remember(suffixFor(entry), text)
    try {
      yield* this.put(suffixFor(entry), isBare ? this.bareText(entry) : text)
    } catch {
      // The checkpoint holds the commit, so a spare that can't be written fails nothing.
      if (!isBare) yield* this.add(entry, text, true)
    }
  }

  private *put(suffix: string, text: string): Task {
    yield* this.keys.put(suffix, text)
    this.journal.noteSpare(suffix, text)
  }

  /** Tells the other tabs that this one has reported its own loss, which the checkpoint lists as owed. */
  markReported(entry: Entry): Task {
    return this.put(suffixFor(entry), this.bareText({ ...entry, reported: true }))
  }

  /** Notes that these losses have been reported, for the next checkpoint to leave out. */
  noteReported(losses: readonly Entry[]): void {
    this.reported = new Set([...this.owed.filter((id) => !this.isUnreported(id)), ...losses].map(suffixFor))
  }

  /** Leaves only the witnesses and the losses that are owed. */
  *thin(): Task {
    const { stored } = this
    if (!stored.length) return
    const { witnesses } = this
    const others = stored.filter((suffix) => !inRanges(this.journal.head!.owed, parseSuffix(suffix)))
    yield* this.remove(others.filter((suffix) => !witnesses.includes(suffix)))
    for (const suffix of others) {
      const bare = witnesses.includes(suffix) && this.bareForm(suffix)
      if (!bare) continue
      this.remember(suffix, this.journal.items.get(suffix)!)
      yield* this.put(suffix, bare)
    }
  }

  *remove(suffixes: readonly string[]): Task {
    const { items } = this.journal
    if (suffixes.length) yield* this.keys.remove(suffixes)
    for (const suffix of suffixes) {
      this.remember(suffix, items.get(suffix)!)
      this.journal.noteRemoved(suffix)
    }
  }

  /**
   * Writes the entries again that the save has lost, and tells whether there were any.
   * @param known The items before the last read.
   */
  *putBack(known: ReadonlyMap<string, string>): Task<boolean> {
    const { head, items } = this.journal
    for (const [suffix, text] of known) if (suffix && items.get(suffix) !== text) this.remember(suffix, text)
    let wasNeeded = false
    for (const [suffix, text] of this.recent) {
      const id = parseSuffix(suffix)
      if (includes(head!.covers, id) || isForgotten(head!, id.writer)) continue
      if (text.length <= (items.get(suffix)?.length ?? 0) || epochOf(text) !== head!.epoch) continue
      try {
        yield* this.keys.put(suffix, text)
        wasNeeded = true
      } catch {
        // The entry can't be put back. Its writer will find it missing, and report it as lost.
        this.drop(suffix)
      }
    }
    return wasNeeded
  }
}
