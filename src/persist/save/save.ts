import { SnapshotEncoder } from '../../codec/snapshot-encoder.js'
import type { Patch } from '../../types.js'
import { codeOf, isFull, saveChangedError } from '../faults.js'
import type { Shape } from '../format/defaults.js'
import { type Checkpoint, type Entry, type JournalHead, includes } from '../format/records.js'
import { withReferences } from '../format/references.js'
import type { SaveSpec } from '../format/spec.js'
import { suffixFor } from '../format/suffixes.js'
import { RESERVE, readCheckpoint, writeCheckpoint, writeEntry } from '../format/text.js'
import type { Decision } from '../journal/fold.js'
import { compactedHead, restartedHead } from '../journal/head.js'
import { Journal } from '../journal/journal.js'
import { LONG_TRAIL } from '../journal/trail.js'
import { isForgotten, newWriter } from '../journal/writers.js'
import type { Backend, OutsideChange, Role } from '../storages/backend.js'
import type { Task } from '../task.js'
import { Clearing } from './clearing.js'
import { Keys } from './keys.js'
import { HUGE_ENTRY, isOverdue } from './limits.js'
import { SOLE_WRITER, probe } from './probe.js'
import { Spares } from './spares.js'

/** What a read of the save has found. */
export interface Reading {
  /** From the state that was known before. There are none if the state has to be loaded anew. */
  readonly patches: readonly Patch[] | undefined
  /**
   * - `'found'`: somebody has cleared the save.
   * - `'repeated'`: the save that this tab had cleared has come back over the one begun since, and was cleared again.
   */
  readonly clear?: 'found' | 'repeated'
}

/** One save in one storage: reading it, and each way to write it. Every write leaves a save that loads whole. */
export class Save {
  readonly backend: Backend
  readonly keys: Keys
  readonly journal: Journal
  readonly spares: Spares
  /** Whether tabs write side by side. */
  readonly isMerged: boolean
  private readonly spec: SaveSpec
  private readonly encoder: SnapshotEncoder
  /** This tab's name in the journal, from its first commit on. */
  private writer: string | undefined
  private readonly clearing: Clearing
  /** What other writers have done to the checkpoint since it was read. */
  private outsideChange: OutsideChange | undefined

  constructor(backend: Backend, spec: SaveSpec, accepts: (state: unknown) => boolean) {
    this.backend = backend
    this.keys = new Keys(backend)
    this.spec = spec
    this.encoder = new SnapshotEncoder(spec.codec)
    this.journal = new Journal(spec, accepts)
    this.spares = new Spares(this.keys, this.journal, spec.codec)
    this.clearing = new Clearing(this.keys, this.journal)
    this.isMerged = backend.sharing === 'merged'
  }

  get role(): Role {
    return this.backend.election?.role() ?? 'any'
  }

  get mayCompact(): boolean {
    return !this.journal.hasGaps && this.role !== 'follower'
  }

  /** Whether the checkpoint was written without its spaces, because the storage was full. */
  private get hasUsedReserve(): boolean {
    return !this.journal.items.get('')?.endsWith(' ')
  }

  /** Brings the journal up to date with the storage. Throws `SAVE_NEWER`. */
  *read(): Task<Reading> {
    const { journal, keys } = this
    const items = this.backend.readAll ? yield* keys.readAll() : yield* probe(keys, journal)
    if (!items) {
      // Nobody has written. A checkpoint that was too new to read is tried again, so that it throws again.
      if (journal.items.has('') && !journal.checkpoint && !journal.damage) journal.update(new Map(journal.items))
      return { patches: [] }
    }
    const { items: known, head: before } = journal
    let patches = journal.update(items)
    const clear = yield* this.findClear(known, before)
    const { head } = journal
    if (this.isMerged && before) {
      if (clear === 'found') yield* this.clearing.finish(before, known)
      if (clear || head?.epoch !== before.epoch) this.forgetWriter()
      else if (yield* this.spares.putBack(known)) patches = void journal.update((yield* keys.readAll())!)
    }
    if (this.isMerged) journal.awaitGaps()
    // After a gap, this writer's next number may be that of an entry which was passed over.
    if (journal.hasGaps) this.writer = undefined
    return clear ? { patches: undefined, clear } : { patches }
  }

