// What became of each commit of a game, and what is wrong with that.
import { SOUND, audit } from '../ledger.js'
import { hasLongTitle, idsInReport, idsInTexts, idsOf, outline } from './app.js'

export const BALANCED = { ...SOUND, locked: [], differing: [], refused: [], reportedTwice: [] }

/** Whether a report tells of commits that it can't name, since no copy of them is left. */
const isWholesale = ({ message }) => /rewritten the save in the same moment|journal is missing/.test(message)

const without = (ids, others) => ids.filter((id) => !others.includes(id))

export class Books {
  /** The commits to the main save whose promise has resolved. */
  acknowledged = []
  /** The same for the other saves, which nothing clears or replaces. */
  #elsewhere = []
  #long = []
  #cleared = []
  /** Commits that may be gone without a report: the user replaced or discarded them, or no tab had a copy. */
  #writtenOff = []
  #returned = []
  #refused = []
  #mayReportTwice = false
  /** The errors of the calls that have failed. */
  failures = []
  /** How many commits are gone under a report that doesn't name them. It is known once the books are closed. */
  unnamed = 0

  noteCommit(id, kind) {
    if (kind === 'draft') return void this.#elsewhere.push(id)
    this.acknowledged.push(id)
    if (kind === 'tag') this.#elsewhere.push(`${id}-tag`)
    if (kind === 'long') this.#long.push(id)
  }

  /** Notes an error that nothing in the game accounts for. */
  noteRefusal(what, error) {
    this.#refused.push(`${what}: ${error.code ?? error}`)
  }

  noteClear() {
    this.#cleared = [...this.acknowledged]
  }

  /** Notes the cleared commits among `ids`. A later clear would hide that they were back. */
  noteShown(ids) {
    this.#returned.push(...ids.filter((id) => this.#cleared.includes(id)))
  }

  /** An import replaces all that it lacks, and owes all that it added to the tab's state. */
  noteImport(imported, before) {
    const added = without(imported, before)
    this.#writtenOff = [...without(this.#writtenOff, added), ...without(this.acknowledged, imported)]
    this.#writtenOff.push(...without(this.#cleared, added))
    this.#cleared = without(this.#cleared, imported)
    this.allowSecondReports()
  }

  /** Only a commit with a long title can have been set aside, and then the tab does not show it. */
  noteDiscard(shown) {
    this.#writtenOff.push(...without(this.#long, shown))
  }

  /** When a save is deleted from outside, only what an open tab shows can be reported. */
  noteLoss(shown) {
    this.#writtenOff.push(...without(this.acknowledged, shown))
  }

  /** For a report that can't be stored, or an import, whose patches name other commits. */
  allowSecondReports() {
    this.#mayReportTwice = true
  }

  /**
   * Each list that this gives should be empty.
   * @param tabs The tabs that were open to the end, as `{ rules, version, state, locks, reports }`.
   * @param reload The same for a loose tab of the latest version that was opened after them.
   */
  close({ tabs, reload, rescued, reports, wasStrict, world }) {
    const { state } = reload
    const reported = [...reports.flatMap(idsInReport), ...idsInTexts(rescued)]
    const findings = audit({
      acknowledged: without(this.acknowledged, this.#writtenOff),
      cleared: this.#cleared,
      reported,
      state,
    })
    const [kept, inTable] = [idsOf(state), [...state.table.keys()]]
    const keptElsewhere = [...state.tags, ...state.drafts].map(({ id }) => id)
    const hasCause = ({ rules, version }) => version < reload.version || (rules === 'strict' && hasLongTitle(state))
    const expected = outline(state, { withLongTitles: !wasStrict })
    const differences = (tab) =>
      Object.entries(outline(tab.state, { withLongTitles: !wasStrict }))
        .filter(([slice, text]) => text !== expected[slice])
        .map(([slice, text]) => `${slice} is ${text} in a tab, and ${expected[slice]} after a reload`)
    // A tab that has closed may have done so just as it reported.
    const lost = [...tabs, reload]
      .flatMap((tab) => tab.reports)
      .filter(({ code }) => code === 'CONFLICT')
      .flatMap((error) => [...new Set(idsInReport(error))])
    const isExcused = world.mayLoseUnnamed && reports.some(isWholesale)
    this.unnamed = isExcused ? findings.silent.length : 0
    this.noteShown([...kept, ...idsInTexts(rescued)])
    return {
      silent: [...(isExcused ? [] : findings.silent), ...without(this.#elsewhere, [...keptElsewhere, ...reported])],
      returned: [...new Set(this.#returned)],
      doubled: findings.doubled,
      halved: [...findings.halved, ...without(kept, inTable), ...without(inTable, kept)],
      locked: [...tabs, reload]
        .flatMap((tab) => (hasCause(tab) ? tab.locks.filter(({ isMain }) => !isMain) : tab.locks))
        .map(({ error }) => error.message),
      differing: tabs.filter(({ locks }) => !locks.length).flatMap(differences),
      refused: this.#refused,
      reportedTwice: world.reportsOnce && !this.#mayReportTwice ? lost.filter((id, at) => lost.indexOf(id) !== at) : [],
    }
  }
}
