import { replay } from '../draft/apply.js'
import type { Delta } from '../draft/root.js'
import { sealInitial } from '../draft/snapshot.js'
import { ConflictError, sentences } from '../errors.js'
import type { Commit, Recipe } from '../index.js'
import { type Side, followAcross } from '../patch/merge-outlines.js'
import { advice } from '../platform.js'
import {
  type InnerEngine,
  type InnerTransaction,
  commitInLine,
  discard,
  guard,
  locateIssues,
  mutate,
  rebaseOnLatest,
  refuseEdits,
  replacing,
} from '../store/internal.js'
import type { Patch, Path } from '../types.js'
import { readPath } from '../value/container.js'
import { isEqual } from '../value/equal.js'
import { idOf } from '../value/identity.js'
import { kindOf } from '../value/kind.js'
import { PathSet } from '../value/path-set.js'
import { formatPath, listPaths, startsWith } from '../value/path.js'
import type { FormIssue, FormOptions } from './types.js'

/** Whether a form's source has no value, so that `initial` stands in for it. */
export const isMissing = (value: unknown) => value === undefined || value === null

/** One attempt to commit. */
export interface Submission {
  /** The form's drafts when it began. */
  readonly drafts: Delta
  /** The same edits, on the state that was then the latest. */
  readonly submitted: Delta
  readonly committed: Promise<Commit>
  /** Whether it has to wait, for a borrow or for its storage. */
  readonly isPending: boolean
  /** Whether it has committed already. */
  readonly isDone: boolean
}

/**
 * A form's edits, in an optimistic transaction. That one never commits, since a refusal would close it and lose them:
 * each attempt commits a copy.
 */
export class Edits {
  readonly transaction: InnerTransaction
  private readonly engine: InnerEngine
  private readonly options: FormOptions
  /** For `autoCommit`: the drafts as they last kept the rules, until those are committed. */
  private accepted: { readonly drafts: Delta; readonly intakes: number } | undefined
  /** What the form has begun with in the place of a missing value. */
  private initial: unknown

  constructor(engine: InnerEngine, paths: readonly Path[], options: FormOptions, patches: readonly Patch[] = []) {
    this.engine = engine
    this.options = options
    const { autoCommit: _, ...ofTransaction } = options
    this.transaction = guard({ engine, paths }, { ...ofTransaction, optimistic: true })
    const { root } = this.transaction.work
    try {
      replay(root.node, root.prefix, patches)
    } catch (error) {
      this.release()
      throw error
    }
  }

  /** Puts `initial` in the place of a missing value. */
  startWith(initial: unknown): void {
    if (initial === undefined || !isMissing(this.base)) return
    // Sealed first, since a draft of a new object would write to that object, which the next new row begins with too.
    this.initial = sealInitial(initial, this.engine.draftSettings)
    this.transaction.draft = this.initial
  }

  /** The value that the edits count from. */
  private get base(): unknown {
    const { path, work } = this.transaction
    return path && readPath(work.baseline.state, path)
  }

  /** What is committed at the form's place now. */
  get latest(): unknown {
    const { place } = this
    return place && readPath(this.engine.state, place)
  }

  /** Whether another commit has removed what the edits were made on. */
  get isOrphaned(): boolean {
    return !this.place || (isMissing(this.latest) && !isMissing(this.base))
  }

  /** The same for edits that were rolled back, which can no longer follow their row. */
  get isGone(): boolean {
    return isMissing(readPath(this.engine.state, this.transaction.target.paths[0]!))
  }

  orphanedError(): ConflictError {
    const path = this.transaction.target.paths[0]!
    const message = `A form was unmounted with edits to ${formatPath(path)}, which another commit had removed. They are this error's patches.`
    return Object.assign(new ConflictError(message, [path]), { patches: this.patches })
  }

  /** Where the form's value is in the latest state. It is nowhere if its row was removed, or could not be followed. */
  get place(): Path | undefined {
    const { path, work } = this.transaction
    const place = path && followAcross(path, work.baseline.theirs(), work.baseline.state)
    return place && (!place.length || kindOf(readPath(this.engine.state, place.slice(0, -1)))) ? place : undefined
  }

  /** Whether a path of the latest state leads, through a row with the same `id`, to what the edits were made on. */
  wasMadeOn(path: Path): boolean {
    const { path: own = [], work } = this.transaction
    for (let up = 0; up < Math.min(path.length, own.length); up++) {
      const id = idOf(readPath(work.baseline.state, own.slice(0, own.length - up)))
      if (id !== undefined) return id === idOf(readPath(this.engine.state, path.slice(0, path.length - up)))
      if (own.at(-1 - up) !== path.at(-1 - up)) break
    }
    return false
  }

  get patches(): readonly Patch[] {
    return this.transaction.work.seal(false).patches
  }

  /** Whether there is nothing but `initial`, as it was given. */
  get isBlank(): boolean {
    const { initial, transaction } = this
    if (initial === undefined || !isMissing(this.base) || !transaction.path) return false
    return this.patches.length === 1 && isEqual(transaction.current(), initial)
  }

  get isDirty(): boolean {
    return this.patches.length > 0 && !this.isBlank
  }

  /** Replaces a field, and makes the optional objects on the way to it that are missing. */
  setField(field: Path, update: unknown): void {
    const value = this.transaction.current()
    if (field.length && isMissing(value)) {
      const path = this.transaction.requirePath()
      const problem = `The form has no value at ${formatPath(path)}, as when another commit has removed it, so the edit was not made.`
      throw new ConflictError(sentences(problem, advice('For a new row, give the form an initial.')), [path])
    }
    const needsParent = (key: unknown, depth: number) =>
      typeof key === 'string' && isMissing(readPath(value, field.slice(0, depth)))
    this.edit(() => {
      field.forEach((key, depth) => needsParent(key, depth) && this.edit(replacing({}), field.slice(0, depth)))
      this.edit(replacing(update), field)
    })
  }

