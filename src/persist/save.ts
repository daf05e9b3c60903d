import type { Patch } from '../patch/patch.js'
import type { Backend, OutsideChange } from './backends/backend.js'
import type { Shape } from './defaults.js'
import { codeOf, isFull, saveChangedError } from './faults.js'
import type { Step } from './fold.js'
import {
  type Entry,
  type StoredSnapshot,
  includes,
  parseSuffix,
  readSnapshot,
  suffixFor,
  writeEntry,
  writeSnapshot,
} from './format.js'
import { LONG_TRAIL, REMEMBERED_WRITERS, SHORT_TRAIL, compactedHead, randomId, restartedHead } from './head.js'
import { Journal } from './journal.js'
import { Keys } from './keys.js'
import { SOLE_WRITER, probe } from './probe.js'
import type { Task } from './task.js'
import type { Schema } from './upgrade.js'

/** A journal this long is compacted without waiting for a pause. It bounds the load time. */
const MAX_ENTRIES = 500
/** The same, in characters. What a journal adds is there twice while it is compacted, so this is 5% of a usual quota. */
const MAX_JOURNAL_SIZE = 256 * 1024
/** An entry this large might never fit beside the snapshot that includes it, so any tab writes it as a snapshot. */
const HUGE_ENTRY = 1024 * 1024

/** One save in one storage: reading it, and each way to write it. Every write leaves a save that loads whole. */
export class Save {
  readonly backend: Backend
  readonly keys: Keys
  readonly journal: Journal
  /** Whether tabs write side by side. */
  readonly isMerged: boolean
  /** Whether the last `read` found that somebody had cleared the save. */
  wasCleared = false
  /** Told of the steps that a compaction has dropped. */
  onCompacted: ((steps: readonly Step[]) => void) | undefined
  private readonly schema: Schema
  private writer: string
  private journalSize = 0
  /** What has happened to the snapshot since it was read. */
  private outsideChange: OutsideChange | undefined
  /** Entries that were seen lately. If a tab with a stale view overwrites the snapshot that has them, they are put back. */
  private readonly recent = new Map<string, string>()

  constructor(backend: Backend, schema: Schema, accepts: (state: unknown) => boolean) {
    this.backend = backend
    this.keys = new Keys(backend)
    this.schema = schema
    this.journal = new Journal(schema, accepts)
    this.isMerged = backend.sharing === 'merged'
    this.writer = this.isMerged ? randomId() : SOLE_WRITER
  }

  get mayCompact(): boolean {
    return !this.journal.hasGaps && (this.backend.mayCompact?.() ?? true)
  }

  isOverdue(addedSize = 0): boolean {
    return this.journal.steps.length >= MAX_ENTRIES || this.journalSize + addedSize > MAX_JOURNAL_SIZE
  }

  /** Gives the patches from the state last known, or `undefined` if it has to be loaded anew. */
  *read(): Task<Patch[] | undefined> {
    const { journal, keys } = this
    this.wasCleared = false
    const items = this.backend.readAll ? yield* keys.readAll() : yield* probe(keys, journal)
    // Nothing has changed, so a save that was too new still is.
    if (!items && journal.items.has('') && !journal.snapshot && !journal.damage) journal.update(journal.items)
    if (!items) return []
    const { items: known, head: before } = journal
    let patches = journal.update(items)
    const { head } = journal
    // Without a removal, a new birth is a tab that began the save on a stale view, and what it overwrote is put back.
    const isReborn =
      before && head && head.birth !== before.birth && (this.outsideChange === 'removal' || !this.isMerged)
    this.wasCleared = known.has('') && (!items.has('') || isReborn === true)
    this.outsideChange = undefined
    if (this.wasCleared) patches = undefined
    if (this.isMerged && before && (this.wasCleared || head?.epoch !== before.epoch)) this.forgetWriter()
    else if (this.isMerged && head && (yield* this.putBack(known)))
      patches = void journal.update((yield* keys.readAll())!)
    journal.awaitsGaps = this.isMerged && !journal.damage
    // Its next number may belong to an entry that was passed over.
    if (journal.hasGaps && this.isMerged) this.writer = randomId()
    this.journalSize = [...journal.items].reduce((size, [suffix, text]) => size + (suffix ? text.length : 0), 0)
    return patches
  }