  /** Compares the journal, as just read, with the items and the head that were known before. */
  private *findClear(known: ReadonlyMap<string, string>, before: JournalHead | undefined): Task<Reading['clear']> {
    const { head, items } = this.journal
    // Where tabs merge, a new birth without a removal is no clear: a tab with a stale view has begun the save anew.
    const isReborn =
      before && head && head.birth !== before.birth && (this.outsideChange === 'removal' || !this.isMerged)
    const { hasComeBack } = this.clearing
    if (hasComeBack) yield* this.clearing.clear()
    this.outsideChange = undefined
    if (hasComeBack) return 'repeated'
    return known.has('') && (!items.has('') || isReborn) ? 'found' : undefined
  }

  private forgetWriter(): void {
    this.spares.forget()
    this.writer = undefined
  }

  private nameWriter(): string {
    const { head, decisions } = this.journal
    if (!this.isMerged) return SOLE_WRITER
    if (this.writer && !isForgotten(head!, this.writer)) return this.writer
    return (this.writer = newWriter(
      head!,
      decisions.map((decision) => decision.entry),
    ))
  }

  /**
   * Saves one commit with one write. Gives its entry, or nothing if the commit began a new save that no other writer
   * shares.
   */
  *append(
    previous: unknown,
    next: unknown,
    patches: readonly Patch[],
    defaults: Shape,
    hasNewDefaults: boolean,
  ): Task<Entry | undefined> {
    const { journal } = this
    if (this.backend.hasNoJournal || (!journal.checkpoint && !this.isMerged))
      return void (yield* this.restart(next, defaults))
    // Two tabs that start a save from equal states write the same epoch, so that both their first commits count.
    if (!journal.checkpoint) yield* this.restart(previous, defaults)
    const entry = journal.nextEntry(
      this.nameWriter(),
      withReferences(patches, previous),
      hasNewDefaults ? defaults : undefined,
    )
    const text = writeEntry(entry, this.spec.codec)
    const isHuge = text.length > HUGE_ENTRY && !journal.hasGaps
    const asCheckpoint = (trail: number) => this.putCheckpoint(entry, text, next, defaults, trail)
    const ways = [() => this.putEntry({ entry, patches }, text, next)]
    const isDue = isOverdue(journal, text.length) || this.hasUsedReserve
    if (isHuge || (this.mayCompact && isDue)) ways.unshift(() => asCheckpoint(LONG_TRAIL))
    if (isHuge || this.mayCompact) ways.push(() => asCheckpoint(0))
    for (let way = 0; ; way++) {
      try {
        yield* ways[way]!()
        return entry
      } catch (error) {
        // Where one way finds no room, another may. After any other failure, it is unknown what was written.
        const wroteNothing = isFull(error) || (this.isMerged && codeOf(error) === 'SAVE_CHANGED')
        if (wroteNothing && way < ways.length - 1) continue
        // Only the compactor can make room by writing a commit as a checkpoint.
        if (isFull(error)) this.backend.election?.takeOver()
        throw error
      }
    }
  }

  private *putEntry(decision: Decision, text: string, state: unknown): Task {
    yield* this.putMakingRoom(suffixFor(decision.entry), text)
    this.journal.append(decision, text, state)
  }

  private *putMakingRoom(suffix: string, text: string): Task {
    try {
      yield* this.keys.put(suffix, text)
    } catch (error) {
      if (!isFull(error) || !this.spares.areUntidy || !(yield* this.hasSameCheckpoint())) throw error
      yield* this.spares.thin()
      yield* this.keys.put(suffix, text)
    }
  }

  private *putCheckpoint(entry: Entry, text: string, state: unknown, defaults: Shape, trail: number): Task {
    yield* this.compact(state, defaults, trail, entry)
    // A huge entry's spare is bare, since a full copy would take the room that the rest of the page needs.
    if (this.isMerged) yield* this.spares.add(entry, text, text.length > HUGE_ENTRY)
  }

  /**
   * Folds the journal into the checkpoint, with `last` if it is a commit that is being saved this way.
   * @param trail In patches. With 0, the checkpoint is as short as it can be, and has no reserve either.
   */
  *compact(state: unknown, defaults: Shape | undefined, trail: number, last?: Entry): Task {
    const { journal } = this
    const decisions = last ? [...journal.decisions, { entry: last, patches: last.patches }] : journal.decisions
    const dropped = [...decisions, ...journal.outdated.map((entry) => ({ entry, patches: undefined }))]
    const head = compactedHead(journal, decisions, dropped, this.isMerged ? trail : 0)
    yield* this.replace({ version: this.spec.version, defaults, state, journal: head }, trail > 0)
  }

