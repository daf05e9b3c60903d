// Brings what a save holds into the store.
import { StorageError, messageOf } from '../../errors.js'
import type { Edit, Extensible, Extension, Origin } from '../../index.js'
import type { Patch } from '../../types.js'
import { isEqual } from '../../value/equal.js'
import { isObject } from '../../value/kind.js'
import { freezeDecoded } from '../format/freeze-decoded.js'
import type { Projection } from '../format/projection.js'
import type { SavedState } from '../format/records.js'
import type { SaveSpec } from '../format/spec.js'
import { upgrade } from '../format/upgrade.js'
import type { Journal } from '../journal/journal.js'
import { type Task, wait } from '../task.js'

export function damageError(cause: unknown): StorageError {
  const message = `The save is damaged, or breaks the rules: ${messageOf(cause)}. The last good state is in use, and rescued() gives the raw text.`
  return new StorageError('SAVE_DAMAGED', message, { cause })
}

/** Each method calls its `onApplied` once the store has the state, and before its subscribers, who may write. */
export class Loader {
  private readonly store: Extensible<unknown>
  private readonly extension: Extension<unknown>
  private readonly spec: SaveSpec
  /** The projections of every `persist` on the store. */
  private readonly projections: ReadonlySet<Projection>
  private pending: { origin: Origin; onApplied: () => void } | undefined

  constructor(
    store: Extensible<unknown>,
    extension: Extension<unknown>,
    spec: SaveSpec,
    projections: ReadonlySet<Projection>,
  ) {
    this.projections = projections
    this.store = store
    this.extension = extension
    this.spec = spec
  }

  /** Step 5 of each commit. */
  onCommitted(origin: Origin): void {
    const { pending } = this
    if (pending?.origin !== origin) return
    this.pending = undefined
    pending.onApplied()
  }

  /** Commits an edit to the store: at once, unless another commit is waiting for its storage. */
  private *commit(edit: () => Edit<unknown>, origin: Origin, onApplied: () => void): Task {
    const isBusy = this.store.openTransactions().some(({ status }) => status === 'committing')
    const pending = (this.pending = { origin, onApplied })
    try {
      if (isBusy) yield* wait(this.extension.commitAsync(edit, { origin }))
      else this.extension.commit(edit(), { origin })
      if (this.pending === pending) this.onCommitted(origin)
    } finally {
      if (this.pending === pending) this.pending = undefined
    }
  }

  private merged(saved: unknown): unknown {
    return this.spec.projection.merge(saved, this.store.getState())
  }

  /** Takes a save without comparing it field by field, unless an open transaction has to merge with it. */
  private wholeEdit(saved: unknown): Edit<unknown> {
    const value = this.merged(saved)
    const isAlone = this.store.openTransactions().every(({ status }) => status === 'committing')
    // A lone object's merged root may hold the app's getters.
    const isDecoded = isObject(saved) && (this.spec.projection.isStore || value === saved)
    return { value, toSnapshot: isAlone && isDecoded ? freezeDecoded : undefined }
  }

  /**
   * Whether a merge of tabs' commits keeps the rules without a repair. A repair would be in the store and not in the
   * journal.
   */
  readonly accepts = (saved: unknown): boolean => {
    const state = this.merged(saved)
    const { value, issues } = this.extension.check(state, 'remote')
    return !issues.length && isEqual(value, state)
  };

  /** Gives `false` if the patches don't fit the store, so that the whole state has to be loaded. */
  *applyRemote(patches: readonly Patch[], onApplied: () => void): Task<boolean> {
    const mine = patches.filter(({ path }) => this.spec.projection.reaches(path))
    if (mine.some(({ path }) => !path.length)) return false
    try {
      yield* this.commit(() => ({ patches: mine }), 'remote', onApplied)
      return true
    } catch {
      return false
    }
  }

  /**
   * Goes back to the initial state. Unless `all` is set, only the saved slices do, if the rules allow that. The slices
   * of another `persist` always stay, since it would save their reset.
   */
  *reset(all: boolean, { before = () => {}, onApplied = () => {} } = {}): Task {
    const { projection, defaults } = this.spec
    const edit = () => {
      before()
      const partial = this.merged(defaults)
      if (!all && !this.extension.check(partial, 'reset').issues.length) return { value: partial }
      let value = this.store.getInitialState()
      for (const other of this.projections) if (other !== projection) value = other.merge(this.store.getState(), value)
      return { value }
    }
    yield* this.commit(edit, 'reset', onApplied)
  }

  /**
   * Loads the latest state in a journal that keeps the rules, if there is one. `fault` is what was wrong with the later
   * states. Throws `MIGRATION_FAILED`.
   */
  *load(
    journal: Journal,
    origin: Origin,
    onApplied: (loaded: SavedState, fault: unknown) => void,
  ): Task<{ isLoaded: boolean; fault: unknown }> {
    let fault = journal.damage
    let isFirst = true
    for (const stored of journal.savedStates()) {
      try {
        const saved = upgrade(stored, this.spec)
        // Only the first refusal is worth a line in the log.
        if (!isFirst && this.extension.check(this.merged(saved), origin).issues.length) continue
        yield* this.commit(
          () =>
            origin === 'load' && stored.version === this.spec.version
              ? this.wholeEdit(saved)
              : { value: this.merged(saved) },
          origin,
          () => onApplied({ ...stored, state: saved }, fault),
        )
        return { isLoaded: true, fault }
      } catch (error) {
        if (isFirst && error instanceof StorageError) throw error
        fault ??= error
        isFirst = false
      }
    }
    return { isLoaded: false, fault }
  }
}
