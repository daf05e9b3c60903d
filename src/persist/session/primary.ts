import { encode } from '../../codec/codec.js'
import { changeBetween, diff } from '../../draft/diff.js'
import type { StorageError } from '../../errors.js'
import type { Change, Extensible, Origin } from '../../index.js'
import type { Reversible } from '../../patch/patch.js'
import { isEqual } from '../../value/equal.js'
import { isFull } from '../faults.js'
import { type Recovery, setAsideError } from '../features/recovery.js'
import { placesToConvert } from '../format/conversions.js'
import { type Shape, shapeOf } from '../format/defaults.js'
import { droppedBy } from '../format/extent.js'
import { asFinal, carry, isWaiting } from '../format/pieces.js'
import type { Piece, SavedState } from '../format/records.js'
import { replayable } from '../format/replayable.js'
import type { SaveSpec } from '../format/spec.js'
import type { OwnCommit, Save } from '../save.js'
import { rescueText } from '../storages/rescued.js'
import type { Task } from '../task.js'
import type { Machine } from './machine.js'

/** In characters. */
const FAR_AHEAD = 64 * 1024

export type SavedChange = Pick<Change<unknown>, 'previous' | 'next' | 'label' | 'origin' | 'canWait'>

/** A rewrite that has to come before the next commit. Until then, a save that was not understood stays as it is. */
interface Due {
  /** What was loaded, in today's layout. */
  readonly loaded: SavedState | undefined
  /** The store's state after that load. */
  readonly state: unknown
  /** The save's text has to be rescued first. */
  readonly isDamaged: boolean
  /** It is made at once, as a part of the load. */
  readonly isUrgent: boolean
}

/**
 * The save in the first storage, which decides each commit. It knows how the store's state differs from the save's, and
 * so what a commit has to write. Its tasks are for the session's queue.
 */
export class Primary {
  /** The keys of the defaults that the save knows, or will with the next write. */
  defaults: Shape = {}
  due: Due | undefined
  /** Whether a commit's patches fit the save too. Filled defaults and repairs make the store's state differ from it. */
  private isInStep = false
  private hasNewDefaults = false
  /** How many rows and fields of the save this tab's `repair` has removed at the load. */
  private droppedByLoad = 0
  /** How many pieces are set aside. It is unknown before the first load. */
  private pieceCount: number | undefined

  constructor(
    readonly save: Save,
    private readonly machine: Machine,
    private readonly store: Extensible<unknown>,
    private readonly spec: SaveSpec,
  ) {}

  /** Whether patches to the save fit the store too. */
  get takesPatches(): boolean {
    return this.isInStep && !this.due
  }

  /** Whether a rewrite keeps out synchronous commits, which can't wait for it. */
  get isInTheWay(): boolean {
    return !!this.due && this.save.waitsFor === 'rewrites'
  }

  /** What the save holds, or will once it has been rewritten. */
  get contents(): SavedState | undefined {
    return this.due ? this.due.loaded : this.save.stored.saved
  }

  /**
   * Notes what the store has just loaded, if anything.
   * @returns `news` is an error if another tab has set more aside. `hasDropped` is as in `noteApplied`.
   */
  settle(recovery: Recovery | undefined, origin: Origin, { isOwn = false, isDamaged = false } = {}) {
    const { save, spec, pieceCount } = this
    const loaded = recovery?.saved
    const isMigrated = !!loaded && loaded.version < spec.version
    // A migration is written at once, so that tabs of the old version stop, and so is what a load has moved into or out
    // of the save. Damage and an older format wait for a commit, which leaves a release that is rolled back its save.
    const isChanged = !!recovery && (isMigrated || recovery.isChanged || !isOwn)
    const isUrgent = (isChanged && !isDamaged) || (origin === 'load' && save.waitsFor === 'rewrites')
    const due = { loaded, state: this.store.getState(), isDamaged, isUrgent }
    this.due = isDamaged || isChanged || (loaded && this.isOutdated(loaded)) ? due : undefined
    this.defaults = shapeOf(spec.defaults, isMigrated ? undefined : (spec.projection.strip(loaded?.defaults) as Shape))
    this.hasNewDefaults = !!loaded && !isEqual(this.defaults, loaded.defaults)
    const dropped = this.compare(loaded?.state ?? save.stored.state)
    if (origin !== 'remote') this.droppedByLoad = dropped
    if (!this.due && this.isFarAhead()) this.due = due
    const pieces = loaded?.setAside ?? []
    this.pieceCount = pieces.length
    const news: StorageError | undefined =
      pieces.length > (pieceCount ?? Infinity) ? setAsideError(pieces.filter(isWaiting)) : undefined
    return { news, hasDropped: dropped > this.droppedByLoad }
  }

  /** Notes that the store has applied another tab's patches. Gives whether `repair` has dropped some of the save. */
  noteApplied(): boolean {
    this.droppedByLoad = 0
    return this.compare(this.save.stored.state) > 0
  }