  /** Starts a new epoch from `state`. Entries of the old one that come late are not applied to it. */
  *restart(state: unknown, defaults: Shape): Task {
    const { journal } = this
    // Entries that a cleared save left behind go first: the new save may get the same epoch, and they would apply to
    // it.
    if (!journal.items.has('')) yield* this.spares.remove(journal.suffixes)
    const savedState = { version: this.spec.version, defaults, state, journal: undefined }
    const content = this.isMerged
      ? (journal.head ? '' : this.clearing.birth) + writeCheckpoint(savedState, this.spec.codec)
      : undefined
    yield* this.replace(
      this.backend.hasNoJournal ? savedState : { ...savedState, journal: restartedHead(journal, content) },
      !this.backend.hasNoJournal,
    )
    this.forgetWriter()
  }

  private *replace(checkpoint: Checkpoint, hasReserve: boolean): Task {
    const { journal, keys } = this
    const text = writeCheckpoint(checkpoint, this.spec.codec, this.encoder, hasReserve ? RESERVE : '')
    const stored = this.isMerged ? yield* keys.get('') : undefined
    if (this.isMerged && stored !== journal.items.get('')) {
      const twin = stored === undefined || journal.items.has('') ? undefined : this.parse(stored)
      if (twin?.journal?.epoch !== checkpoint.journal!.epoch || twin.journal.clock > 0) throw saveChangedError()
      // Another tab has just started the same save.
      return journal.replace(twin, stored!)
    }
    const isCompaction = checkpoint.journal?.epoch === journal.head?.epoch
    const keepsSpares = this.isMerged && journal.head && !journal.damage
    if (keepsSpares) yield* this.spares.thin()
    yield* keys.put('', text)
    journal.replace(checkpoint, text)
    try {
      if (!keepsSpares) yield* this.spares.remove(journal.suffixes)
      else if (!isCompaction) yield* this.spares.thin()
    } catch {
      // The checkpoint includes the entries that could not be removed, so they do no harm, and go after the next pause.
    }
  }

  private parse(text: string): Checkpoint {
    return readCheckpoint(text, this.spec.codec, this.spec.version)
  }

  /** Spares may be removed only while the checkpoint that includes them is there. */
  *hasSameCheckpoint(): Task<boolean> {
    return !this.isMerged || (yield* this.keys.get('')) === this.journal.items.get('')
  }

  /** Marks an own entry as lost for good, so that no later merge brings back what the app is told is gone. */
  *withdraw(entry: Entry, isReported: boolean): Task {
    const suffix = suffixFor(entry)
    const text = writeEntry({ ...entry, withdrawn: true, reported: isReported || undefined }, this.spec.codec)
    const { head } = this.journal
    this.spares.remember(suffix, text)
    try {
      if (!head || !includes(head.covers, entry)) yield* this.putMakingRoom(suffix, text)
      else if (isReported) yield* this.spares.release([entry])
    } catch {
      // Without the mark, the compactor reports the loss a second time, which is better than not at all.
    }
  }

  noteOutsideChange(change: OutsideChange): void {
    const known = this.journal.items.get('')
    // A checkpoint was created where this tab knew another. So this page removed the old one, and a page gets no event
    // for its own writes.
    if (change === 'creation' && known !== undefined && known !== this.backend.get('')) change = 'removal'
    if (change !== 'entry' && this.outsideChange !== 'removal') this.outsideChange = change
  }

  /** Throws if another writer has replaced the checkpoint by one that this tab's next entry would not apply to. */
  *requireSameEpoch(): Task {
    const { head, items } = this.journal
    if (!this.isMerged) return
    // Reading the checkpoint is cheap, since browsers don't copy the text. Comparing it is not, so that waits for an
    // event.
    const text = yield* this.keys.get('')
    if (this.outsideChange ? text === items.get('') : text !== undefined) return
    const stored = text === undefined ? undefined : this.parse(text).journal
    const isCleared = this.outsideChange === 'removal' && stored?.birth !== head?.birth
    if (head && (stored?.epoch !== head.epoch || isCleared)) throw saveChangedError()
  }

  /**
   * Whether somebody has emptied a storage that sends no events. It looks for the last key written, which is mostly a
   * small one.
   */
  *wasWiped(): Task<boolean> {
    const { checkpoint, decisions } = this.journal
    if (this.backend.sharing !== 'single' || !checkpoint) return false
    const last = decisions.at(-1)
    return (yield* this.keys.get(last ? suffixFor(last.entry) : '')) === undefined
  }

  *clear(): Task {
    yield* this.clearing.clear()
    this.forgetWriter()
    yield* this.keys.removeRescued()
  }
}
