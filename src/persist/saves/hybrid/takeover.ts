// What localStorage holds beside pending commits: a save from before the move, and what can't get into the log.
import type { CodecOptions } from '../../../codec/codec.js'
import { ConflictError, StorageError } from '../../../errors.js'
import { listPaths } from '../../../value/path.js'
import { storageError } from '../../faults.js'
import { type Entry, type Vector, includes } from '../../format/records.js'
import { lacksValue } from '../../format/references.js'
import { parseSuffix, rescueSuffix, suffixFor } from '../../format/suffixes.js'
import { MOVED, writeEntry } from '../../format/text.js'
import { hash } from '../../journal/head.js'
import type { Journal } from '../../journal/journal.js'
import { owedEntries } from '../../journal/owed.js'
import type { StoredEntry } from '../../pending/entries.js'
import { prefixOf } from '../../storages/database-keys.js'
import { readRescued, removeRescued, rescueText } from '../../storages/rescued.js'
import type { WebKeys } from '../../storages/web-storage.js'
import { run } from '../../task.js'
import type { Confirmed } from './confirmed.js'
import type { Parts } from './parts.js'
import { type Tally, entryOf, readMovedText, writeMovedText } from './records.js'

/** A key of localStorage, by what follows the save's name, and its text. */
type Item = readonly [suffix: string, text: string]

/** @param covered The entries that its checkpoint includes. */
function sourceOf(items: ReadonlyMap<string, string>, covered?: Vector): Tally['source'] {
  const covers = { ...covered }
  for (const { writer, number } of [...items.keys()].filter(Boolean).map(parseSuffix))
    covers[writer] = Math.max(covers[writer] ?? 0, number)
  return { hash: hash(items.get('')!), covers }
}

/** What the tally says of a save in localStorage that it begins with. Its losses are reported like the log's own. */
export function inheritedFrom(journal: Journal, codec: CodecOptions): Pick<Tally, 'source' | 'owed'> {
  const lost = journal.decisions.filter(({ patches }) => !patches).map(({ entry }) => entry)
  const owed = [...owedEntries(journal, codec), ...lost, ...journal.outdated]
    .filter(({ reported, patches }) => !reported && patches.length)
    .map((entry) => ({ writer: entry.writer, number: entry.number, text: writeEntry(entry, codec) }))
  return { source: sourceOf(journal.items, journal.head?.covers), owed }
}

export class Takeover {
  /** The save in localStorage that was last taken over or cleared. */
  source: Tally['source']
  /** Resolves once what has been found so far is rescued. */
  done = Promise.resolve()
  /** Whether there has been a log. A save that turns up in localStorage after that is an older tab's, and is rescued. */
  private hasMoved = false
  /** The text that was last rescued of a tab which can't be locked. Its next one takes the place of that. */
  private unlocked: string | undefined

  /** @param old The save's keys in localStorage. */
  constructor(
    private readonly old: WebKeys,
    private readonly database: string,
    private readonly parts: Parts,
  ) {}

  /** The items of a save in localStorage, if one is there to be taken over. */
  findOld(): Map<string, string> | undefined {
    const items = this.hasMoved ? undefined : this.old.readAll()
    return items?.has('') && !MOVED.test(items.get('')!) ? items : undefined
  }

  /** Deletes a save that has not been taken over, or not all of it. */
  clear(): void {
    const items = new Map([...this.old.readAll()].filter(([, text]) => !MOVED.test(text)))
    if (items.has('')) this.source = sourceOf(items)
    this.hasMoved = true
    this.old.remove([...items.keys()].sort())
    void run(removeRescued(this.old))
  }

  /** Puts a text in the place of the checkpoint that locks older tabs, and tells a later page if the database has gone. */
  private mark({ epoch, saved }: Confirmed): void {
    const { database } = this
    try {
      this.old.put('', writeMovedText(saved.version, { database, id: prefixOf(epoch) }))
    } catch {
      // Without room for it, what an older tab writes is rescued, and the next look tries again.
    }
  }

