import { ConflictError } from '../errors.js'
import { type Patch, formatPath } from '../patch/patch.js'
import type { Step } from './fold.js'
import { type Entry, includes, suffixFor } from './format.js'
import type { Save } from './save.js'
import type { Task } from './task.js'

interface OwnCommit {
  readonly entry: Entry
  readonly label: string | undefined
  readonly patches: readonly Patch[]
}

/** How many commits are watched after a snapshot has taken them in, in case a stale tab overwrites that. */
const WATCHED_COMMITS = 2000

function lostError(whose: string, patches: readonly Patch[]): ConflictError {
  const paths = patches.map((patch) => patch.path)
  const error = new ConflictError(
    `${whose} to ${paths.slice(0, 5).map(formatPath).join(', ')} lost a race with another tab, and was taken back. Its patches are on this error.`,
    paths,
  )
  error.patches = patches
  return error
}

/** Watches this tab's commits for as long as another tab's could still turn out to have come first. */
export class Races {
  private readonly own = new Map<string, OwnCommit>()
  private readonly writers = new Set<string>()

  watch(commit: OwnCommit): void {
    this.own.set(suffixFor(commit.entry), commit)
    this.writers.add(commit.entry.writer)
    if (this.own.size > WATCHED_COMMITS) this.own.delete(this.own.keys().next().value!)
  }

  forget(): void {
    this.own.clear()
  }

  /** An error for each own commit that the save, as just read, does not include. Each is given once. */
  *collectLosses(save: Save, isUnreadable = false): Task<ConflictError[]> {
    const { steps, head, items, damage, hasGaps } = save.journal
    // A damaged save is reported as a whole, and nobody won a race against it. A gap is either closed soon, or damage.
    if (damage || (hasGaps && !isUnreadable)) return []
    const winners = new Set(steps.filter((step) => step.patches).map((step) => suffixFor(step.entry)))
    const coveredLosses = new Set(head?.lost)
    const errors: ConflictError[] = []
    for (const [suffix, { entry, label, patches }] of this.own) {
      const isStored = items.has(suffix)
      const isCovered = head !== undefined && !save.wasCleared && includes(head.covers, entry)
      if (isCovered ? !coveredLosses.has(suffix) : winners.has(suffix) && !isUnreadable) continue
      this.own.delete(suffix)
      // What a clear removed, or a newer version took in, was not lost to a race.
      if (!isStored && (isUnreadable || save.wasCleared)) continue
      errors.push(lostError(label ? `The commit "${label}"` : 'A commit', patches))
      try {
        if (isStored) yield* save.withdraw(entry)
      } catch {
        // Without the mark, the compactor reports it a second time, which is the lesser harm.
      }
    }
    return errors
  }

  /** Errors for the lost commits that no tab has reported, because theirs was closed. */
  orphansIn(steps: readonly Step[]): ConflictError[] {
    const unreported = steps.filter(
      ({ entry, patches }) => !patches && !entry.withdrawn && !this.writers.has(entry.writer),
    )
    return unreported.map(({ entry }) => lostError("A closed tab's commit", entry.patches))
  }
}
