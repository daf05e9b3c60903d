import { applyPatches } from '../../draft/apply.js'
import { replayed } from '../../draft/diff.js'
import { StorageError } from '../../errors.js'
import type { Patch } from '../../types.js'
import { isEqual } from '../../value/equal.js'
import { shapeOf } from '../format/defaults.js'
import { carry } from '../format/pieces.js'
import {
  type Checkpoint,
  type Entry,
  type JournalHead,
  type SavedState,
  type Vector,
  inAgreedOrder,
  includes,
} from '../format/records.js'
import type { SaveSpec } from '../format/spec.js'
import { parseSuffix, suffixFor } from '../format/suffixes.js'
import { FORMAT, readCheckpoint, readEntry } from '../format/text.js'
import { type Decision, type FoldRules, describeView, fold, patchesOf, stateAtWriter } from './fold.js'
import { type Judge, NO_RULES, mergeRules } from './merge-rules.js'
import { SHORT_TRAIL, countEntries } from './trail.js'
import { isForgotten } from './writers.js'

/**
 * At this many entries a journal is compacted without waiting for a pause. A lower limit would speed up loading, but
 * slow commits and keep fewer spares.
 */
const MAX_ENTRIES = 500
/** The same limit, in characters. Compacting needs room for the journal's data twice, so this is 5% of a usual quota. */
const MAX_SIZE = 256 * 1024
/** The same limit, in the writers that each new entry has to name. */
const MAX_WRITERS = 48

/** Whether every entry that `seen` names is present. Those of a forgotten writer have long been in the checkpoint. */
function hasAll(head: JournalHead, present: Vector, seen: Vector): boolean {
  for (const writer in seen)
    if (seen[writer]! > (present[writer] ?? (isForgotten(head, writer) ? Infinity : 0))) return false
  return true
}

/** Damage that is the same for every tab, whatever its release. */
export class GapError extends Error {}

/** The state that a save's checkpoint and entries add up to. It does no input or output. */
export class Journal {
  checkpoint: Checkpoint | undefined
  /** The entries of this epoch that the checkpoint doesn't include, in the agreed order. */
  decisions: Decision[] = []
  /** Entries of an earlier epoch, written while the save was being replaced. */
  outdated: Entry[] = []
  /** The length, in characters, of the entries that the checkpoint doesn't include. */
  size = 0
  /** The state after all decisions. */
  state: unknown
  /** Why some of the items could not be used. */
  damage: unknown
  /** Some entries were written on others that are missing, and have been passed over. */
  hasGaps = false
  /** Whether a gap may yet be closed, by a tab that puts entries back. If not, it is damage. */
  awaitsGaps = false
  private texts = new Map<string, string>()
  private parsed = new Map<string, Entry>()
  private view: (Pick<Entry, 'seen' | 'lost'> & { clock: number }) | undefined

  constructor(
    private readonly spec: SaveSpec,
    private readonly judge: Judge = NO_RULES,
  ) {}

  /** The texts by suffix, as they were last read or written. */
  get items(): ReadonlyMap<string, string> {
    return this.texts
  }

  get exists(): boolean {
    return this.texts.has('')
  }

  get version(): number | undefined {
    return this.checkpoint?.version
  }

  get rescued(): string | undefined {
    return this.checkpoint?.rescued
  }

  get head(): JournalHead | undefined {
    return this.checkpoint?.journal
  }

  /** The suffixes of the stored entries, with each writer's in the order of writing. */
  get suffixes(): string[] {
    const ids = [...this.items.keys()].filter(Boolean).map((suffix) => ({ suffix, ...parseSuffix(suffix) }))
    return ids.sort((a, b) => a.number - b.number).map(({ suffix }) => suffix)
  }

  /** The suffixes of the stored entries that the checkpoint includes. */
  get covered(): string[] {
    const { head } = this
    return head ? [...this.items.keys()].filter((suffix) => suffix && includes(head.covers, parseSuffix(suffix))) : []
  }

  /** All that the save holds: the checkpoint's text as it is, and then a line for each entry. */
  get rawText(): string {
    return [this.items.get('') ?? '', ...this.suffixes.map(this.lineOf)].join('\n')
  }

  /** The lines of the entries that `state` doesn't include. */
  get unusedText(): string {
    const used = new Set(this.decisions.filter(({ patches }) => patches).map(({ entry }) => suffixFor(entry)))
    const isUnused = (suffix: string) => !used.has(suffix) && !includes(this.head?.covers ?? {}, parseSuffix(suffix))
    return this.suffixes.filter(isUnused).map(this.lineOf).join('\n')
  }

