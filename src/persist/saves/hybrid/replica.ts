import type { Patch } from '../../../types.js'
import type { Shape } from '../../format/defaults.js'
import type { EntryId, StoredPatch } from '../../format/records.js'
import type { SaveSpec } from '../../format/spec.js'
import { suffixFor } from '../../format/suffixes.js'
import { epochOf } from '../../format/text.js'
import { type Judge, mergeRules } from '../../journal/merge-rules.js'
import { type Authority, PendingEntries, type StoredEntry } from '../../pending/entries.js'
import { type Applied, takenIn } from './confirmed.js'
import { fateOf } from './epochs.js'
import { type Batch, Log } from './log.js'
import { Plan } from './plan.js'
import type { Foreign } from './reading.js'
import { type Pending, readPending, withText } from './records.js'

/** What a tab knows of a hybrid save: the log, the pending commits, and which plan its store shows. It does no input or output. */
export class Replica {
  /** Once it has loaded, it has one of these two. */
  log: Log | undefined
  foreign: Foreign | undefined
  shown: Plan | undefined
  readonly pending: PendingEntries<Pending>
  /** What was known when the database went: the pending commits that the store showed, and the unreported losses. */
  whenLost = { shown: new Set<string>(), owed: [] as readonly StoredEntry[] }
  private shownForeign: Foreign | undefined
  /** Whether the log's lines lead on from the plan that is shown. */
  private isContinuous = false
  private latest: Plan | undefined

  /**
   * @param onChange Told when the store no longer shows the latest plan.
   * @param onSettled Told of commits that are decided or cleared.
   */
  constructor(
    private readonly spec: SaveSpec,
    private readonly judge: Judge,
    private readonly onChange: () => void,
    onSettled: (entries: readonly EntryId[]) => void,
  ) {
    this.pending = new PendingEntries(onSettled)
  }

  get hasLoaded(): boolean {
    return !!(this.log ?? this.foreign)
  }

  get isShown(): boolean {
    return this.log ? !!this.latest && this.latest === this.shown : this.foreign === this.shownForeign
  }

  /** Only while there is a log. */
  get plan(): Plan {
    if (this.latest) return this.latest
    const { log, spec, pending } = this
    pending.dropSettled(this.authority)
    return (this.latest = Plan.of(
      log!,
      pending.inOrder(),
      spec.codec,
      mergeRules(log!.confirmed.saved, spec, this.judge),
    ))
  }

  /** The log decides the pending commits. */
  private get authority(): Authority<Pending> {
    const { epoch, tally } = this.log!.confirmed
    const { codec, projection } = this.spec
    return {
      taken: takenIn(tally),
      fateOf: ({ text }) => fateOf(epochOf(text) ?? epoch, epoch),
      read(stored) {
        const entry = readPending(stored, codec)
        projection.markRootsIn(entry?.patches ?? [])
        return entry
      },
    }
  }

  private outdate(): void {
    this.latest = undefined
    this.onChange()
  }

  /** Takes in a save that has been read whole, or written anew. */
  load(source: Log | Foreign): void {
    const { log: earlier, shown } = this
    const log = (this.log = source instanceof Log ? source : undefined)
    this.foreign = source instanceof Log ? undefined : source
    if (earlier && log?.confirmed.epoch === earlier.confirmed.epoch && log.position > earlier.position)
      log.continueFrom(earlier)
    if (log && shown && fateOf(shown.confirmed.epoch, log.confirmed.epoch) === 'lost') {
      this.whenLost = {
        shown: new Set(shown.lines.flatMap(({ commit, race }) => (race?.hasLost ? [] : suffixFor(commit!)))),
        owed: [...this.whenLost.owed, ...(earlier?.confirmed.tally.owed ?? [])],
      }
    }
    this.isContinuous = false
    this.outdate()
  }

  /** Takes in that this tab has cleared the save. */
  forget(): void {
    this.log = this.foreign = this.shown = undefined
    this.whenLost.owed = []
    this.pending.clear()
    this.outdate()
  }

  /** Takes in what other tabs have added to the log. Throws if that can't be used. */
  read(batches: readonly Batch[]): void {
    if (!batches.length) return
    this.log!.read(batches)
    this.outdate()
  }

  /** Takes in the lines of a plan that this tab has stored. @param state The state after them. */
  confirm(plan: Plan, batches: readonly Batch[], lines: readonly Applied[], state: unknown): void {
    const log = this.log!
    log.add(batches, lines, state)
    // A line that is no commit has taken the position that the plan gave to the next one.
    if (plan === this.latest && lines.at(-1)!.commit) plan.confirm(log.confirmed)
    else this.outdate()
    this.pending.dropSettled(this.authority)
    if (this.isShown && this.pending.isEmpty) log.trim()
  }

  /** Makes other tabs' commits pending here too. Gives those that no log can take. */
  adopt(stored: readonly StoredEntry[]): StoredEntry[] {
    const { count, unusable } = this.pending.adopt(stored, this.authority)
    if (count) this.outdate()
    return unusable
  }

  /** The commit that would come next from this tab. */
  nextEntry(patches: readonly StoredPatch[], defaults: Shape | undefined, label: string | undefined): Pending {
    const { epoch, base, ahead, seen, lost, clock: seenClock } = this.shown!.describe()
    const { writer, number, clock } = this.pending.next(seenClock)
    return withText(
      { writer, number, epoch, clock, seen, lost, base, ahead, label, defaults, patches },
      this.spec.codec,
    )
  }

  /** Takes in a commit of this tab, which the store is about to show. */
  add(entry: Pending, applied: readonly Patch[], state: unknown): void {
    this.pending.addOwn(entry)
    this.shown!.add(entry, applied, state)
    if (!this.isShown) this.outdate()
  }

  /** Makes a commit of this tab pending that the store doesn't show yet. It is taken back if `store` fails. */
  async holding(entry: Pending, store: () => Promise<void>): Promise<void> {
    this.pending.add(entry)
    this.outdate()
    await store().catch((error) => {
      this.pending.withdraw(entry)
      this.outdate()
      throw error
    })
  }

  /** Notes that the store is given the latest plan, or the foreign save. Gives the patches to it, if it can tell them. */
  show(): Patch[] | undefined {
    const { log, shown, isContinuous } = this
    this.shown = log && this.plan
    this.shownForeign = this.foreign
    this.isContinuous = true
    const patches = log && shown && isContinuous ? this.plan.patchesFrom(shown, log.recent) : undefined
    if (this.pending.isEmpty) log?.trim()
    return patches
  }

  /** Swaps the state that is shown for an equal one of the store's. */
  shareState(state: unknown): void {
    const { log, shown } = this
    if (!log || !this.isShown || shown!.lines.length) return
    log.shareState(state)
    shown!.confirm(log.confirmed)
  }
}
