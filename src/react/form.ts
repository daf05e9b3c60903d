import type { Delta } from '../draft/root.js'
import { StorageError, invalidArgument, requireArgument } from '../errors.js'
import type { Recipe } from '../index.js'
import type { Side } from '../patch/merge-outlines.js'
import { advice, soon } from '../platform.js'
import { replacing, targetOf } from '../store/internal.js'
import type { Path } from '../types.js'
import { readPath } from '../value/container.js'
import { startsWith } from '../value/path.js'
import { Edits, isMissing } from './edits.js'
import { CLEAN, type FormState, NONE, asError, hasClash, verdictOn } from './form-state.js'
import { type Anchor, anchorOf, isSamePartOfRow, listOf, placeIn } from './rows.js'
import type { FormOptions } from './types.js'
import { skipsHiddenCleanup } from './versions.js'

/** Whether another commit may help, as one that catches up with the save does. */
const mayPass = (error: Error | undefined) => !(error instanceof StorageError) || error.code === 'SAVE_CHANGED'

/** The state behind one `useTransaction`. Making one has no effect, so a render that React throws away leaves nothing. */
export class FormController {
  private source: object
  private options: FormOptions
  private initial: unknown
  private state: FormState = { ...CLEAN, touched: NONE }
  private edits: Edits | undefined = undefined
  private attempt:
    | { readonly outcome: Promise<boolean>; readonly editCount: number; readonly drafts?: Delta | undefined }
    | undefined = undefined
  private onChange: (() => void) | undefined = undefined
  private isUnmounted = false
  /** The calls of `commit` that have yet to end. Unmounting leaves them the edits. */
  private commitsAsked = 0
  private editCount = 0
  /** Whether edits were dropped that the user had neither committed nor rolled back. */
  private hasLostEdits = false
  /** The edits that a cleared or switched save has dropped, until the user goes on. */
  private cleared: Edits | undefined = undefined
  /** Whether it was last rendered without its row, for a source that still has a value. Its user then sees the clash. */
  private showsLostRow = false
  /** The count of edits at the last commit that failed with nobody left to show it. */
  private reportedAt = -1
  private shownList: unknown
  /** Where its value was at the last render or commit. Rows may have moved since, without a render yet. */
  private anchor: Anchor

  constructor(source: object, options: FormOptions, initial: unknown) {
    this.source = source
    this.options = options
    this.initial = initial
    this.anchor = anchorOf(source)
  }

  /** Whether the form goes on when it is given this source, as it does when its row has moved. */
  isFor(source: object): boolean {
    if (source === this.source) return true
    const [now, before] = [targetOf(source), targetOf(this.source)]
    if (!this.edits || now.engine !== before.engine) return false
    const path = now.paths[0]!
    if (this.edits.place) return this.isAt(source)
    if (this.edits.wasMadeOn(path)) return true
    // Its row is lost. If the list has changed along with the index, the component may well stand for the same row, so
    // the typing stays, with its clash. If the index alone has changed, the user has chosen another row.
    const list = listOf(source)
    return list !== this.shownList && isSamePartOfRow(path, before.paths[0]!)
  }

  /** Whether its edits are at the place of this source. */
  isAt(source: object): boolean {
    const [{ engine, paths }, place] = [targetOf(source), this.edits?.place]
    return engine === targetOf(this.source).engine && place?.length === paths[0]!.length && startsWith(place, paths[0]!)
  }

  get isSaving(): boolean {
    return this.attempt !== undefined
  }

  /** Called after each render. */
  configure(source: object, options: FormOptions, initial: unknown): void {
    this.source = source
    this.options = options
    this.initial = initial
    this.shownList = listOf(source)
    this.anchor = anchorOf(source)
    this.showsLostRow = !!this.edits?.isOrphaned && !isMissing(readPath(this.anchor.state, this.anchor.path))
    // Here, and not at the others' commit: an edit between that and the next render would overwrite what nobody has seen.
    const caughtUp = !this.attempt && this.edits?.caughtUp()
    if (!caughtUp) return
    this.hold(caughtUp)
    this.refresh()
  }

  readonly getState = () => this.state

  /** For an insertion effect, the one kind that React doesn't end when it only hides a component. */
  mount(): () => void {
    this.isUnmounted = false
    return () => this.unmount()
  }

  readonly subscribe = (onChange: () => void) => {
    this.onChange = onChange
    return () => {
      this.onChange = undefined
      if (this.isUnmounted) this.dropIfUnmounted()
      else if (skipsHiddenCleanup()) soon(() => this.onChange ?? this.unmount())
    }
  }

