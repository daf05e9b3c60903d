import type { CodecOptions } from '../../../codec/codec.js'
import { changeBetween } from '../../../draft/diff.js'
import { StorageError, sentences } from '../../../errors.js'
import { advice } from '../../../platform.js'
import { isEqual } from '../../../value/equal.js'
import { isFull, saveChangedError } from '../../faults.js'
import { carry } from '../../format/pieces.js'
import { withReferences } from '../../format/references.js'
import { replayable } from '../../format/replayable.js'
import { writeCheckpoint } from '../../format/text.js'
import { Journal } from '../../journal/journal.js'
import type { Addition, Contents, Opening, Save, SaveEvent, Stored } from '../../save.js'
import { type Task, wait } from '../../task.js'
import { Background } from './background.js'
import type { Confirmed } from './confirmed.js'
import { fateOf } from './epochs.js'
import type { Pending } from './records.js'
import { inheritedFrom } from './takeover.js'

/**
 * A save whose commits go to localStorage at once, and from there into a log in IndexedDB. Once it has loaded, it is
 * read and added to without waiting.
 */
export class HybridSave implements Save {
  readonly isReadBeforeWrite = true
  private readonly spec = this.opening.spec
  private readonly background = new Background(this.address, this.opening)
  private readonly replica = this.background.replica
  readonly keys = this.background.store
  readonly waitsFor = this.background.outbox ? 'rewrites' : 'everything'
  /** The log with the pending commits on top, or a journal while the save is no log. */
  stored: Stored = this.storedOf(undefined)
  /** The epoch of the log that `stored` shows, if it shows one. */
  private epoch: string | undefined

  /** @param address The name of the database. */
  constructor(
    readonly address: string,
    private readonly opening: Opening,
  ) {}

  get needsRewrite(): boolean {
    return this.stored instanceof Journal
  }

  private storedOf(saved: Confirmed['saved'] | undefined): Stored {
    return new StoredLog(saved, this.spec.codec, this.replica)
  }

  *read(): Task<SaveEvent | undefined> {
    const { replica } = this
    if (!replica.hasLoaded) yield* wait(this.background.load())
    if (replica.foreign) return this.readForeign(replica.foreign.items)
    const { epoch, stored } = this
    if (replica.isShown && epoch) return undefined
    const patches = replica.show()
    const { exists } = this.showLog()
    const fate = epoch ? fateOf(epoch, this.epoch!) : 'kept'
    if (stored.exists && (fate !== 'kept' || !exists)) return { type: fate === 'lost' ? fate : 'cleared' }
    return exists ? { type: 'changed', patches: stored.exists && epoch ? patches : undefined } : undefined
  }

  private readForeign(items: ReadonlyMap<string, string>): SaveEvent | undefined {
    const earlier = this.stored instanceof Journal ? this.stored : undefined
    // A checkpoint that was too new to read is tried again, so that it throws again.
    if (this.replica.isShown && (earlier?.checkpoint || earlier?.damage)) return undefined
    const journal = (this.stored = new Journal(this.spec, this.opening.judge))
    this.epoch = void this.replica.show()
    journal.update(new Map(items))
    return { type: earlier?.head && journal.head && earlier.head.birth !== journal.head.birth ? 'cleared' : 'changed' }
  }

  /** Takes `stored` from the plan that is shown. A blank save counts as none, so the store keeps its own defaults. */
  private showLog(): Stored {
    const { spec, replica } = this
    const { epoch, saved, tally } = replica.shown!.outcome
    const isNone = tally.isBlank && saved.version === spec.version
    if (isNone && isEqual(saved.state, spec.defaults)) replica.shareState(spec.defaults)
    this.epoch = epoch
    return (this.stored = this.storedOf(isNone ? undefined : saved))
  }

  *append(addition: Addition): Task {
    const { before, after, defaults, hasNewDefaults, commit, canWait } = addition
    const { background, replica, spec } = this
    const { saved, rescued } = this.stored
    if (!this.epoch) throw saveChangedError()
    const { state: shown } = replica.shown!
    // A blank save may have another release's defaults.
    const change =
      saved || isEqual(shown, before) ? addition : replayable(changeBetween(shown, after), shown, after, spec.codec)
    const { patches } = change
    const newDefaults = !saved || hasNewDefaults ? defaults : undefined
    const entry = replica.nextEntry(withReferences(change, shown), newDefaults, commit.label)
    const setAside = saved?.setAside && carry(saved.setAside, saved.state, patches)
    if (this.putInOutbox(entry, canWait)) background.add(entry, patches, after)
    else yield* wait(background.addDirectly(entry, patches, after))
    this.stored = this.storedOf({ version: spec.version, state: after, defaults, setAside, rescued })
  }

  /** Gives `false` if the entry has to go straight to IndexedDB. */
  private putInOutbox(entry: Pending, canWait: boolean): boolean {
    const { outbox, health } = this.background
    try {
      outbox?.put(entry)
      return !!outbox
    } catch (cause) {
      if (canWait && !health.isHanging) return false
      if (!isFull(cause)) throw cause
      const message = sentences(
        `localStorage has no room for the ${entry.text.length} characters of this change, so it was not made.`,
        health.trouble?.message ??
          advice('Use mutateAsync(), setAsync() or commitAsync(), which write such a change straight to IndexedDB.'),
      )
      throw new StorageError('STORAGE_FULL', message, { cause })
    }
  }

  *replace({ state, defaults, setAside, rescued }: Contents): Task {
    const { stored, spec } = this
    const isMoved = this.replica.foreign?.isInLocalStorage && stored instanceof Journal
    const inherited = isMoved ? inheritedFrom(stored, spec.codec) : undefined
    yield* wait(this.background.replace({ version: spec.version, state, defaults, setAside, rescued }, inherited))
    this.showLog()
  }

  *clear(): Task {
    yield* wait(this.background.clear())
    if (this.replica.shown && !this.showLog().exists) return
    // There is no log yet, or another tab has committed since. The store is reset first, and the next read goes on.
    this.stored = this.storedOf((this.epoch = undefined))
  }

  get rescuing(): Promise<void> | undefined {
    return this.background.takeover?.done
  }

  close(): void {
    this.background.close()
  }
}

class StoredLog implements Stored {
  readonly exists = !!this.saved
  readonly version = this.saved?.version
  readonly rescued = this.saved?.rescued
  readonly damage = undefined

  constructor(
    public saved: Confirmed['saved'] | undefined,
    private readonly codec: CodecOptions,
    private readonly replica: Pick<Stored, 'shareState'>,
  ) {}

  get state(): unknown {
    return this.saved?.state
  }

  get rawText(): string {
    return this.saved ? writeCheckpoint({ ...this.saved, journal: undefined }, this.codec) : ''
  }

  shareState(state: unknown): void {
    if (!this.saved) return
    this.saved = { ...this.saved, state }
    this.replica.shareState(state)
  }
}