  /**
   * Locks older tabs, removes what the save includes, and rescues the rest.
   * @param unusable The commits that no log can take.
   * @param isLoading A tab of zustand's `persist` can't be locked, so its text is removed only then.
   */
  sweep(unusable: readonly StoredEntry[], isLoading: boolean): void {
    const confirmed = this.parts.replica.log!.confirmed
    const source = (this.source = confirmed.tally.source)
    this.hasMoved = true
    const items = this.old.readAll()
    const checkpoint = items.get('')
    const marker = readMovedText(checkpoint)
    const isLost = marker?.database === this.database && marker.id !== prefixOf(confirmed.epoch)
    const isIncluded = checkpoint === undefined || (!marker && hash(checkpoint) === source?.hash)
    if (isLost && isLoading) this.parts.onError(goneError())
    if (isLost || isIncluded) this.mark(confirmed)
    if (isIncluded || MOVED.test(checkpoint!) || checkpoint === this.unlocked) items.delete('')
    const isDealtWith = ([suffix, text]: Item) =>
      suffix && (includes(source?.covers ?? {}, parseSuffix(suffix)) || !this.needsReport(suffix, text))
    const dealtWith = [...items].filter(isDealtWith).map(([suffix]) => suffix)
    this.old.remove(dealtWith)
    for (const suffix of dealtWith) items.delete(suffix)
    if (!items.size && !unusable.length && !this.old.get(rescueSuffix(1))) return
    const rescue = () => this.parts.tabs.exclusively('rescue', () => this.rescue([...items], unusable, isLoading))
    this.done = this.done
      .then(rescue)
      .catch((cause) => this.parts.onError(storageError(cause, 'what could not be used stays in localStorage')))
  }

  private needsReport(suffix: string, text: string): boolean {
    const { reported, patches } = entryOf({ ...parseSuffix(suffix), text }, this.parts.spec.codec)
    return !reported && patches.length > 0
  }

  private async rescue(found: readonly Item[], unusable: readonly StoredEntry[], isLoading: boolean): Promise<void> {
    const { old } = this
    const { store, outbox, replica, onError } = this.parts
    const earlier = await run(readRescued(old))
    for (const text of earlier) await run(rescueText(store, text))
    old.remove(earlier.map((_, at) => rescueSuffix(at + 1)).reverse())

    // Another tab may have rescued some of them by now.
    const items = new Map(found.filter(([suffix, text]) => old.get(suffix) === text && text !== this.unlocked))
    const pending = unusable.filter((entry) => outbox!.has(entry))
    const checkpoint = items.get('')
    items.delete('')
    const entries = [...[...items].map(([suffix, text]) => ({ ...parseSuffix(suffix), text })), ...pending]
    if (checkpoint === undefined && !entries.length) return
    const text = [checkpoint ?? '', ...entries.map((entry) => `${suffixFor(entry)} ${entry.text}`)].join('\n').trim()
    const cannotBeLocked = !isLoading && text === checkpoint && !text.startsWith('{"mutguard"')
    await run(rescueText(store, text, cannotBeLocked ? this.unlocked : undefined))
    // What the store showed when the database went, the session restores or reports with the rest.
    const unknown = entries.filter((entry) => !replica.whenLost.shown.has(suffixFor(entry)))
    const isNews = checkpoint === undefined ? unknown.length > 0 : !cannotBeLocked || this.unlocked === undefined
    if (isNews) onError(strayError(unknown.map((entry) => entryOf(entry, this.parts.spec.codec))))
    if (cannotBeLocked) return void (this.unlocked = text)
    const confirmed = replica.log?.confirmed
    if (confirmed && checkpoint !== undefined && old.get('') === checkpoint) this.mark(confirmed)
    old.remove([...items.keys()])
    outbox!.remove(pending)
  }
}

const goneError = () =>
  new StorageError(
    'STORAGE_FAILED',
    'The save has gone from IndexedDB: it was deleted or evicted. The store has what a mirror holds, or else has begun anew.',
  )

function strayError(entries: readonly Pick<Entry, 'patches' | 'bare'>[]): ConflictError {
  const patches = entries.flatMap((entry) => entry.patches)
  const paths = patches.map(({ path }) => path)
  const error = new ConflictError(
    `localStorage held changes${paths.length ? ` to ${listPaths(paths)}` : ''} that can't be added to the save: a tab of an older release wrote them, or what they were made on has gone. rescued() has their text.`,
    paths,
  )
  // An app that applied patches without their values would damage its state.
  if (!patches.some(lacksValue) && !entries.some(({ bare }) => bare)) error.patches = patches
  return error
}
