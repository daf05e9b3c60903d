import { ConflictError } from '../errors.js'
import { type Patch, formatPath } from '../patch/patch.js'
import { startTimer } from '../store/platform.js'
import type { Role } from './backends/backend.js'
import type { Step } from './fold.js'
import { type Entry, type Vector, inRanges, includes, suffixFor } from './format.js'
import { isForgotten } from './head.js'
import type { Save } from './save.js'
import type { Task } from './task.js'

interface OwnCommit {
  readonly entry: Entry
  readonly label: string | undefined
  readonly patches: readonly Patch[]
  /** Since when it has been out of the save. */
  lostAt?: number | undefined
  isWithdrawn?: boolean
}

/** How many commits are watched after a snapshot has taken them in, in case a stale tab overwrites that. */
const WATCHED_COMMITS = 2000

/**
 * A snapshot that is still on its way may hold a commit that has lost here, and then that commit stays. So a loss is
 * reported once the compactor's snapshot confirms it, or else after this many milliseconds.
 */
const DOUBT_MS: Record<Role, number> = { compactor: 0, any: 1000, follower: 10_000 }

function lostError(whose: string, patches: readonly Patch[], advice = 'Its patches are on this error.'): ConflictError {
  const paths = patches.map((patch) => patch.path)
  const error = new ConflictError(
    `${whose} to ${paths.slice(0, 5).map(formatPath).join(', ')} lost a race with another tab, and was taken back. ${advice}`,
    paths,
  )
  error.patches = patches
  return error
}

const ownError = ({ label, patches }: OwnCommit) => lostError(label ? `The commit "${label}"` : 'A commit', patches)

function orphanError({ bare, patches }: Entry): ConflictError {
  const error = lostError("A closed tab's commit", patches, bare && 'It was too large for a copy to be kept.')
  // Without their values they would do harm, if the app applied them again.
  if (bare) error.patches = []
  return error
}

/** Watches this tab's commits for as long as another tab's could still turn out to have come first. */
export class Races {
  private readonly own = new Map<string, OwnCommit>()
  private readonly writers = new Set<string>()
  private readonly readAgain: () => void
  private readonly onConflict: (error: ConflictError) => void
  private stopWaiting: (() => void) | undefined

  constructor(readAgain: () => void, onConflict: Races['onConflict']) {
    this.readAgain = readAgain
    this.onConflict = onConflict
  }

  watch(commit: OwnCommit, covers: Vector): void {
    this.own.set(suffixFor(commit.entry), commit)
    this.writers.add(commit.entry.writer)
    if (this.own.size <= WATCHED_COMMITS) return
    for (const [suffix, { entry, lostAt }] of this.own) {
      const isUndecided = entry.writer === commit.entry.writer && !includes(covers, entry)
      if (isUndecided || lostAt !== undefined || this.own.size <= WATCHED_COMMITS) return
      this.own.delete(suffix)
    }
  }

  forget(): void {
    const doubted = this.takeDoubted()
    // Not in the middle of a clear, since the app may answer with a commit.
    queueMicrotask(() => doubted.forEach(this.onConflict))
    this.own.clear()
  }

  /** An error for each own commit that is out of the save for good, as that has just been read. Each is given once. */
  *collectLosses(save: Save, isUnreadable = false): Task<ConflictError[]> {
    const { steps, head, items, damage, hasGaps } = save.journal
    // A damaged save is reported as a whole, and nobody won a race against it. A gap is either closed soon, or damage.
    if (damage) return this.takeDoubted()
    if (hasGaps && !isUnreadable) return []
    const winners = new Set(steps.filter((step) => step.patches).map((step) => suffixFor(step.entry)))
    const now = performance.now()
    const doubtMs = isUnreadable ? DOUBT_MS.any : DOUBT_MS[save.role]
    const errors: ConflictError[] = []
    let nextLookMs = Infinity
    for (const [suffix, commit] of this.own) {
      const { entry } = commit
      const isCovered = head !== undefined && !save.wasCleared && includes(head.covers, entry)
      if (isCovered ? !inRanges(head.lost, entry) : winners.has(suffix) && !isUnreadable) {
        commit.lostAt = undefined
        continue
      }
      const isStored = items.has(suffix)
      // What a clear removed, or a newer version took in, or a snapshot long ago, was not lost to a race.
      const isSuperseded = save.wasCleared || isUnreadable || (head && isForgotten(head.covers, entry.writer))
      if (!isStored && isSuperseded && !commit.isWithdrawn) {
        this.own.delete(suffix)
        continue
      }
      const isConfirmed = save.wasCleared || (isCovered && save.role === 'follower')
      const leftMs = isConfirmed ? 0 : (commit.lostAt ??= now) + doubtMs - now
      // A newer version may be about to remove it, as one that it took in.
      if (isStored && !isCovered && !commit.isWithdrawn && (!isUnreadable || leftMs <= 1)) {
        commit.isWithdrawn = true
        yield* save.withdraw(entry)
      }
      if (leftMs > 1) {
        nextLookMs = Math.min(nextLookMs, leftMs)
      } else {
        this.own.delete(suffix)
        errors.push(ownError(commit))
      }
    }
    this.stopWaiting?.()
    if (nextLookMs < Infinity) this.wait(nextLookMs)
    return errors
  }

  private wait(delayMs: number): void {
    const cancelTimer = startTimer(this.readAgain, delayMs, true)
    globalThis.window?.addEventListener?.('pagehide', this.reportDoubted)
    this.stopWaiting = () => {
      cancelTimer()
      globalThis.window?.removeEventListener?.('pagehide', this.reportDoubted)
    }
  }

  /** For a tab that can't wait to be certain. No other would report what this one has withdrawn. */
  readonly reportDoubted = (): void => this.takeDoubted().forEach(this.onConflict)

  private takeDoubted(): ConflictError[] {
    this.stopWaiting?.()
    const doubted = [...this.own].filter(([, { lostAt }]) => lostAt !== undefined)
    for (const [suffix] of doubted) this.own.delete(suffix)
    return doubted.map(([, commit]) => ownError(commit))
  }

  /** Errors for the lost commits that no tab has reported, because theirs was closed. */
  orphansIn(steps: readonly Step[]): ConflictError[] {
    const unreported = steps.filter(
      ({ entry, patches }) => !patches && !entry.withdrawn && !this.writers.has(entry.writer),
    )
    return unreported.map(({ entry }) => orphanError(entry))
  }
}