  /** @param field The part of the form's value that the recipe gets. */
  edit(recipe: Recipe<unknown, unknown>, field: Path = []): unknown {
    const { transaction, engine } = this
    const checked: typeof recipe = (draft, joined) => {
      const result = recipe(draft, joined)
      // A value that no state can hold, such as a cycle, must fail while this edit can still be undone alone.
      transaction.work.root.seal(false)
      return result
    }
    // The user edits what the form shows. An edit that took in later commits could overwrite one that nobody has seen.
    return mutate({ engine, paths: [[...transaction.requirePath(), ...field]], keepsView: true }, checked, {
      transaction,
    })
  }

  issues(): FormIssue[] {
    const { transaction, place } = this
    return locateIssues(transaction).map(({ issue, path }) => {
      const start = (issue.rule === 'merge' ? undefined : place) ?? transaction.path
      return { ...issue, field: start && startsWith(path, start) ? path.slice(start.length) : undefined }
    })
  }

  /** Notes that the edits so far keep the rules, so that they can be committed even if the next one breaks a rule. */
  accept(): void {
    const { root, baseline } = this.transaction.work
    this.accepted = { drafts: root.seal(false), intakes: baseline.intakes }
  }

  /** Drafts from before an intake lack the commits that it brought, and would take those back. */
  get acceptedDrafts(): Delta | undefined {
    return this.accepted?.intakes === this.transaction.work.baseline.intakes ? this.accepted.drafts : undefined
  }

  forgetAccepted(drafts: Delta | undefined): void {
    if (this.accepted?.drafts === drafts) this.accepted = undefined
  }

  /**
   * Begins to commit a copy of the edits. Throws `ConflictError`, and logs it, if they can't be merged.
   * @param earlier The drafts to commit, if not the present ones.
   */
  submit({ label, group, undoable }: FormOptions, earlier?: Delta): Submission {
    const { transaction } = this
    const edits = earlier ? transaction.work.baseline.editsIn(earlier) : transaction.work.seal(false)
    const { clashes, patchesKeeping } = rebaseOnLatest(transaction, edits)
    const copy = this.reopen(clashes.length ? [] : patchesKeeping('mine'), { label, group, undoable }).transaction
    if (clashes.length) {
      const paths = clashes.map(({ path }) => path)
      const message = sentences(
        `Another commit changed or removed ${listPaths(paths)} while the form was being edited.`,
        advice("Choose a side with resolve('mine') or resolve('theirs'), or call rollback()."),
      )
      throw refuseEdits(copy, new ConflictError(message, paths), edits)
    }
    const drafts = earlier ?? transaction.work.root.seal(false)
    const submitted = copy.work.seal(false)
    const committed = commitInLine(copy)
    return {
      drafts,
      submitted,
      committed,
      isPending: copy.status === 'committing',
      isDone: copy.status === 'committed',
    }
  }

  /** Takes note that a copy has committed, and gives what holds the edits that were made while it was being saved. */
  after({ drafts, submitted }: Submission, committed: readonly Patch[]): Edits {
    this.transaction.work.baseline.moveTo(drafts)
    if (!this.isDirty) return this
    const { clashes, patchesKeeping } = rebaseOnLatest(this.transaction)
    // New drafts would not know which of their edits were accepted.
    if (!clashes.length && this.acceptedDrafts && this.issues().length) return this
    // A clash with what `repair` made of the form's own commit is none: it will run again, and the typing stays.
    const isRepair = ({ path, value }: Patch) =>
      !isEqual(value, readPath(submitted.next, path)) && isEqual(value, readPath(this.engine.state, path))
    const repaired = new PathSet(committed.filter(isRepair).map(({ path }) => path))
    const canGoOn = clashes.every((clash) => clash.canOverwrite && repaired.overlaps(clash.path))
    return canGoOn && this.place ? this.reopen(patchesKeeping('mine')) : this
  }

  /** Takes in what others have committed to the form's value, wherever it has no edit. Gives what holds the edits then. */
  caughtUp(): Edits | undefined {
    const { transaction, place } = this
    if (!place || !this.isDirty || Object.is(this.latest, this.base)) return undefined
    // Drafts that have taken something in no longer know which of their edits were accepted.
    if (this.acceptedDrafts && this.issues().length) return undefined
    const { clashes, patchesKeeping } = rebaseOnLatest(transaction)
    // New drafts let go of the commits so far. But they would forget a clash, and begin the deadline anew.
    if (!clashes.length && this.options.timeoutMs === undefined) return this.reopen(patchesKeeping('mine'))
    const { baseline } = transaction.work
    const { intakes } = baseline
    baseline.catchUp(place)
    return baseline.intakes === intakes ? undefined : this
  }

  /** The edits on the latest state, or nothing if they can't be put there. */
  resolved(keep: Side): Edits | undefined {
    const { clashes, patchesKeeping } = rebaseOnLatest(this.transaction)
    return keep === 'theirs' || clashes.every((clash) => clash.canOverwrite)
      ? this.reopen(patchesKeeping(keep))
      : undefined
  }

  /** Ends the transaction without a line in the log, since its edits live on elsewhere. */
  release(): void {
    discard(this.transaction)
  }

  private reopen(patches: readonly Patch[], options = this.options): Edits {
    const [, ...joined] = this.transaction.work.ticket.paths
    const edits = new Edits(this.engine, [this.place ?? [], ...joined], options, patches)
    edits.initial = this.initial
    return edits
  }
}
