// A pending entry is a commit that is saved on this device, and that its authority has yet to decide. Nothing here
// knows what the authority is, and nothing does input or output.
import { randomId } from '../../platform.js'
import { type Entry, type EntryId, type Vector, inAgreedOrder, includes } from '../format/records.js'
import { suffixFor } from '../format/suffixes.js'

/** An entry as it was written, and not yet decoded. */
export interface StoredEntry extends EntryId {
  readonly text: string
}

/** What has become of a save: it is still there, the user has cleared it, or it has gone without a clear. */
export type Fate = 'kept' | 'cleared' | 'lost'

/** What decides pending entries, as far as this tab knows it. */
export interface Authority<E> {
  /** The number of each writer's last entry that it has decided. */
  readonly taken: Vector
  /** The fate of the save that an entry was made in. */
  fateOf(entry: StoredEntry): Fate
  /** Gives nothing for a text that this release can't read. */
  read(entry: StoredEntry): E | undefined
}

const newWriter = () => `w${randomId()}${randomId()}`

/** The entries that are pending in one tab: its own, and those that it has adopted from others. */
export class PendingEntries<E extends Entry & StoredEntry> {
  private entries: E[] = []
  private last = { writer: newWriter(), number: 0, clock: 0 }

  /** @param onSettled Told of entries that are decided or cleared, which the outbox can let go of. */
  constructor(private readonly onSettled: (entries: readonly EntryId[]) => void) {}

  get isEmpty(): boolean {
    return !this.entries.length
  }

  /** Each entry comes after all that its tab had seen. */
  inOrder(): readonly E[] {
    return this.entries.sort(inAgreedOrder)
  }

  /** The name and the clock of this tab's next entry. @param seenClock The highest of the entries that it is made on. */
  next(seenClock: number): EntryId & { clock: number } {
    const { writer, number, clock } = this.last
    return { writer, number: number + 1, clock: Math.max(seenClock, clock) + 1 }
  }

  /** Takes in an entry from `next` that has been acknowledged. */
  addOwn(entry: E): void {
    this.last = entry
    this.add(entry)
  }

  add(entry: E): void {
    this.entries.push(entry)
  }

  /** Takes back an entry from `next`. The authority may have it all the same, so its number is never used again. */
  withdraw(entry: E): void {
    this.entries = this.entries.filter((other) => other !== entry)
    this.last = { writer: newWriter(), number: 0, clock: entry.clock }
  }

  clear(): void {
    this.onSettled(this.entries.splice(0))
  }

  /** The entries of a save that was lost are dropped too, but they stay in the outbox, to be rescued. */
  dropSettled({ taken, fateOf }: Authority<E>): void {
    const settled: E[] = []
    this.entries = this.entries.filter((entry) => {
      const fate = fateOf(entry)
      const isSettled = fate === 'cleared' || includes(taken, entry)
      if (isSettled) settled.push(entry)
      return !isSettled && fate === 'kept'
    })
    if (settled.length) this.onSettled(settled)
  }

  /** The stored entries that are not pending here. */
  othersAmong(stored: readonly StoredEntry[]): StoredEntry[] {
    const known = new Set(this.entries.map(suffixFor))
    return stored.filter((entry) => !known.has(suffixFor(entry)))
  }

  /**
   * Makes other tabs' entries pending here too. The authority decides each once, so their tabs may still be open.
   * @param stored They were listed before the authority was asked, so it knows of whatever they were made on.
   * @returns `unusable` are those that it can never take.
   */
  adopt(
    stored: readonly StoredEntry[],
    { taken, fateOf, read }: Authority<E>,
  ): { count: number; unusable: StoredEntry[] } {
    const present = { ...taken }
    const { length } = this.entries
    for (const { writer, number } of this.entries) present[writer] = Math.max(present[writer] ?? 0, number)
    const [settled, unusable]: [StoredEntry[], StoredEntry[]] = [[], []]
    for (const other of this.othersAmong(stored)) {
      const { writer, number } = other
      const fate = fateOf(other)
      const isSettled = fate === 'cleared' || includes(taken, other)
      const entry = !isSettled && fate === 'kept' && read(other)
      // Once an entry is taken, its writer's earlier ones count as taken too, so none may be passed over.
      if (!entry || (entry.seen[writer] ?? 0) > (present[writer] ?? 0)) {
        ;(isSettled ? settled : unusable).push(other)
      } else {
        present[writer] = number
        this.add(entry)
      }
    }
    this.onSettled(settled)
    return { count: this.entries.length - length, unusable }
  }
}
