// What the shared and the sole kind of save have in common: a checkpoint, and a key for each commit after it.
import { SnapshotEncoder } from '../../codec/snapshot-encoder.js'
import { isFull } from '../faults.js'
import type { Checkpoint, JournalHead } from '../format/records.js'
import { withReferences } from '../format/references.js'
import type { SaveSpec } from '../format/spec.js'
import { suffixFor } from '../format/suffixes.js'
import { FORMAT, RESERVE, writeCheckpoint, writeEntry } from '../format/text.js'
import type { Decision } from '../journal/fold.js'
import { Journal } from '../journal/journal.js'
import { LONG_TRAIL } from '../journal/trail.js'
import type { Addition, Opening, SaveEvent, SaveHost } from '../save.js'
import type { Keys } from '../storages/backend.js'
import type { Task } from '../task.js'

/** Compaction waits for a pause this long, by which time every tab has seen the entries that it folds. */
export const PAUSE_MS = 2000
/** An entry this large is not added to an overdue journal that can't be compacted for want of room. */
export const LARGE_ENTRY = 16 * 1024

/** A commit on its way into the journal. */
export interface Write {
  readonly addition: Addition
  readonly decision: Decision
  /** Its entry. */
  readonly text: string
}

/** One way to save a commit, in one write. It is told why the way before it was refused. */
export type Way = (refusal: unknown) => Task

/** Where one way finds no room, the next may. After any other failure, it is unknown what was written. */
export function* firstThatFits(ways: readonly Way[]): Task {
  let refusal: unknown
  for (const way of ways) {
    try {
      return yield* way(refusal)
    } catch (error) {
      if (!isFull((refusal = error))) break
    }
  }
  throw refusal
}

export abstract class JournalSave<K extends Keys> {
  readonly stored: Journal
  protected readonly spec: SaveSpec
  protected readonly host: SaveHost | undefined
  private readonly encoder: SnapshotEncoder

  constructor(
    readonly keys: K,
    { spec, judge, host }: Opening,
  ) {
    this.spec = spec
    this.host = host
    this.stored = new Journal(spec, judge)
    this.encoder = new SnapshotEncoder(spec.codec)
  }

  protected abstract putEntry(suffix: string, text: string): Task
  /** Stores a checkpoint in the place of the last, and tells the journal. */
  protected abstract putCheckpoint(checkpoint: Checkpoint, wantsReserve: boolean): Task
  /** The head of a checkpoint that includes these decisions. */
  protected abstract headAfter(decisions: readonly Decision[], trail: number): JournalHead

  protected get isOlderFormat(): boolean {
    const { checkpoint } = this.stored
    return !!checkpoint && checkpoint.mutguard !== FORMAT
  }

  /** What an update of the journal comes to, unless the save has gone. @param before The checkpoint before it. */
  protected eventOf(patches: SaveEvent['patches'], before: Checkpoint | undefined): SaveEvent | undefined {
    const { checkpoint } = this.stored
    if (before?.mutguard && checkpoint && !checkpoint.mutguard) return { type: 'overwritten' }
    return patches?.length === 0 && checkpoint === before ? undefined : { type: 'changed', patches }
  }

  protected textOf(checkpoint: Checkpoint, wantsReserve: boolean): string {
    return writeCheckpoint(checkpoint, this.spec.codec, this.encoder, wantsReserve ? RESERVE : '')
  }

  protected nextWrite(writer: string, addition: Addition): Write {
    const { before, patches, defaults, hasNewDefaults } = addition
    const entry = this.stored.nextEntry(writer, withReferences(addition, before), hasNewDefaults ? defaults : undefined)
    return { addition, decision: { entry, patches }, text: writeEntry(entry, this.spec.codec) }
  }

  /**
   * The ways to save a commit, best first.
   * @param isLate Whether the journal is too long to wait for a pause.
   * @returns `mayBeEntry` is false where a journal could outgrow the room to fold it. Only a deletion as large as
   * itself could shrink it then.
   */
  protected waysFor(write: Write, isLate: boolean): { ways: Way[]; mayBeEntry: boolean } {
    // A checkpoint without its spaces was written while the storage was full.
    const isDue = isLate || !this.stored.items.get('')!.endsWith(' ')
    const mayBeEntry = !isLate || write.text.length <= LARGE_ENTRY
    const ways: Way[] = isDue ? [() => this.asCheckpoint(write, LONG_TRAIL)] : []
    if (mayBeEntry) ways.push(() => this.asEntry(write))
    ways.push(() => this.asCheckpoint(write))
    return { ways, mayBeEntry }
  }

  protected *asEntry({ decision, text, addition }: Write): Task {
    yield* this.putEntry(suffixFor(decision.entry), text)
    this.stored.append(decision, text, addition.after)
  }

  protected asCheckpoint(write: Write, trail = 0): Task {
    return this.compact(trail, write)
  }

  /** The entries can be removed once a checkpoint includes them, which frees their room for this commit. */
  protected *afterCompaction(write: Write): Task {
    yield* this.compact(0)
    yield* this.asCheckpoint(write)
  }

  /**
   * Folds the journal into the checkpoint.
   * @param trail In patches. With 0, the checkpoint is as short as it can be, and has no reserve either.
   * @param last A commit that is being saved this way. Without one the save keeps its own defaults and not today's,
   * since newly filled fields are saved only with a commit.
   */
  compact(trail: number, last?: Write): Task {
    const { stored } = this
    const journal = this.headAfter(last ? [...stored.decisions, last.decision] : stored.decisions, trail)
    const { state, defaults, setAside } = last ? this.contentsAfter(last.addition) : stored.saved!
    const checkpoint = { version: this.spec.version, defaults, state, setAside, rescued: stored.rescued, journal }
    return this.putCheckpoint(checkpoint, trail > 0)
  }

  protected contentsAfter({ after, defaults, patches }: Addition) {
    return { state: after, defaults, setAside: this.stored.piecesAfter(patches) }
  }
}