  private readonly lineOf = (suffix: string) => `${suffix} ${this.items.get(suffix)}`

  /** How many writers the last entry names. */
  private get writerCount(): number {
    return Object.keys(this.decisions.at(-1)?.entry.seen ?? {}).length
  }

  /** Whether it is too long to wait for a pause. @param allowedSize Raises the limit on its characters. */
  isOverdue(addedSize = 0, allowedSize = 0): boolean {
    const isLarge = this.size + addedSize > Math.max(MAX_SIZE, allowedSize)
    return isLarge || this.decisions.length >= MAX_ENTRIES || this.writerCount >= MAX_WRITERS
  }

  /**
   * A journal with a race is worth compacting even if it is short. That gets a closed tab's loss reported, and keeps
   * the rules of a later release from deciding the race differently.
   */
  get isWorthCompacting(): boolean {
    const { head, outdated, decisions } = this
    if (!head) return false
    const hasRaces = outdated.length > 0 || decisions.some(({ hasRaced }) => hasRaced)
    const isLarge = decisions.length >= 64 || this.size > 16_384 || this.writerCount >= 12
    return hasRaces || isLarge || countEntries(head.trail) > SHORT_TRAIL
  }

  /**
   * Takes in what the storage holds now. Gives the patches from the state before, if it can tell them.
   * Throws `SAVE_NEWER`.
   */
  update(items: Map<string, string>): Patch[] | undefined {
    const isSameCheckpoint = items.get('') === this.items.get('') && this.checkpoint !== undefined && !this.damage
    const known = this.items
    this.texts = items
    this.hasGaps = false
    this.size = 0
    if (!isSameCheckpoint) this.readCheckpoint(items.get(''))
    const { checkpoint } = this
    if (checkpoint && !checkpoint.mutguard && items.size > 1)
      this.damage = new GapError(
        "a tab that runs zustand's persist has overwritten it, and only some of its commits are left",
      )
    const entries = checkpoint?.journal ? this.readEntries(known, checkpoint) : []
    this.view = undefined
    this.outdated = entries.filter((entry) => entry.epoch !== checkpoint!.journal!.epoch)
    // A compaction, or the start of a save, often stores the very state that this tab has.
    const continues =
      isSameCheckpoint || (checkpoint?.version === this.spec.version && isEqual(checkpoint.state, this.state))
    if (!isSameCheckpoint) {
      this.decisions = []
      this.state = checkpoint?.state
    }
    if (!checkpoint?.journal) return undefined
    const patches = this.refold(
      this.outdated.length ? entries.filter((entry) => !this.outdated.includes(entry)) : entries,
    )
    return continues && !this.damage ? patches : undefined
  }

  private readCheckpoint(text: string | undefined): void {
    const { codec, version, projection } = this.spec
    this.checkpoint = this.damage = undefined
    try {
      if (text !== undefined) this.checkpoint = readCheckpoint(text, codec, version)
      projection.markRoots(this.checkpoint?.state, 0)
    } catch (error) {
      if (error instanceof StorageError) throw error
      this.damage = error
    }
  }

  /**
   * The entries that the checkpoint doesn't include, in the agreed order. One that was written on a missing entry is
   * left out.
   */
  private readEntries(known: ReadonlyMap<string, string>, { journal }: Checkpoint): Entry[] {
    const { codec, projection } = this.spec
    const parsed = new Map<string, Entry>()
    // No `for … of` here: a load runs this before the engine has optimized iterators away.
    this.items.forEach((text, suffix) => {
      const id = parseSuffix(suffix)
      if (!suffix || includes(journal!.covers, id)) return
      this.size += text.length
      try {
        const entry = (known.get(suffix) === text && this.parsed.get(suffix)) || readEntry(id, text, codec)
        projection.markRootsIn(entry.patches)
        parsed.set(suffix, entry)
      } catch (error) {
        this.damage = error
      }
    })
    this.parsed = parsed
    const present = { ...journal!.floor, ...journal!.covers }
    return [...parsed.values()].sort(inAgreedOrder).filter((entry) => {
      if (entry.epoch !== journal!.epoch) return true
      if (hasAll(journal!, present, entry.seen)) return (present[entry.writer] = entry.number)
      this.hasGaps = true
      if (!this.awaitsGaps) this.damage ??= new GapError('a part of its journal is missing')
      return false
    })
  }

