import { applyPatches } from '../draft/apply.js'
import { requireArgument } from '../errors.js'
import type { Extensible, Extension, OpenTransaction, TransactionRecord } from '../index.js'
import { TextPool } from '../patch/text-pool.js'
import type { Patch } from '../types.js'
import { identityOf } from '../value/identity.js'
import type { Redact } from '../value/patterns.js'
import { attachDevtool } from './attach.js'
import { type LogEntry, entryOf, maskChanges } from './entry.js'
import { type Classes, checkClasses } from './portable.js'
import { scrubberOf } from './scrub.js'
import { type Secrets, secretsOf } from './secrets.js'
import { isReset, travel } from './travel.js'

export interface MutationLogOptions {
  /** How many entries to keep. 500 by default. */
  limit?: number | undefined
  /** Paths to hide, here and in the store's other devtools. */
  redact?: Redact | undefined
  /** Classes by name, as `persist` takes them, so that an export can bring their instances back. */
  classes?: Classes
}

interface Item {
  /** With its secrets, for jumps. It has no snapshots: 500 versions of a long array would fill the memory. */
  readonly record: Omit<TransactionRecord<unknown>, 'previous' | 'next'>
  entry: LogEntry
  /** The entry as it was before its verdict, which a jump may still name. */
  whilePending?: LogEntry
}

const withFate = (entry: LogEntry, sync: LogEntry['sync']) => (sync ? Object.freeze({ ...entry, sync }) : entry)

/**
 * Until its stack is read, V8 keeps the functions in it, and with their closures a transaction that has leaked. The log
 * keeps its errors for long, so it has their stacks turned into text.
 */
function releaseFrames(error: unknown): void {
  const seen = new Set<unknown>()
  try {
    for (; error instanceof Error && !seen.has(error); error = error.cause) {
      seen.add(error)
      void error.stack
    }
  } catch {
    // A recipe may throw anything, and a getter that fails must not cost the entry.
  }
}

const recordersByStore = new WeakMap<object, Set<Recorder>>()

/** The oldest log that is still attached to the store. */
export function recorderOf(store: Extensible<unknown>): Recorder | undefined {
  return recordersByStore.get(identityOf(store))?.values().next().value
}

/** The inside of a log, which the inspector shares. */
export class Recorder {
  readonly store: Extensible<unknown>
  readonly extension: Extension<unknown>
  readonly secrets: Secrets
  readonly classes: Classes
  private readonly limit: number
  private readonly listeners = new Set<(entry: LogEntry | undefined) => void>()
  private readonly disposeListeners = new Set<() => void>()
  private isDisposed = false
  private items: Item[] = []
  private readonly texts = new TextPool()
  private readonly maskedTexts = new TextPool()
  private listed: readonly LogEntry[] | undefined
  /** The state after the last entry. */
  private latest: unknown
  /** The commit that was queued for a server last. Its record comes after that. */
  private queued: number | undefined

  constructor(store: Extensible<unknown>, { limit = 500, redact, classes }: MutationLogOptions = {}) {
    checkClasses(classes)
    requireArgument(
      limit === Infinity || (Number.isInteger(limit) && limit > 0),
      `limit must be a number of entries, 1 or more, not ${String(limit)}.`,
    )
    this.store = store
    this.limit = limit
    this.classes = classes
    this.latest = store.getState()
    this.secrets = secretsOf(store)
    this.extension = attachDevtool(store, redact, {
      record: (record) => this.add(record),
      synced: (id, fate) => this.noteFate(id, fate),
    })
    this.secrets.listeners.add(this.maskAgain)
  }

  /** Lets the store's inspectors find it. */
  share(): void {
    const identity = identityOf(this.store)
    recordersByStore.set(identity, (recordersByStore.get(identity) ?? new Set<Recorder>()).add(this))
  }

  get entries(): readonly LogEntry[] {
    return (this.listed ??= Object.freeze(this.items.map(({ entry }) => entry)))
  }

  get maskedState(): unknown {
    return this.secrets.mask.state(this.store.getState())
  }

  get openTransactions(): OpenTransaction[] {
    const { mask } = this.secrets
    const open = this.store.openTransactions()
    if (mask.isEmpty || !open.length) return open
    const found: unknown[] = []
    mask.state(this.store.getState(), found)
    const masked = open.map((one) => ({ ...one, paths: one.paths.map((path) => mask.path(path, found)) }))
    const scrub = scrubberOf(found)
    return masked.map((one) => ({ ...one, label: one.label && scrub(one.label) }))
  }