  private isOutdated({ defaults }: SavedState): boolean {
    const { save, spec } = this
    const { state } = save.stored
    // A release without `omit` may have saved such fields. While a tab of it runs, each rewrite would cost that commits.
    const holdsOmitted = this.pieceCount === undefined && spec.projection.strip(state) !== state
    return holdsOmitted || save.needsRewrite || placesToConvert(state, spec.defaults, defaults).length > 0
  }

  /** Gives how many rows and fields of what it was given the store lacks. Its next commit would erase those. */
  private compare(given: unknown): number {
    const { stored } = this.save
    const saved = this.savedPart(this.store.getState())
    this.isInStep = stored.version === undefined || isEqual(saved, stored.state)
    if (this.isInStep) stored.shareState(saved)
    return this.isInStep ? 0 : droppedBy(this.spec.projection.strip(given), saved)
  }

  /** Whether defaults and repairs would make the next commit too large to be saved without waiting. */
  private isFarAhead(): boolean {
    const { save, store, spec } = this
    if (save.waitsFor !== 'rewrites' || this.isInStep) return false
    try {
      return encode(diff(save.stored.state, this.savedPart(store.getState())), spec.codec).length > FAR_AHEAD
    } catch {
      // That commit is refused, with the path of what can't be saved.
      return false
    }
  }

  private savedPart(state: unknown): unknown {
    const { due, spec, save } = this
    const stored = due ? due.loaded?.state : save.stored.version === spec.version ? save.stored.state : undefined
    return spec.projection.pick(state, stored)
  }

  /** Makes the rewrite that is due, unless a commit has done so by now. */
  *rewriteIfDue(): Task {
    if (this.due) yield* this.rewrite(this.due.state, this.contents?.setAside)
  }

  /** @param state A state of the store. */
  private *rewrite(state: unknown, setAside: readonly Piece[] | undefined, commit?: OwnCommit): Task {
    const { save, due } = this
    this.machine.requireCurrent()
    const rescued = due?.isDamaged ? yield* this.rescue(due) : save.stored.rescued
    yield* this.replace(state, { setAside, rescued }, commit)
  }

  /** Copies the save's text aside. Without room for that, it gives what could not be used, to be kept in the save. */
  private *rescue({ loaded }: Due): Task<string | undefined> {
    const { stored, keys, holdsRescued } = this.save
    try {
      yield* rescueText(keys, stored.rawText)
      return stored.rescued
    } catch (error) {
      if (!isFull(error) || !holdsRescued) throw error
      return loaded && stored.saved ? [stored.rescued, stored.unusedText].filter(Boolean).join('\n') : stored.rawText
    }
  }

  private *replace(
    state: unknown,
    kept: { setAside?: readonly Piece[] | undefined; rescued?: string | undefined },
    commit?: OwnCommit,
  ): Task {
    yield* this.save.replace({ ...kept, state: this.savedPart(state), defaults: this.defaults }, commit)
    this.pieceCount = kept.setAside?.length ?? 0
    this.noteInStep()
  }

  private noteInStep(): void {
    this.due = undefined
    this.isInStep = true
    this.hasNewDefaults = false
  }

  /** Rewrites the save without what is set aside or rescued in it. A save with neither is left alone. */
  *discardRescued(): Task {
    const { save, due, contents } = this
    this.machine.requireCurrent()
    if (!due?.isDamaged && !contents?.setAside?.length && !save.stored.rescued) return
    if (due) return yield* this.replace(due.state, {})
    // The save's own state, since the store may not show the last commit yet.
    yield* save.replace({ state: contents!.state, defaults: contents!.defaults })
    this.pieceCount = 0
  }

  /**
   * Saves one commit.
   * @param known The change to the saved part, if that is known.
   */
  *write({ previous, next, origin, label, canWait }: SavedChange, known: Reversible | undefined): Task {
    const { save, spec } = this
    const { projection } = spec
    const commit = { label, patches: known?.patches ?? diff(projection.pick(previous), projection.pick(next)) }
    // An import writes every place, so nothing that was set aside comes back after it.
    const isImport = origin === 'import'
    this.machine.requireCurrent()
    if (this.due || save.needsRewrite || (isImport && this.contents?.setAside?.some(isWaiting))) {
      const pieces = this.contents?.setAside?.map((piece) => (isImport ? asFinal(piece) : piece))
      try {
        // The commit follows as an entry, so that it merges with those of other tabs that do the same.
        yield* this.rewrite(previous, pieces)
      } catch (error) {
        if (!isFull(error)) throw error
        // In a full storage, the commit may be the one that makes room.
        const before = this.savedPart(previous)
        return yield* this.rewrite(next, carry(pieces, before, diff(before, this.savedPart(next))), commit)
      }
    }
    const { defaults, hasNewDefaults } = this
    const before = save.stored.version === undefined ? this.savedPart(previous) : save.stored.state
    const after = this.savedPart(next)
    const change = this.isInStep && known ? known : changeBetween(before, after)
    const { patches, inversePatches } = replayable(change, before, after, spec.codec)
    yield* save.append({ before, after, patches, inversePatches, defaults, hasNewDefaults, canWait, commit })
    this.noteInStep()
  }
}
