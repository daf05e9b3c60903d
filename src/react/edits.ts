import { replay } from '../draft/apply.js'
import { diff } from '../draft/diff.js'
import type { Delta } from '../draft/root.js'
import { ConflictError, type Issue } from '../errors.js'
import type { Commit, Recipe } from '../index.js'
import { follow } from '../patch/follow.js'
import { rebase } from '../patch/rebase.js'
import { type Side, reconcile } from '../patch/reconcile.js'
import { type InnerEngine, type InnerTransaction, discard, guard, mutate, refuseEdits } from '../store/internal.js'
import type { Patch, Path } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { kindOf } from '../value/kind.js'
import { listPaths, overlaps, startsWith } from '../value/path.js'
import type { FormIssue, FormOptions } from './types.js'

/** Stands for other commits when they have taken away the place of the edits: it clashes with every patch. */
const EVERYTHING_REPLACED: readonly Patch[] = [{ op: 'replace', path: [] }]

/**
 * A form's edits, in an optimistic transaction. That one never commits, since a refusal would close it and lose them:
 * each attempt commits a copy.
 */
export class Edits {
  readonly transaction: InnerTransaction
  private readonly engine: InnerEngine
  private readonly options: FormOptions
  /** The draft's state when a copy was taken that has committed since. Only what was edited later is still to commit. */
  private saved: unknown = undefined

  constructor(engine: InnerEngine, paths: readonly Path[], options: FormOptions, patches: readonly Patch[] = []) {
    this.engine = engine
    this.options = options
    this.transaction = guard({ engine, paths }, { ...options, optimistic: true })
    const { root } = this.transaction.work
    try {
      replay(root.node, root.prefix, patches)
    } catch (error) {
      this.release()
      throw error
    }
  }

  /** The form's path first, and then those of the calls that joined an edit. */
  private get paths(): readonly Path[] {
    return this.transaction.work.ticket.paths
  }

  /** Where the form's value is in the latest state. */
  get place(): Path | undefined {
    return this.placeOf(this.paths[0]!)
  }

  get isDirty(): boolean {
    return this.changes().mine.length > 0
  }

  seal(): Delta {
    return this.transaction.work.root.seal(false)
  }

  edit(recipe: Recipe<unknown, unknown>): unknown {
    const { transaction } = this
    const checked: typeof recipe = (draft, joined) => {
      const result = recipe(draft, joined)
      // A value that no state can hold, such as a cycle, must fail while this edit can still be undone alone.
      this.seal()
      return result
    }
    return mutate(transaction.target, checked, { transaction })
  }

  issues(): FormIssue[] {
    const { names } = this.engine
    const place = this.place ?? this.paths[0]!
    const { conflicts } = this.rebased()
    const clashes = conflicts.map((path): FormIssue => {
      const [slice, inSlice] = names ? [path[0] as string, path.slice(1)] : [undefined, path]
      const field = fieldOf(path, this.saved === undefined ? this.paths[0]! : place)
      return { message: 'Another commit changed this first.', path: inSlice, slice, rule: 'merge', field }
    })
    if (clashes.length || this.saved !== undefined) return clashes
    const fromRoot = ({ slice, path }: Issue) => (slice === undefined ? path : [slice, ...path])
    return this.transaction.check().map((issue) => ({ ...issue, field: fieldOf(fromRoot(issue), place) }))
  }

  /** Opens the transaction that is to commit. Throws `ConflictError`, and logs it, if the edits can't be merged. */
  copy(): InnerTransaction {
    const { mine, conflicts } = this.rebased()
    const copy = this.reopen(conflicts.length ? [] : mine, { label: this.options.label }).transaction
    if (!conflicts.length) return copy
    const places = listPaths(conflicts)
    const message = `Another commit changed or removed ${places} while the form was being edited. Choose a side with resolve('mine') or resolve('theirs'), or call rollback().`
    throw refuseEdits(copy, new ConflictError(message, conflicts), this.seal())
  }

