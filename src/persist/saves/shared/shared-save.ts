import { codeOf, isFull, saveChangedError } from '../../faults.js'
import { type Checkpoint, type Entry, type JournalHead } from '../../format/records.js'
import { narrowed, readCheckpoint, writeCheckpoint } from '../../format/text.js'
import type { Decision } from '../../journal/fold.js'
import { compactedHead, restartedHead } from '../../journal/head.js'
import { isForgotten, newWriter } from '../../journal/writers.js'
import type { Addition, Contents, Opening, OwnCommit, Save, SaveEvent } from '../../save.js'
import type { OutsideChange, WebKeys } from '../../storages/web-storage.js'
import type { Task } from '../../task.js'
import { JournalSave, type Way, type Write, firstThatFits } from '../journal-save.js'
import { Clearing } from './clearing.js'
import { Races } from './races.js'
import { Spares } from './spares.js'
import { Upkeep } from './upkeep.js'

/** An entry this large might never fit beside the checkpoint that includes it, so any tab writes it as a checkpoint. */
const HUGE_ENTRY = 1024 * 1024

/** A save in Web Storage, where tabs write side by side, each under keys of its own. */
export class SharedSave extends JournalSave<WebKeys> implements Save {
  readonly waitsFor = 'nothing'
  readonly isReadBeforeWrite = false
  readonly holdsRescued = true
  readonly address = this.keys.storage
  private readonly spares = new Spares(this.keys, this.stored, this.spec.codec)
  private readonly clearing = new Clearing(this.keys, this.stored)
  private readonly races = this.host && new Races(this.keys, this.stored, this.spares, this.host)
  private readonly upkeep = this.host && new Upkeep(this, this.spares, this.races!, this.host)
  /** This tab's name in the journal, from its first commit on. */
  private writer: string | undefined
  /** What other writers have done to the checkpoint since it was read. */
  private outsideChange: OutsideChange | undefined

  constructor(keys: WebKeys, opening: Opening) {
    super(keys, opening)
    const { host } = opening
    if (!host) return
    keys.watch((change) => {
      if (change === 'handover') return host.onHandover()
      if (change === 'removal' || (change === 'checkpoint' && !this.outsideChange)) this.outsideChange = change
      host.onNews()
    })
  }

  get needsRewrite(): boolean {
    return this.isOlderFormat || (!!this.stored.checkpoint && !this.stored.head)
  }

  // oxlint-disable-next-line require-yield
  *read(): Task<SaveEvent | undefined> {
    try {
      const event = this.update()
      if (event && event.type !== 'changed') this.races?.forget()
      else this.races?.findLosses()
      return event
    } catch (error) {
      if (codeOf(error) === 'SAVE_NEWER') this.races?.findLosses(true)
      throw error
    }
  }

  private update(): SaveEvent | undefined {
    const { stored, keys, clearing } = this
    const { items: known, head: before, checkpoint } = stored
    let patches = stored.update(keys.readAll())
    const clear = clearing.find(known, before, this.outsideChange === 'removal')
    this.outsideChange = undefined
    // A commit that raced with a clear counts as made before it, and gets no error: an app that retried it would undo a
    // log-out. Only a clear that this tab had to repeat takes commits with it that were made afterwards.
    if (clear === 'repeated') this.races?.loseAll()
    if (before && (clear || stored.head?.epoch !== before.epoch)) this.forgetWriter()
    else if (before && this.spares.putBack(known)) patches = void stored.update(keys.readAll())
    stored.awaitGaps()
    // After a gap, this writer's next number may be that of an entry which was passed over.
    if (stored.hasGaps) this.writer = undefined
    return clear ? { type: 'cleared' } : this.eventOf(patches, checkpoint)
  }

  private forgetWriter(): void {
    this.spares.forget()
    this.writer = undefined
  }

  private nameWriter(): string {
    const { head, decisions } = this.stored
    if (this.writer && !isForgotten(head!, this.writer)) return this.writer
    const entries = decisions.map(({ entry }) => entry)
    return (this.writer = newWriter(head!, entries))
  }

  *append(addition: Addition): Task {
    this.requireSameEpoch()
    // Two tabs that start a save from equal states write the same epoch, so that both their first commits count.
    if (!this.stored.checkpoint) yield* this.beginEpoch({ state: addition.before, defaults: addition.defaults })
    this.races!.watch(yield* this.addEntry(addition), addition.commit)
    this.upkeep!.touch()
  }

  /** Throws if another writer has replaced the checkpoint by one that this tab's next entry would not apply to. */
  private requireSameEpoch(): void {
    const { keys, stored, outsideChange } = this
    const { head } = stored
    // Reading the checkpoint is cheap, since browsers don't copy the text. Comparing it is not, so that waits for an
    // event.
    const text = keys.get('')
    if (outsideChange ? text === stored.items.get('') : text !== undefined) return
    const found = text === undefined ? undefined : this.parse(text).journal
    const last = stored.suffixes.at(-1)
    const isCleared = found?.birth !== head?.birth && (outsideChange === 'removal' || (last && !keys.get(last)))
    if (head && (found?.epoch !== head.epoch || isCleared)) throw saveChangedError()
  }

