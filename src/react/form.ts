import * as React from 'react'
import type { Delta } from '../draft/root.js'
import { type Issue, StorageError, invalidArgument, messageOf, requireArgument } from '../errors.js'
import type { Recipe } from '../index.js'
import type { Side } from '../patch/merge-outlines.js'
import { advice, soon } from '../platform.js'
import { replacing, targetOf } from '../store/internal.js'
import { isEqual } from '../value/equal.js'
import { startsWith } from '../value/path.js'
import { Edits } from './edits.js'
import { type Anchor, anchorOf, isSamePartOfRow, listOf, placeIn } from './rows.js'
import type { Form, FormOptions } from './types.js'

/** `value` counts only while it is `dirty`. */
type FormState = Pick<Form<unknown>, 'value' | 'dirty' | 'issues' | 'error' | 'committing'>

const CLEAN: FormState = { value: undefined, dirty: false, issues: [], error: undefined, committing: false }

const asError = (thrown: unknown) =>
  thrown instanceof Error ? thrown : new Error(messageOf(thrown), { cause: thrown })

/** Whether another commit may help, as one that catches up with the save does. */
const mayPass = (error: Error | undefined) => !(error instanceof StorageError) || error.code === 'SAVE_CHANGED'

const isClash = ({ rule }: Issue) => rule === 'merge'

/** The state behind one `useTransaction`. Making one has no effect, so a render that React throws away leaves nothing. */
export class FormController {
  private source: object
  private options: FormOptions
  private state = CLEAN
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
  /** The count of edits at the last commit that failed with nobody left to show it. */
  private reportedAt = -1
  private shownList: unknown
  /** Where its value was at the last render or commit. Rows may have moved since, without a render yet. */
  private anchor: Anchor

  constructor(source: object, options: FormOptions) {
    this.source = source
    this.options = options
    this.anchor = anchorOf(source)
  }

  /** Whether the form goes on when it is given this source, as it does when its row has moved. */
  isFor(source: object): boolean {
    if (source === this.source) return true
    const [now, before] = [targetOf(source), targetOf(this.source)]
    if (!this.edits || now.engine !== before.engine) return false
    const [path, { place }] = [now.paths[0]!, this.edits]
    if (place) return place.length === path.length && startsWith(place, path)
    if (this.edits.wasMadeOn(path)) return true
    // Its row is lost. If the list has changed along with the index, the component may well stand for the same row, so
    // the typing stays, with its clash. If the index alone has changed, the user has chosen another row.
    const list = listOf(source)
    return list !== this.shownList && isSamePartOfRow(path, before.paths[0]!)
  }

  /** Called after each render. */
  configure(source: object, options: FormOptions): void {
    this.source = source
    this.options = options
    this.shownList = listOf(source)
    this.anchor = anchorOf(source)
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
      // Before <Activity>, React skipped insertion effects when it unmounted what a Suspense fallback was hiding.
      else if (!('Activity' in React)) soon(() => this.onChange ?? this.unmount())
    }
  }

  private unmount(): void {
    this.isUnmounted = true
    // Not at once: a rollback is logged, and an insertion effect may not make what shows the log render.
    soon(() => this.dropIfUnmounted())
  }

  private dropIfUnmounted(): void {
    const { edits } = this
    if (!this.isUnmounted || this.commitsAsked || this.attempt || !edits) return
    // What a conflict or a failed save has held back gets a last try, whose failure is reported.
    const isHeldBack = edits.acceptedDrafts || this.state.issues.some(isClash)
    if (this.options.autoCommit && isHeldBack && this.reportedAt !== this.editCount)
      return void this.beginAttempt(edits, edits.acceptedDrafts)
    this.rollback()
    this.hasLostEdits = true
  }

  readonly edit = (recipe: Recipe<unknown, unknown>): unknown => {
    if (typeof recipe !== 'function')
      throw invalidArgument('edit() takes a function that edits the draft.', advice('To replace the value, use set().'))
    const { engine } = targetOf(this.source)
    if (!this.edits) this.hold(new Edits(engine, [placeIn(engine.state, this.anchor)], this.options))
    this.editCount++
    this.hasLostEdits = false
    // A late callback must leave nothing open.
    if (this.isUnmounted) this.unmount()
    try {
      return this.edits!.edit(recipe)
    } finally {
      this.refresh()
      this.commitAccepted()
    }
  }

  readonly set = (update: unknown): void => void this.edit(replacing(update))

  readonly commit = async (): Promise<boolean> => {
    this.commitsAsked++
    try {
      // A second click waits for the first, and then commits only what was edited since.
      while (this.attempt) {
        const { outcome, editCount } = this.attempt
        if (!(await outcome) && editCount === this.editCount) return false
      }
      return this.edits ? await this.beginAttempt(this.edits) : !this.hasLostEdits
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
    if (this.attempt) edits?.release()
    else edits?.transaction.rollback()
    this.show({ ...CLEAN, committing: this.state.committing })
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
      const { place } = edits
      if (place) this.anchor = anchorOf(this.source, place)
      if (this.edits === edits) this.hold(edits.after(submission, patches))
    } catch (thrown) {
      error = asError(thrown)
      if (!(error instanceof StorageError)) edits.forgetAccepted(accepted)
      // Nobody is left to show it.
      if (this.isUnmounted) this.report(error, editCount)
    }
    this.attempt = undefined
    this.refresh({ committing: false, error })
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
    const isInClash = this.options.autoCommit && !('error' in outcome) && this.state.issues.some(isClash)
    if (previous && isInClash && !previous.isDirty) return this.show({ value: previous.transaction.current() })
    // While a copy is being saved, going back to the old value is an edit too.
    if (previous && !this.attempt) this.hold(previous.isDirty ? previous : undefined)
    const { edits, state } = this
    if (!edits) return this.show({ ...CLEAN, error: previous ? undefined : state.error, ...outcome })
    let { value } = state
    try {
      if (isEdited) value = edits.transaction.current()
      const issues = edits.issues()
      if (this.options.autoCommit && !issues.length) edits.accept()
      this.show({ value, dirty: true, issues: isEqual(issues, state.issues) ? state.issues : issues, ...outcome })
    } catch (thrown) {
      // A rule that is itself at fault, such as an async one, must not cost the user the typing.
      this.show({ value, dirty: true, ...outcome, error: asError(thrown) })
    }
  }

  private show(changes: Partial<FormState>): void {
    const keys = Object.keys(changes) as (keyof FormState)[]
    if (keys.every((key) => Object.is(changes[key], this.state[key]))) return
    this.state = { ...this.state, ...changes }
    this.onChange?.()
  }
}