  private *putBack(known: Map<string, string>): Task<boolean> {
    const { covers } = this.journal.head!
    const listsAll = Object.keys(covers).length < REMEMBERED_WRITERS
    for (const [suffix, text] of known) if (suffix && !this.journal.items.has(suffix)) this.remember(suffix, text)
    let wasNeeded = false
    for (const [suffix, text] of this.recent) {
      const id = parseSuffix(suffix)
      if (this.journal.items.has(suffix) || includes(covers, id) || !(listsAll || id.writer in covers)) continue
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

  private remember(suffix: string, text: string): void {
    if (this.isMerged) this.recent.set(suffix, text)
    if (this.recent.size > LONG_TRAIL) this.recent.delete(this.recent.keys().next().value!)
  }

  private forgetWriter(): void {
    this.recent.clear()
    if (this.isMerged) this.writer = randomId()
  }

  /** Saves one commit with one write. Gives its entry, unless it is a snapshot that nobody can race with. */
  *append(
    previous: unknown,
    next: unknown,
    patches: readonly Patch[],
    defaults: Shape,
    hasNewDefaults: boolean,
  ): Task<Entry | undefined> {
    const { journal } = this
    if (this.backend.hasNoJournal || (!journal.snapshot && !this.isMerged))
      return void (yield* this.restart(next, defaults))
    // Two tabs that start a save from equal states write the same epoch, so that both their first commits count.
    if (!journal.snapshot) yield* this.restart(previous, defaults)
    const entry = journal.nextEntry(this.writer, patches, hasNewDefaults ? defaults : undefined)
    const text = writeEntry(entry, this.schema.codec)
    const isHuge = text.length > HUGE_ENTRY && !journal.hasGaps
    const asSnapshot = (trail: number) => this.compact(next, defaults, trail, { entry, patches }, text)
    const ways = [() => this.putEntry(entry, text, next)]
    if (isHuge || (this.mayCompact && this.isOverdue(text.length))) ways.unshift(() => asSnapshot(LONG_TRAIL))
    if (isHuge || this.mayCompact) ways.push(() => asSnapshot(0))
    for (let way = 0; ; way++) {
      try {
        yield* ways[way]!()
        return entry
      } catch (error) {
        // Where one way finds no room, another may. After any other failure, it is unknown what was written.
        const wroteNothing = isFull(error) || (this.isMerged && codeOf(error) === 'SAVE_CHANGED')
        if (!wroteNothing || way === ways.length - 1) throw error
      }
    }
  }

  private *putEntry(entry: Entry, text: string, state: unknown): Task {
    yield* this.keys.put(suffixFor(entry), text)
    this.journal.append(entry, text, state)
    this.journalSize += text.length
  }

  /** Folds the journal into the snapshot, with `last` if it is a commit that is being saved this way. */
  *compact(state: unknown, defaults: Shape | undefined, trail = SHORT_TRAIL, last?: Step, lastText?: string): Task {
    const { journal } = this
    const steps = last ? [...journal.steps, last] : journal.steps
    const dropped = [...steps, ...journal.outdated.map((entry) => ({ entry, patches: undefined }))]
    const head = compactedHead(journal, steps, dropped, this.isMerged ? trail : 0)
    yield* this.replace({ version: this.schema.version, defaults, state, journal: head })
    if (last) this.remember(suffixFor(last.entry), lastText!)
    this.onCompacted?.(dropped)
  }

  /** Starts a new epoch from `state`. Entries of the old one that come late are not applied to it. */
  *restart(state: unknown, defaults: Shape): Task {
    const { journal } = this
    // What is left of a cleared save would fit the same epoch again.
    if (!journal.items.has('')) yield* this.removeEntries()
    const document = { version: this.schema.version, defaults, state, journal: undefined }
    const content = this.isMerged ? writeSnapshot(document, this.schema.codec) : undefined
    yield* this.replace(
      this.backend.hasNoJournal ? document : { ...document, journal: restartedHead(journal, content) },
    )
    this.forgetWriter()
  }

  private *replace(snapshot: StoredSnapshot): Task {
    const { journal, keys } = this
    const text = writeSnapshot(snapshot, this.schema.codec)
    const stored = this.isMerged ? yield* keys.get('') : undefined
    if (this.isMerged && stored !== journal.items.get('')) {
      const twin = stored === undefined || journal.items.has('') ? undefined : this.parse(stored)
      if (twin?.journal?.epoch !== snapshot.journal!.epoch || twin.journal.clock > 0) throw saveChangedError()
      // Another tab has just started the same save.
      return journal.replace(twin, stored!)
    }
    yield* keys.put('', text)
    journal.replace(snapshot, text)
    try {
      yield* this.removeEntries()
    } catch {
      // The snapshot covers them, so they are harmless, and the next compaction tries again.
    }
  }

  private parse(text: string): StoredSnapshot {
    return readSnapshot(text, this.schema.codec, this.schema.version)
  }

  private *removeEntries(): Task {
    const { items, suffixes } = this.journal
    this.journalSize = 0
    if (suffixes.length) yield* this.keys.remove(suffixes)
    for (const suffix of suffixes) {
      this.remember(suffix, items.get(suffix)!)
      items.delete(suffix)
    }
  }

  /** Marks an own entry as lost for good, so that no later merge brings back what the app was told is gone. */
  withdraw(entry: Entry): Task<unknown> {
    return this.keys.put(suffixFor(entry), writeEntry({ ...entry, withdrawn: true }, this.schema.codec))
  }

  noteOutsideChange(change: OutsideChange): void {
    const known = this.journal.items.get('')
    // If this tab knew another snapshot, its own page has removed that, of which it gets no event.
    if (change === 'creation' && known !== undefined && known !== this.backend.get('')) change = 'removal'
    if (change !== 'entry' && this.outsideChange !== 'removal') this.outsideChange = change
  }

  /** Throws if another writer has replaced the snapshot by one that this tab's next entry would not apply to. */
  *requireSameEpoch(): Task {
    const { head, items } = this.journal
    if (!this.isMerged) return
    // Browsers hand out a stored text without copying it, so only the comparison is worth avoiding.
    const text = yield* this.keys.get('')
    if (this.outsideChange ? text === items.get('') : text !== undefined) return
    const stored = text === undefined ? undefined : this.parse(text).journal
    const isCleared = this.outsideChange === 'removal' && stored?.birth !== head?.birth
    if (head && (stored?.epoch !== head.epoch || isCleared)) throw saveChangedError()
  }

  /** Whether somebody has wiped a storage that tells of no changes. It reads the last write, which is mostly small. */
  *wasWiped(): Task<boolean> {
    const { snapshot, steps } = this.journal
    if (this.backend.sharing !== 'single' || !snapshot) return false
    const last = steps.at(-1)
    return (yield* this.keys.get(last ? suffixFor(last.entry) : '')) === undefined
  }

  /** The snapshot goes first, and that alone makes the save empty. */
  *clear(): Task {
    const items = (yield* this.keys.readAll()) ?? this.journal.items
    yield* this.keys.remove(['', ...[...items.keys()].filter(Boolean)])
    this.journal.update(new Map())
    this.forgetWriter()
    yield* this.keys.removeRescued()
  }
}
