// Brings what a device knows into its store.
import { StorageError, messageOf, sentences } from '../../errors.js'
import { type Task, wait } from '../../persist/task.js'
import { advice } from '../../platform.js'
import { applyEdit } from '../protocol/apply-edit.js'
import { editBetween } from '../protocol/edit-between.js'
import { reportLostHistory } from './lost-history.js'
import type { Parts } from './parts.js'
import { type Known, type Queued, idOfEntry } from './records.js'
import { runsOf, splicesIn } from './rejections.js'
import type { Plan } from './view.js'

/** A run of typing needs only the text of its last entry. */
const needingTexts = (entries: readonly Queued[]) =>
  runsOf(entries)
    .map((run) => run.at(-1)!)
    .filter((entry) => !entry.whole && splicesIn(entry).length)

export class Screen {
  hasLoaded = false
  /** Why the store can't show the server's state, and so may not be written to. */
  refusal: StorageError | undefined
  /** That of the state which the store shows. */
  private era: number | undefined

  constructor(
    private readonly parts: Parts,
    private readonly isOver: () => boolean,
  ) {}

  /** Has the store show the copy, with the pending entries on top, in one commit. */
  *show(): Task {
    const { store, local, view, reports, onError } = this.parts
    const [before, { era, refusal }] = [store.getState(), this]
    try {
      yield* this.commit(this.hasLoaded ? 'remote' : 'load', () => this.nextState())
      local.share(view.share())
      this.era = view.known?.era
      if (era !== undefined && this.era !== era) reportLostHistory(this.parts, before)
    } catch (cause) {
      view.show(undefined)
      reports.list(local.known.verdicts, view.hidden)
      this.hasLoaded = true
      this.refusal = cause instanceof StorageError ? cause : refusedError(cause)
      if (!refusal) onError(this.refusal)
    }
  }

  /** All else is brought up to date with it, since a subscriber of the commit may write. */
  private nextState(): unknown {
    const { store, local, view, reports, judge, definition } = this.parts
    const { projection, codec } = judge.spec
    const { known, queue } = local
    const [state, { hasLoaded }] = [store.getState(), this]
    if (this.isOver()) return state
    queue.settle(known.verdicts)
    const plan = view.planFor(known, queue.pending)
    this.keepTextsFor(plan)
    view.show(plan)
    reports.list(known.verdicts, plan.hidden)
    this.hasLoaded = true
    this.refusal = undefined
    if (!definition.classes || !hasLoaded) return projection.merge(plan.state, state)
    // An instance that is not drafted equals only itself, so the store keeps its own where the server has the same.
    const shown = judge.syncedPartOf(state)
    return projection.merge(applyEdit(shown, editBetween(shown, plan.state, codec), codec), state)
  }

  /** For the moment before an answer is stored, which may take away the text that a splice was made on. */
  keepTexts(next: Known): void {
    const { local, view } = this.parts
    const { pending } = local.queue
    if (!pending.some((entry) => splicesIn(entry).length)) return
    const undecided = pending.filter((entry) => !next.verdicts.isDecided(idOfEntry(entry)))
    try {
      this.keepTextsFor(view.planFor(next, undecided))
    } catch {
      // The rules refuse the answer, so none of the entries will be shown.
      this.keepTextsFor({ known: next, shown: [] })
    }
  }

  private keepTextsFor(plan: Pick<Plan, 'known' | 'shown'>): void {
    const { local, view } = this.parts
    for (const [entry, whole] of view.wholeEdits(needingTexts(view.leaving(plan))))
      local.keep(Object.assign(entry, { whole }))
  }

  /** Puts the synced slices back as they began. A transaction that has read them could write some back, and is ended. */
  reset(cause: Error): Task {
    const { store, extension, judge } = this.parts
    const { projection, defaults } = judge.spec
    return this.commit('reset', () => {
      extension.abortBegun(cause, (path) => projection.reaches(path))
      return projection.merge(defaults, store.getState(), store.getInitialState())
    })
  }

  /** Commits at once, unless another commit is waiting for its storage. */
  private *commit(origin: 'load' | 'remote' | 'reset', value: () => unknown): Task {
    const { store, extension, judge } = this.parts
    const synced = judge.spec.projection.chosen
    const isNews = origin === 'remote'
    const options = {
      origin,
      label: isNews ? 'sync' : undefined,
      covers: isNews ? undefined : synced,
      allowsRepair: judge.leavesSynced,
    }
    const edit = () => ({ value: value() })
    const isBusy = store.openTransactions().some(({ status }) => status === 'committing')
    if (isBusy) yield* wait(extension.commitAsync(edit, options))
    else extension.commit(edit(), options)
  }
}

function refusedError(cause: unknown): StorageError {
  const problem = `The server has what this release's rules refuse, so the store can't follow it. ${messageOf(cause)}.`
  const remedy = advice('Pending commits are kept. Reload the app, and give a stricter rule a new version.')
  return new StorageError('SAVE_NEWER', sentences(problem, remedy), { cause })
}