  /** Keeps the decisions whose place in the order has not changed, and decides the rest again. */
  private refold(entries: Entry[]): Patch[] {
    const { journal, state: base } = this.checkpoint!
    let kept = 0
    while (kept < this.decisions.length && this.decisions[kept]!.entry === entries[kept]) kept++
    const decided = this.decisions.slice(0, kept)
    const undone = patchesOf(this.decisions.slice(kept))
    const start = undone.length ? applyPatches(base, patchesOf(decided)) : this.state
    const rules: FoldRules = mergeRules(this.checkpoint!, this.spec, this.judge, (entry) =>
      stateAtWriter(journal!, base, entries, entry, rules.textOf),
    )
    // If an entry doesn't fit, the longest run of entries that does is found by halving.
    let result = { decisions: [] as Decision[], state: start }
    for (let good = kept, bad = entries.length + 1, end = entries.length; end > good; end = (good + bad) >> 1) {
      try {
        result = fold(journal!, decided, start, entries.slice(kept, end), rules)
        good = end
      } catch (error) {
        this.damage = error
        bad = end
      }
    }
    this.decisions = [...decided, ...result.decisions]
    this.state = result.state
    return [...(undone.length ? replayed(start, undone).inversePatches : []), ...patchesOf(result.decisions)]
  }

  /** What the save adds up to. */
  get saved(): SavedState | undefined {
    const { checkpoint, decisions, state } = this
    if (!checkpoint) return undefined
    let { defaults } = checkpoint
    for (const { entry, patches } of decisions)
      if (patches && entry.defaults) defaults = shapeOf(entry.defaults, defaults)
    return { version: checkpoint.version, defaults, state, setAside: this.piecesAfter([]) }
  }

  /** What is set aside from the state that `patches` lead to from the present one. */
  piecesAfter(patches: readonly Patch[]): SavedState['setAside'] {
    const { setAside, state } = this.checkpoint ?? {}
    return setAside && carry(setAside, state, [...patchesOf(this.decisions), ...patches])
  }

  /** The entry that would come next from `writer`. */
  nextEntry(writer: string, patches: readonly Patch[], defaults: Entry['defaults']): Entry {
    const head = this.checkpoint!.journal!
    this.view ??= {
      ...describeView(head, this.decisions),
      clock: Math.max(head.clock, this.decisions.at(-1)?.entry.clock ?? 0),
    }
    const { seen, lost, clock } = this.view
    const number = Math.max(seen[writer] ?? 0, head.covers[writer] ?? 0) + 1
    return { writer, number, epoch: head.epoch, clock: clock + 1, seen, lost, defaults, patches }
  }

  /** Takes in an entry from `nextEntry` that has been written. */
  append(decision: Decision, text: string, state: unknown): void {
    const { entry } = decision
    this.texts.set(suffixFor(entry), text)
    this.parsed.set(suffixFor(entry), entry)
    this.size += text.length
    this.decisions.push(decision)
    this.state = state
    this.view = { seen: { ...entry.seen, [entry.writer]: entry.number }, lost: entry.lost, clock: entry.clock }
  }

  /** Takes in a spare that has been written. The checkpoint includes it, so the state stays as it is. */
  noteSpare(suffix: string, text: string): void {
    this.texts.set(suffix, text)
  }

  /** Takes in the removal of an entry that the state doesn't depend on. */
  noteRemoved(suffix: string): void {
    this.texts.delete(suffix)
  }

  /** Swaps the state for an equal one of the store's, whose shared objects keep the next comparison short. */
  shareState(equal: unknown): void {
    this.state = equal
  }

  /** Until `giveUpOnGaps`, a missing entry is one that another tab may still put back. */
  awaitGaps(): void {
    this.awaitsGaps = !this.damage
  }

  /** The next `update` takes a missing entry for damage. */
  giveUpOnGaps(): void {
    this.awaitsGaps = false
  }

  /** Takes in a checkpoint that has been written. */
  replace(checkpoint: Checkpoint, text: string): void {
    this.texts.set('', text)
    this.checkpoint = { ...checkpoint, mutguard: FORMAT }
    this.state = checkpoint.state
    this.decisions = []
    this.outdated = []
    this.size = 0
    this.parsed.clear()
    this.view = this.damage = undefined
    this.hasGaps = false
  }
}
