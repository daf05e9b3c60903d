import { diff } from '../../draft/diff.js'
import type { Extensible } from '../../index.js'
import type { Patch } from '../../types.js'
import { isEqual } from '../../value/equal.js'
import { codeOf, isFull } from '../faults.js'
import { type Shape, shapeOf } from '../format/defaults.js'
import type { Entry, SavedState } from '../format/records.js'
import { replayable } from '../format/replayable.js'
import type { SaveSpec } from '../format/spec.js'
import { FORMAT } from '../format/text.js'
import type { Save } from '../save/save.js'
import type { Task } from '../task.js'

/**
 * The save in the first storage, which decides each commit. It knows how the store's state differs from the save's, and
 * so what a commit has to write.
 */
export class Primary {
  readonly save: Save
  /** The keys of the defaults that the save knows, or will with the next write. */
  defaults: Shape = {}
  /** What the next write has to do first. Until then, a save that was not understood stays as it is. */
  needs: 'restart' | 'rescue' | undefined
  /**
   * Whether the store's state equals the save's, so that a commit's patches fit both. Filled defaults and repairs make
   * them differ.
   */
  isInStep = false
  private hasNewDefaults = false
  /** What was loaded, in today's layout, until the save has been rewritten in that. */
  private upgraded: unknown
  private readonly store: Extensible<unknown>
  private readonly spec: SaveSpec

  constructor(save: Save, store: Extensible<unknown>, spec: SaveSpec) {
    this.save = save
    this.store = store
    this.spec = spec
  }

  /** Notes what the store has just loaded, if anything. */
  settle(loaded: SavedState | undefined, needs: Primary['needs']): void {
    const { head, checkpoint } = this.save.journal
    const isOtherLayout =
      loaded &&
      (loaded.version < this.spec.version ||
        checkpoint?.mutguard !== FORMAT ||
        !(head || this.save.backend.hasNoJournal))
    this.needs = needs ?? (isOtherLayout ? 'restart' : undefined)
    this.upgraded = this.needs && loaded?.state
    const isMigrated = loaded && loaded.version < this.spec.version
    this.defaults = shapeOf(this.spec.defaults, isMigrated ? undefined : loaded?.defaults)
    this.hasNewDefaults = loaded !== undefined && !isEqual(this.defaults, loaded.defaults)
    this.compare()
  }

  compare(): void {
    const { journal } = this.save
    const saved = this.savedPart()
    this.isInStep = !journal.checkpoint || isEqual(saved, journal.state)
    if (this.isInStep) journal.shareState(saved)
  }

  private savedPart(state: unknown = this.store.getState()): unknown {
    const { checkpoint, state: stored } = this.save.journal
    const isCurrent = checkpoint?.version === this.spec.version && this.needs !== 'rescue'
    return this.spec.projection.pick(state, this.upgraded ?? (isCurrent ? stored : undefined))
  }

  /** Replaces the whole save. */
  *rewrite(state?: unknown): Task {
    const { save } = this
    if (this.needs === 'rescue') yield* save.keys.rescue(save.journal.rawText)
    yield* save.restart(this.savedPart(state), this.defaults)
    this.needs = this.upgraded = undefined
    this.isInStep = true
    this.hasNewDefaults = false
  }

  /**
   * Saves one commit.
   * @param patches The patches of the saved slices, if they are known.
   */
  *write(previous: unknown, next: unknown, patches: readonly Patch[] | undefined): Task<Entry | undefined> {
    const { save } = this
    if (this.needs || (yield* save.wasWiped())) return void (yield* this.rewrite(next))
    const before = save.journal.checkpoint ? save.journal.state : this.savedPart(previous)
    const after = this.savedPart(next)
    try {
      const entry = yield* save.append(
        before,
        after,
        replayable(this.isInStep && patches ? patches : diff(before, after), after, this.spec.codec),
        this.defaults,
        this.hasNewDefaults,
      )
      this.isInStep = true
      this.hasNewDefaults = false
      return entry
    } catch (error) {
      // The failed write may or may not have landed, so the next one replaces the whole save.
      if (save.backend.sharing === 'single' && !isFull(error) && codeOf(error) !== 'NOT_STORABLE')
        this.needs = 'restart'
      throw error
    }
  }
}
