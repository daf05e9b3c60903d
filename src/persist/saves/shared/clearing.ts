// A clear removes several keys, which other tabs hear of one by one, and while they may still be writing.
import { now } from '../../../platform.js'
import { type JournalHead, includes } from '../../format/records.js'
import { parseSuffix, suffixFor } from '../../format/suffixes.js'
import { MOVED, movedError } from '../../format/text.js'
import type { Journal } from '../../journal/journal.js'
import type { WebKeys } from '../../storages/web-storage.js'
import { CLEARING_MS } from '../../timers.js'

type Items = ReadonlyMap<string, string>

/** Clears a shared save, and sees to it that nothing of it stays or comes back. */
export class Clearing {
  /**
   * The birth of the save that was cleared last. It goes into the next save's epoch, so that a late entry of the old
   * save can't apply to the new.
   */
  birth = ''
  private guardsUntil = 0

  constructor(
    private readonly keys: WebKeys,
    private readonly journal: Journal,
  ) {}

  /** Removes the checkpoint first: without it the save is empty, even if the tab dies before the entries are gone. */
  clear(): void {
    const { keys, journal } = this
    const items = keys.readAll()
    // Hybrid storage leaves only a marker here. Its data is in IndexedDB, where this storage can't reach it.
    if (MOVED.test(items.get('') ?? '')) throw movedError()
    keys.remove(['', ...[...items.keys()].filter(Boolean)])
    this.birth = journal.head?.birth ?? this.birth
    this.guardsUntil = now() + CLEARING_MS
    journal.update(new Map())
  }

  /**
   * Looks for a clear in the journal as it was just read, and removes what that has left.
   * @param known The items before the read, whose head was `before`.
   * @returns `'repeated'` if the save that this tab had cleared has come back, and was cleared again.
   */
  find(known: Items, before: JournalHead | undefined, hasHeardOfRemoval: boolean): 'found' | 'repeated' | undefined {
    const { head, exists } = this.journal
    if (this.birth === head?.birth && now() < this.guardsUntil) {
      this.clear()
      return 'repeated'
    }
    const isReborn =
      before && head && head.birth !== before.birth && (hasHeardOfRemoval || this.isAllNew(before, known))
    if (!known.has('') || (exists && !isReborn)) return undefined
    if (before) this.removeRest(before, known)
    return 'found'
  }

  /**
   * Whether a checkpoint of another birth stands for a clear, where no removal was heard of. A page hears nothing of
   * its own `localStorage.clear()`. But a tab with a stale view also begins a save anew, and that leaves the entries.
   */
  private isAllNew(before: JournalHead, known: Items): boolean {
    const { head, items, hasGaps } = this.journal
    const entries = [...known.keys()].filter(Boolean)
    if (!entries.length) return head!.epoch !== before.epoch
    return !hasGaps && entries.every((suffix) => !items.has(suffix) && !includes(head!.covers, parseSuffix(suffix)))
  }

  /** After somebody else's clear, removes what is left of the save that this tab knew. */
  private removeRest(before: JournalHead, known: Items): void {
    const { keys, journal } = this
    this.birth = before.birth
    this.guardsUntil = 0
    const applied = new Set(journal.decisions.map(({ entry }) => suffixFor(entry)))
    const left = journal.suffixes.filter((suffix) => known.has(suffix) && !applied.has(suffix))
    if (!left.length) return
    try {
      keys.remove(left)
      journal.update(keys.readAll())
    } catch {
      // The store must still hear of the clear. The entries go before the next save begins.
    }
  }
}