  private *addEntry(addition: Addition): Task<Entry> {
    const write = this.nextWrite(this.nameWriter(), addition)
    try {
      yield* firstThatFits(this.waysToAppend(write))
    } catch (error) {
      // Only the compactor can make room by writing a commit as a checkpoint.
      if (isFull(error)) this.keys.election?.takeOver()
      if (codeOf(error) !== 'SAVE_CHANGED') throw error
      // Another tab has just compacted. An entry still applies to its checkpoint.
      yield* this.asEntry(write)
    }
    return write.decision.entry
  }

  private waysToAppend(write: Write): Way[] {
    const { stored } = this
    const { length } = write.text
    if (stored.hasGaps || (this.keys.role === 'follower' && length <= HUGE_ENTRY)) return [() => this.asEntry(write)]
    const { ways } = this.waysFor(write, stored.isOverdue(length))
    if (stored.decisions.length) ways.push(() => this.afterCompaction(write))
    return ways
  }

  protected override *asCheckpoint(write: Write, trail = 0): Task {
    yield* this.compact(trail, write)
    // A huge entry's spare is bare, since a full copy would take the room that the rest of the page needs.
    this.spares.add(write.decision.entry, write.text, write.text.length > HUGE_ENTRY)
  }

  *replace(contents: Contents, commit?: OwnCommit): Task {
    yield* this.beginEpoch(contents)
    if (!this.races) return
    const { state, defaults = {} } = contents
    const nothing = { before: state, after: state, patches: [], inversePatches: [], defaults, hasNewDefaults: false }
    try {
      // If a tab with a stale view overwrites the new checkpoint, this empty entry is left to show it.
      const witness = yield* this.addEntry({ ...nothing, canWait: true, commit: commit! })
      if (commit) this.races.watch(witness, commit)
    } catch {
      // The checkpoint is written, so this must fail nothing.
    }
    this.upkeep!.touch()
  }

  /** Entries of the old epoch that come late are not applied to the new one. */
  private *beginEpoch(contents: Contents): Task {
    const { stored, spec } = this
    // Entries that a cleared save left behind go first: the new save may get the same epoch, and they would apply to it.
    if (!stored.exists) this.spares.remove(stored.suffixes)
    const headless = { ...contents, version: spec.version, journal: undefined }
    const content = (stored.head ? '' : this.clearing.birth) + writeCheckpoint(headless, spec.codec)
    yield* this.putCheckpoint({ ...headless, journal: restartedHead(stored, content, this.spares.isUnreported) }, true)
    this.forgetWriter()
  }

  protected headAfter(decisions: readonly Decision[], trail: number): JournalHead {
    return compactedHead(this.stored, decisions, trail, this.spares.isUnreported)
  }

  // oxlint-disable-next-line require-yield
  protected *putEntry(suffix: string, text: string): Task {
    this.spares.putMakingRoom(suffix, text)
  }

  // oxlint-disable-next-line require-yield
  protected *putCheckpoint(checkpoint: Checkpoint, wantsReserve: boolean): Task {
    const { stored, spares } = this
    const isCompaction = checkpoint.journal!.epoch === stored.head?.epoch
    const text = this.textOf(checkpoint, wantsReserve)
    const found = this.keys.get('')
    if (found !== stored.items.get('')) {
      const twin = found === undefined || isCompaction ? undefined : this.parse(found)
      if (twin?.journal?.epoch !== checkpoint.journal!.epoch || twin.journal.clock > 0) throw saveChangedError()
      // Another tab has just started the same epoch.
      return stored.replace(twin, found!)
    }
    const keepsSpares = stored.head && !stored.damage
    // In format 1, a spare is all that shows a loss to be owed.
    if (keepsSpares && !this.isOlderFormat) spares.thin()
    stored.replace(checkpoint, this.putNarrowIfFull(text))
    try {
      if (!keepsSpares) spares.remove(stored.suffixes)
      else if (!isCompaction) spares.thin()
    } catch {
      // The checkpoint includes the entries that could not be removed, so they do no harm, and go after the next pause.
    }
  }

  /** Gives the checkpoint's text as it was stored. */
  private putNarrowIfFull(text: string): string {
    try {
      this.keys.put('', text)
      return text
    } catch (error) {
      const narrow = isFull(error) && narrowed(text)
      if (!narrow) throw error
      this.keys.put('', narrow)
      return narrow
    }
  }

  private parse(text: string): Checkpoint {
    return readCheckpoint(text, this.spec.codec, this.spec.version)
  }

  afterRead(): Task {
    return this.upkeep!.afterRead()
  }

  /** A page gets no event for its own `localStorage.clear()`. */
  wasClearedUnheard(): boolean {
    return this.stored.exists && !this.keys.get('')
  }

  // oxlint-disable-next-line require-yield
  *clear(): Task {
    this.clearing.clear()
    this.forgetWriter()
    this.races?.forget()
  }

  close(): void {
    this.races?.forget()
    this.upkeep?.stop()
    this.keys.close()
  }
}