  /** Takes note that a copy has committed, and gives what holds the edits that were made while it was being saved. */
  after(submitted: Delta, commit: Commit): Edits {
    this.saved = submitted.next
    const { engine, paths } = this
    const places = paths.map((path) => this.placeOf(path))
    const own = new Set(commit.patches)
    const isDisturbed = this.unseen().some(
      (patch) => !own.has(patch) && places.some((at) => at && overlaps(at, patch.path)),
    )
    if (isDisturbed || places.includes(undefined) || !this.isDirty) return this
    // Only `repair` can have made a difference, and it will run again. Until then the text under the caret stays.
    const { next } = this.seal()
    const patches = outermost(paths).flatMap((path) => {
      const place = this.placeOf(path)!
      return this.patchesAt(readPath(engine.state, place), readPath(next, path), place)
    })
    return this.reopen(patches)
  }

  /** Once a copy has committed, the rules can't check this transaction, so a new one takes over as soon as it can. */
  refreshed(): Edits {
    if (this.saved === undefined) return this
    const { mine, conflicts } = this.rebased()
    return conflicts.length || !mine.length ? this : this.reopen(mine)
  }

  /** The edits on the latest state, or nothing if they can't be put there. */
  resolved(keep: Side): Edits | undefined {
    const { mine, theirs } = this.changes()
    // An object's keys are strings, and a Map's number key is told from an index by the container alone.
    const state = this.saved === undefined ? this.seal().next : this.engine.state
    const isElement = ({ path }: Patch) =>
      typeof path.at(-1) === 'number' && kindOf(readPath(state, path.slice(0, -1))) !== 'map'
    const patches = reconcile(mine, theirs, keep, isElement)
    return patches && this.reopen(patches)
  }

  /** Ends the transaction without a line in the log, since its edits live on elsewhere. */
  release(): void {
    discard(this.transaction)
  }

  private reopen(patches: readonly Patch[], options = this.options): Edits {
    const paths = this.paths.map((path) => this.placeOf(path) ?? [])
    return new Edits(this.engine, paths, options, patches)
  }

  private unseen(): Patch[] {
    return this.transaction.work.unseenPatches() ?? []
  }

  private placeOf(path: Path): Path | undefined {
    const { saved } = this
    // The form's own commit may have replaced its whole value, which is no other element.
    const isOwn = (patch: Patch) =>
      saved !== undefined &&
      patch.op !== 'remove' &&
      patch.path.length === path.length &&
      isEqual(patch.value, readPath(saved, path))
    const place = follow(
      path,
      this.transaction.work.root.base,
      this.unseen().filter((patch) => !isOwn(patch)),
    )
    return place && (!place.length || kindOf(readPath(this.engine.state, place.slice(0, -1)))) ? place : undefined
  }

  /** What is still to commit, and what others have committed, both from one state. */
  private changes(): { mine: readonly Patch[]; theirs: readonly Patch[] } {
    const { saved, engine } = this
    const { next, patches } = this.seal()
    if (saved === undefined) return { mine: patches, theirs: this.unseen() }
    const parts = outermost(this.paths).map((path) => ({ path, place: this.placeOf(path) }))
    return {
      mine: parts.flatMap(({ path, place }) =>
        this.patchesAt(readPath(saved, path), readPath(next, path), place ?? path),
      ),
      theirs: parts.flatMap(({ path, place }) =>
        place ? this.patchesAt(readPath(saved, path), readPath(engine.state, place), place) : EVERYTHING_REPLACED,
      ),
    }
  }

  private rebased() {
    const { mine, theirs } = this.changes()
    return rebase(mine, theirs)
  }

  /** The patches from one value to another, for a value that is at `place`. */
  private patchesAt(from: unknown, to: unknown, place: Path): Patch[] {
    const { names } = this.engine
    // A store's root is never replaced whole, as a value is when its `id` changes.
    if (names && !place.length)
      return names.flatMap((name) => this.patchesAt(readPath(from, [name]), readPath(to, [name]), [name]))
    return diff(from, to).map((patch) => ({ ...patch, path: [...place, ...patch.path] }))
  }
}

const fieldOf = (path: Path, place: Path) => (startsWith(path, place) ? path.slice(place.length) : undefined)

const outermost = (paths: readonly Path[]) =>
  paths.filter((path) => !paths.some((other) => other.length < path.length && startsWith(path, other)))
