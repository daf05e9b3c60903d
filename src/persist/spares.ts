// A tab with a stale view may overwrite a snapshot. So the entries that one has taken in are kept for a while.
import { isFull } from './faults.js'
import { type Entry, includes, parseSuffix, suffixFor } from './format.js'
import { LONG_TRAIL, isForgotten } from './head.js'
import type { Journal } from './journal.js'
import type { Keys } from './keys.js'
import type { Task } from './task.js'

/** Spare entries: in the storage until the next pause, which outlasts their tab, and in memory after that. */
export class Spares {
  private readonly keys: Keys
  private readonly journal: Journal
  private readonly recent = new Map<string, string>()

  constructor(keys: Keys, journal: Journal) {
    this.keys = keys
    this.journal = journal
  }

  /** The suffixes of those in the storage. */
  get stored(): string[] {
    const { head, items } = this.journal
    return head ? [...items.keys()].filter((suffix) => suffix && includes(head.covers, parseSuffix(suffix))) : []
  }

  remember(suffix: string, text: string): void {
    if (this.keys.backend.sharing === 'merged') this.recent.set(suffix, text)
    if (this.recent.size > LONG_TRAIL) this.recent.delete(this.recent.keys().next().value!)
  }

  forget(): void {
    this.recent.clear()
  }

  /** For a commit that was written as a snapshot: stores the first of its texts that there is room for. */
  *store(entry: Entry, texts: readonly string[]): Task {
    for (const text of texts) {
      try {
        yield* this.keys.put(suffixFor(entry), text)
        return void this.journal.items.set(suffixFor(entry), text)
      } catch (error) {
        // The commit is saved in any case.
        if (!isFull(error)) return
      }
    }
  }

  *remove(suffixes: readonly string[]): Task {
    const { items } = this.journal
    if (suffixes.length) yield* this.keys.remove(suffixes)
    for (const suffix of suffixes) {
      this.remember(suffix, items.get(suffix)!)
      items.delete(suffix)
    }
  }

  /**
   * Writes the entries again that the save has lost, and tells whether there were any.
   * @param known The items before the last read.
   */
  *putBack(known: Map<string, string>): Task<boolean> {
    const { head, items, steps } = this.journal
    const bare = new Set(steps.filter(({ entry }) => entry.bare).map(({ entry }) => suffixFor(entry)))
    for (const [suffix, text] of known) if (suffix && !items.has(suffix)) this.remember(suffix, text)
    let wasNeeded = false
    for (const [suffix, text] of this.recent) {
      const id = parseSuffix(suffix)
      const isThere = bare.has(suffix) ? items.get(suffix) === text : items.has(suffix)
      if (isThere || includes(head!.covers, id) || isForgotten(head!.covers, id.writer)) continue
      try {
        yield* this.keys.put(suffix, text)
        wasNeeded = true
      } catch {
        // Its writer finds it missing, and reports it as lost.
        this.recent.delete(suffix)
      }
    }
    return wasNeeded
  }
}