  private unmount(): void {
    this.isUnmounted = true
    // Not at once: a rollback is logged, and an insertion effect may not make what shows the log render.
    soon(() => this.dropIfUnmounted())
  }

  private dropIfUnmounted(): void {
    const { edits, cleared } = this
    if (!this.isUnmounted || this.commitsAsked || this.attempt) return
    this.cleared = undefined
    if (cleared?.isGone) this.reportOrphans(cleared)
    if (!edits) return
    // What a conflict or a failed save has held back gets a last try, whose failure is reported.
    const isHeldBack = edits.acceptedDrafts || hasClash(this.state)
    if (this.options.autoCommit && isHeldBack && this.reportedAt !== this.editCount)
      return void this.beginAttempt(edits, edits.acceptedDrafts)
    if (edits.isOrphaned && !this.showsLostRow) this.reportOrphans(edits)
    this.rollback()
    this.hasLostEdits = true
  }

  /** The user has not left this form: it has gone with its row, and so can't show the conflict. */
  private reportOrphans(edits: Edits): void {
    if (edits.patches.length && this.reportedAt !== this.editCount) this.report(edits.orphanedError(), this.editCount)
  }

  private openEdits(): Edits {
    if (this.edits) return this.edits
    const { engine } = targetOf(this.source)
    const edits = new Edits(engine, [placeIn(engine.state, this.anchor)], this.options)
    try {
      edits.startWith(this.initial)
    } catch (error) {
      edits.release()
      throw error
    }
    this.hold(edits)
    return edits
  }

  /** For a form that shows `initial`: opens its edits, so that the rules can judge that. Gives whether it could. */
  private openInitial(): boolean {
    if (this.edits || this.hasLostEdits || this.initial === undefined) return true
    try {
      const { state } = targetOf(this.source).engine
      if (isMissing(readPath(state, placeIn(state, this.anchor)))) this.openEdits()
      return true
    } catch (thrown) {
      this.show({ error: asError(thrown) })
      return false
    }
  }

  readonly edit = (recipe: Recipe<unknown, unknown>): unknown => {
    if (typeof recipe !== 'function')
      throw invalidArgument('edit() takes a function that edits the draft.', advice('To replace the value, use set().'))
    return this.change((edits) => edits.edit(recipe))
  }

  readonly set = (update: unknown): void => void this.edit(replacing(update))

  setField(field: Path, update: unknown): void {
    this.change((edits) => edits.setField(field, update))
  }

  /** For an input's own handler, whose throw nobody could catch. */
  type(field: Path, text: string): void {
    try {
      this.setField(field, text)
    } catch (thrown) {
      this.hasLostEdits = !this.edits
      this.show({ error: asError(thrown) })
    }
  }

  private change(edit: (edits: Edits) => unknown): unknown {
    const edits = this.openEdits()
    this.editCount++
    this.hasLostEdits = false
    this.cleared = undefined
    // A late callback must leave nothing open.
    if (this.isUnmounted) this.unmount()
    try {
      return edit(edits)
    } finally {
      this.refresh()
      this.commitAccepted()
    }
  }

  touch(field: Path): void {
    const { touched } = this.state
    if (!touched.some((path) => startsWith(field, path))) this.show({ touched: [...touched, field] })
    if (!this.edits && this.openInitial() && this.edits) this.refresh({ error: this.state.error })
  }

  readonly commit = async (): Promise<boolean> => {
    this.commitsAsked++
    try {
      // A second click waits for the first, and then commits only what was edited since.
      while (this.attempt) {
        const { outcome, editCount } = this.attempt
        if (!(await outcome) && editCount === this.editCount) return false
      }
      if (!this.openInitial()) return false
      if (!this.edits) return !this.hasLostEdits
      this.touch([])
      return await this.beginAttempt(this.edits)
    } finally {
      this.commitsAsked--
      this.dropIfUnmounted()
    }
  }

  private commitAccepted(): void {
    const drafts = this.options.autoCommit && !this.attempt && this.edits?.acceptedDrafts
    if (drafts) void this.beginAttempt(this.edits!, drafts)
  }

  /** @param drafts What to commit, if not all the edits. */
  private beginAttempt(edits: Edits, drafts?: Delta): Promise<boolean> {
    let settle!: (outcome: Promise<boolean>) => void
    // Set before the commit starts, since its subscribers may run at once, and may call this form.
    const outcome = new Promise<boolean>((resolve) => (settle = resolve))
    this.attempt = { outcome, editCount: this.editCount, drafts }
    settle(this.tryToCommit(edits, drafts))
    if (this.options.autoCommit && this.attempt) targetOf(this.source).engine.commits.expect(outcome)
    return outcome
  }

