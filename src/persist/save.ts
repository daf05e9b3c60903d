import type { Patch } from '../patch/patch.js'
import type { Backend, OutsideChange, Role } from './backends/backend.js'
import type { Shape } from './defaults.js'
import { codeOf, isFull, saveChangedError } from './faults.js'
import type { Step } from './fold.js'
import {
  type Entry,
  type StoredSnapshot,
  readSnapshot,
  suffixFor,
  withoutValues,
  writeEntry,
  writeSnapshot,
} from './format.js'
import { LONG_TRAIL, compactedHead, randomId, restartedHead } from './head.js'
import { Journal } from './journal.js'
import { Keys } from './keys.js'
import { SOLE_WRITER, probe } from './probe.js'
import { Spares } from './spares.js'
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
  readonly spares: Spares
  /** Whether tabs write side by side. */
  readonly isMerged: boolean
  /** Whether the last `read` found that somebody had cleared the save. */
  wasCleared = false
  /** Told of the steps that a compaction has dropped. */
  onCompacted: ((steps: readonly Step[]) => void) | undefined
  private readonly schema: Schema
  private writer: string
  /** What has happened to the snapshot since it was read. */
  private outsideChange: OutsideChange | undefined

  constructor(backend: Backend, schema: Schema, accepts: (state: unknown) => boolean) {
    this.backend = backend
    this.keys = new Keys(backend)
    this.schema = schema
    this.journal = new Journal(schema, accepts)
    this.spares = new Spares(this.keys, this.journal)
    this.isMerged = backend.sharing === 'merged'
    this.writer = this.isMerged ? randomId() : SOLE_WRITER
  }

  get role(): Role {
    return this.backend.election?.role() ?? 'any'
  }

  get mayCompact(): boolean {
    return !this.journal.hasGaps && this.role !== 'follower'
  }

  isOverdue(addedSize = 0): boolean {
    return this.journal.steps.length >= MAX_ENTRIES || this.journal.size + addedSize > MAX_JOURNAL_SIZE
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
    else if (this.isMerged && head && (yield* this.spares.putBack(known)))
      patches = void journal.update((yield* keys.readAll())!)
    journal.awaitsGaps = this.isMerged && !journal.damage
    // Its next number may belong to an entry that was passed over, or to one from before it was dropped from the list.
    const wasDropped = before && head && this.writer in before.covers && !(this.writer in head.covers)
    if (this.isMerged && (journal.hasGaps || wasDropped)) this.writer = randomId()
    return patches
  }

  private forgetWriter(): void {
    this.spares.forget()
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
    const asSnapshot = (trail: number) => this.putSnapshot(entry, text, next, defaults, trail)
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
    try {
      yield* this.keys.put(suffixFor(entry), text)
    } catch (error) {
      if (!isFull(error) || !(yield* this.removeSpares())) throw error
      yield* this.keys.put(suffixFor(entry), text)
    }
    this.journal.append(entry, text, state)
  }

  private *putSnapshot(entry: Entry, text: string, state: unknown, defaults: Shape, trail: number): Task {
    yield* this.compact(state, defaults, trail, entry)
    if (!this.isMerged) return
    const bare = writeEntry(
      { ...entry, bare: true, patches: withoutValues(entry.patches.slice(0, 5)) },
      this.schema.codec,
    )
    this.spares.remember(suffixFor(entry), text)
    // A huge copy would take the room that the rest of the page needs.
    yield* this.spares.store(entry, text.length > HUGE_ENTRY ? [bare] : [text, bare])
  }

  /** Folds the journal into the snapshot, with `last` if it is a commit that is being saved this way. */
  *compact(state: unknown, defaults: Shape | undefined, trail: number, last?: Entry): Task {
    const { journal } = this
    const steps = last ? [...journal.steps, { entry: last, patches: last.patches }] : journal.steps
    const dropped = [...steps, ...journal.outdated.map((entry) => ({ entry, patches: undefined }))]
    const head = compactedHead(journal, steps, dropped, this.isMerged ? trail : 0)
    yield* this.replace({ version: this.schema.version, defaults, state, journal: head })
    this.onCompacted?.(dropped)
  }

  /** Starts a new epoch from `state`. Entries of the old one that come late are not applied to it. */
  *restart(state: unknown, defaults: Shape): Task {
    const { journal } = this
    // What is left of a cleared save would fit the same epoch again.
    if (!journal.items.has('')) yield* this.spares.remove(journal.suffixes)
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
    const keepsSpares = this.isMerged && snapshot.journal!.epoch === journal.head?.epoch
    if (this.isMerged) yield* this.spares.remove(this.spares.stored)
    yield* keys.put('', text)
    journal.replace(snapshot, text)
    try {
      if (!keepsSpares) yield* this.spares.remove(journal.suffixes)
    } catch {
      // The snapshot covers them, so they are harmless, and are removed after a pause.
    }
  }

  private parse(text: string): StoredSnapshot {
    return readSnapshot(text, this.schema.codec, this.schema.version)
  }

  /** Removes the entries that the snapshot includes, and tells whether there were any. */
  *removeSpares(): Task<boolean> {
    const { stored } = this.spares
    if (!stored.length || (this.isMerged && (yield* this.keys.get('')) !== this.journal.items.get(''))) return false
    yield* this.spares.remove(stored)
    return true
  }

  /** Marks an own entry as lost for good, so that no later merge brings back what the app is told is gone. */
  *withdraw(entry: Entry): Task {
    try {
      yield* this.keys.put(suffixFor(entry), writeEntry({ ...entry, withdrawn: true }, this.schema.codec))
    } catch {
      // Without the mark, the compactor reports it a second time, which is the lesser harm.
    }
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