  /** The real state before the oldest entry. */
  get firstState(): unknown {
    return this.rewind(0)
  }

  /** The patches of an entry, as an export takes them. */
  patchesToExport(index: number): readonly Patch[] {
    const [{ record }, { exportMask }] = [this.items[index]!, this.secrets]
    return (exportMask.isEmpty ? record : maskChanges(record, exportMask)).patches
  }

  async jumpTo(entry: LogEntry): Promise<void> {
    requireArgument(
      !this.isDisposed,
      "This log was disposed, so it can't tell whether its entries belong to the present save. Jump before dispose().",
    )
    const index = this.items.findIndex((item) => item.entry === entry || item.whilePending === entry)
    requireArgument(
      index >= 0,
      'That entry is not in this log, or no longer: limit, clear() and a change of save each drop entries. Pick one of log.entries.',
    )
    const value = this.rewind(index + 1)
    await travel(this.store, [{ edit: () => ({ value }), origin: 'jump', label: `jump to #${entry.id}` }])
  }

  subscribe(listener: (entry: LogEntry | undefined) => void): () => void {
    requireArgument(typeof listener === 'function', 'subscribe() takes a function.')
    const own = (entry: LogEntry | undefined) => listener(entry)
    this.listeners.add(own)
    return () => void this.listeners.delete(own)
  }

  clear(): void {
    this.forget()
    this.notify(undefined)
  }

  /** Gives the function that unsubscribes. */
  onDispose(listener: () => void): () => void {
    this.disposeListeners.add(listener)
    return () => void this.disposeListeners.delete(listener)
  }

  dispose(): void {
    if (this.isDisposed) return
    this.isDisposed = true
    this.extension.dispose()
    this.secrets.listeners.delete(this.maskAgain)
    recordersByStore.get(identityOf(this.store))?.delete(this)
    this.disposeListeners.forEach((listener) => listener())
  }

  private forget(): void {
    this.items = []
    this.texts.clear()
    this.maskedTexts.clear()
  }

  private entryOf(record: TransactionRecord<unknown>): LogEntry {
    const { mask } = this.secrets
    const entry = entryOf(record, mask, this.extension.sliceNames)
    return mask.isEmpty ? entry : Object.freeze({ ...entry, ...this.maskedTexts.lighten(entry) })
  }

  private rewind(start: number): unknown {
    const later = this.items.slice(start).reverse()
    const patches = later.flatMap(({ record }) => (record.outcome === 'committed' ? record.inversePatches : []))
    return applyPatches(this.latest, patches)
  }

  private add(given: TransactionRecord<unknown>): void {
    releaseFrames(given.error)
    if (isReset(given)) {
      this.forget()
      this.secrets.forgetState()
    }
    // The patches of a reset spell out what it wiped.
    const full = isReset(given)
      ? { ...given, label: given.label ?? 'reset', patches: [], inversePatches: [] }
      : { ...given, ...this.texts.lighten(given) }
    const { previous: _, repairs: _repairs, edited: _edited, next, ...record } = full
    const entry = withFate(
      this.entryOf(full),
      full.id === this.queued && full.outcome === 'committed' ? 'pending' : undefined,
    )
    this.latest = next
    if (this.items.push({ record, entry }) > this.limit) this.items.shift()
    this.notify(entry)
  }

  private noteFate(id: number, fate: LogEntry['sync']): void {
    if (fate === 'pending') return void (this.queued = id)
    const item = this.items.findLast(({ entry }) => entry.id === id)
    if (!item) return
    item.entry = withFate((item.whilePending = item.entry), fate)
    this.notify(undefined)
  }

  private readonly maskAgain = (): void => {
    let next = this.latest
    for (const item of [...this.items].reverse()) {
      const { record } = item
      const previous = record.outcome === 'committed' ? applyPatches(next, record.inversePatches) : next
      item.entry = withFate(this.entryOf({ ...record, previous, next }), item.entry.sync)
      next = previous
    }
    this.notify(undefined)
  }

  private notify(entry: LogEntry | undefined): void {
    this.listed = undefined
    for (const listener of this.listeners) {
      try {
        listener(entry)
      } catch (error) {
        this.extension.report(error)
      }
    }
  }
}