  readonly rollback = (): void => {
    const { edits } = this
    this.edits = undefined
    this.hasLostEdits = false
    this.cleared = undefined
    if (this.attempt) edits?.release()
    else edits?.transaction.rollback()
    this.show({ ...CLEAN, committing: this.state.committing, touched: NONE })
  }

  readonly resolve = (keep: Side): boolean => {
    requireArgument(keep === 'mine' || keep === 'theirs', "resolve() takes the side to keep: 'mine' or 'theirs'.")
    if (!this.edits) return true
    const resolved = this.attempt ? undefined : this.edits.resolved(keep)
    if (!resolved) return false
    this.hold(resolved)
    this.refresh({ error: undefined })
    this.commitAccepted()
    return true
  }

  private async tryToCommit(edits: Edits, drafts: Delta | undefined): Promise<boolean> {
    const [{ editCount }, accepted] = [this, edits.acceptedDrafts]
    let error: Error | undefined
    try {
      const submission = edits.submit(this.options, drafts)
      if (submission.isPending) this.show({ committing: true, error: undefined })
      // Waiting would have the next edit in this task find the form at odds with its own commit.
      const patches = submission.isDone && editCount === this.editCount ? [] : (await submission.committed).patches
      edits.forgetAccepted(accepted)
      if (this.edits === edits) this.hold(edits.after(submission, patches))
      const { place } = edits
      if (place) this.anchor = anchorOf(this.source, place)
    } catch (thrown) {
      error = asError(thrown)
      if (!(error instanceof StorageError)) edits.forgetAccepted(accepted)
      // Nobody is left to show it.
      if (this.isUnmounted) this.report(error, editCount)
    }
    this.attempt = undefined
    this.refresh({ committing: false, error })
    // After `commit()` the form begins anew. With `autoCommit` its user is still typing.
    if (!error && !drafts && !this.edits) this.show({ touched: NONE })
    if (!error || editCount !== this.editCount) this.commitAccepted()
    this.dropIfUnmounted()
    return !error
  }

  private report(error: Error, editCount: number): void {
    this.reportedAt = editCount
    targetOf(this.source).engine.report(error)
  }

  /** Any commit may change the verdict, since a rule can look at the whole store. */
  private readonly onOthersCommit = (): void => {
    if (this.attempt) return
    this.refresh({}, false)
    // An app that commits when it sees an error would otherwise have a failing save tried without end.
    if (mayPass(this.state.error)) this.commitAccepted()
  }

  /** Makes these the form's edits, in the place of any others. */
  private hold(edits: Edits | undefined): void {
    const previous = this.edits
    if (edits === previous) return
    this.edits = edits
    previous?.release()
    if (!edits) return
    const { engine } = edits.transaction.target
    const { ticket } = edits.transaction.work
    ticket.onClose(engine.subscribers.add([], this.onOthersCommit))
    ticket.onClose(() => {
      if (this.edits !== edits) return
      this.edits = undefined
      this.hasLostEdits = true
      const [error, owed] = [ticket.closedError(), edits.acceptedDrafts]
      error.patches = edits.patches
      if (error.cause instanceof StorageError && !this.attempt) this.cleared = edits
      this.show({ ...CLEAN, committing: this.state.committing, error })
      // A commit that is on its way lands, or reports for itself.
      if (!this.isUnmounted || !owed || owed === this.attempt?.drafts) return
      error.patches = owed.patches
      this.report(error, this.editCount)
    })
  }

  private refresh(outcome: Partial<FormState> = {}, isEdited = true): void {
    const previous = this.edits
    // Typing that has clashed may pass through the old text, where the input must not jump to the other side's.
    const isInClash = this.options.autoCommit && !('error' in outcome) && hasClash(this.state)
    if (previous && isInClash && !previous.isDirty) return this.show({ value: previous.transaction.current() })
    // While a copy is being saved, going back to the old value is an edit too.
    const isOver = previous && !this.attempt && !previous.isDirty
    const verdict = previous && (!isOver || previous.isBlank) ? verdictOn(previous, this.state, isEdited) : undefined
    if (isOver) this.hold(undefined)
    if (this.edits) {
      if (this.options.autoCommit && verdict!.issues?.length === 0) this.edits.accept()
      return this.show({ dirty: true, latest: this.edits.latest, ...outcome, ...verdict })
    }
    // The issues of `initial` outlast its edits.
    this.show({ ...CLEAN, error: previous ? undefined : this.state.error, ...outcome, ...verdict })
  }

  private show(changes: Partial<FormState>): void {
    const keys = Object.keys(changes) as (keyof FormState)[]
    if (keys.every((key) => Object.is(changes[key], this.state[key]))) return
    this.state = { ...this.state, ...changes }
    this.onChange?.()
  }
}
