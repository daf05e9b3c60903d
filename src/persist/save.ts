// The one interface of a save. `saves/` has its three kinds, and a session can't tell them apart.
import type { MutGuardError } from '../errors.js'
import type { Reversible } from '../patch/patch.js'
import type { Patch } from '../types.js'
import type { Shape } from './format/defaults.js'
import type { Checkpoint, Entry, SavedState } from './format/records.js'
import type { SaveSpec } from './format/spec.js'
import type { Judge } from './journal/merge-rules.js'
import type { Keys, SaveListener } from './storages/backend.js'
import type { Task } from './task.js'

/** All that a rewrite puts in a save. It gets today's version. */
export type Contents = Pick<Checkpoint, 'state' | 'defaults' | 'setAside' | 'rescued'>

/** What a save held when it was last read or written. */
export interface Stored {
  /** Whether there is a save at all, readable or not. */
  readonly exists: boolean
  /** As much as could be read. Its cost grows with the journal, so a commit reads `version` and `state` instead. */
  readonly saved: SavedState | undefined
  readonly version: number | undefined
  readonly state: unknown
  /** Rescued text for which the storage had no other room. */
  readonly rescued: string | undefined
  /** Why some or all of the save could not be read. */
  readonly damage: unknown
  readonly rawText: string
  /** The part of that which `state` doesn't include. */
  readonly unusedText?: string
  /** Swaps the state for an equal one of the store's, whose shared objects keep the next comparison short. */
  shareState(equal: unknown): void
}

/**
 * What a read has found since the read before it:
 * - `'changed'`: others have written. Without `patches`, the whole state has to be loaded.
 * - `'cleared'`: somebody has cleared the save.
 * - `'lost'`: the save has gone, and nothing shows that anybody cleared it.
 * - `'overwritten'`: a tab that runs zustand's `persist` has written its own state over the save.
 */
export interface SaveEvent {
  readonly type: 'changed' | 'cleared' | 'lost' | 'overwritten'
  readonly patches?: readonly Patch[] | undefined
}

/** What the app is told of one of this tab's commits, if that is lost. */
export interface OwnCommit {
  readonly label: string | undefined
  readonly patches: readonly Patch[]
}

/** A commit, as far as it is saved. Its patches lead from `before`, which is the save's state, to `after`. */
export interface Addition extends Reversible {
  readonly before: unknown
  readonly after: unknown
  readonly defaults: Shape
  readonly hasNewDefaults: boolean
  readonly canWait: boolean
  readonly commit: OwnCommit
}

/**
 * An acknowledged commit that is not in the save, and never will be. An orphan is another tab's, which has not
 * reported it. One without patches stands for commits of which nothing is known.
 */
export type Loss = ({ readonly own: OwnCommit } | { readonly orphan: Pick<Entry, 'bare' | 'patches'> }) & {
  readonly onReported?: () => void
}

/** What a save needs of its session. */
export interface SaveHost extends SaveListener {
  /** The page is being left, or another store on it is about to load, so nothing can wait for a timer. */
  onHandover(): void
  onLoss(loss: Loss): void
  onError(error: MutGuardError): void
  /** Whether the store has accepted the save as it is, so that the save may compact itself. */
  mayCompact(): boolean
  /** Runs a write that no commit depends on, in its turn. */
  tidy(task: Task): void
}

export interface Opening {
  readonly name: string
  readonly spec: SaveSpec
  readonly judge: Judge
  /** A mirror has none. It is only read and replaced, and does nothing by itself. */
  readonly host?: SaveHost | undefined
}

export type Release = () => void

/** One save in one storage. Every write leaves a save that loads whole. Its user runs one task at a time. */
export interface Save {
  readonly stored: Stored
  /** The save's other keys, such as those of rescued text. */
  readonly keys: Keys
  /** Stays the same when a hot reload opens the save again. */
  readonly address: unknown
  /** Which of its writes are asynchronous. */
  readonly waitsFor: 'nothing' | 'rewrites' | 'everything'
  /** Whether it has to be replaced before a commit can be added to it, as one of an older format has. */
  readonly needsRewrite: boolean
  /** Whether an async transaction has it read first. That is of no use where tabs write side by side. */
  readonly isReadBeforeWrite: boolean
  /** Whether it can keep rescued text in itself, where the storage has no room for a copy. */
  readonly holdsRescued?: boolean
  /** Resolves once the texts that it is rescuing by itself are among its keys. */
  readonly rescuing?: Promise<void> | undefined
  /** Where writes are asynchronous: keeps other tabs from writing, as far as the storage can, until it is released. */
  lock?(): Promise<Release> | undefined
  /** Brings `stored` up to date. Each event is given once. Throws `SAVE_NEWER`. */
  read(): Task<SaveEvent | undefined>
  /** Throws `SAVE_CHANGED` if the commit can't follow what others have written since the last read. */
  append(addition: Addition): Task
  /**
   * Throws `SAVE_CHANGED` if others have written since the last read.
   * @param commit A commit that is saved in this way.
   */
  replace(contents: Contents, commit?: OwnCommit): Task
  /** Deletes the save, whether it can be read or not. */
  clear(): Task
  /** Does the upkeep that is due, once the store has taken in a read. */
  afterRead?(isNews: boolean): Task
  /** Whether this page has removed the save in a way that gives it no event. */
  wasClearedUnheard?(): boolean
  close(): void
}
