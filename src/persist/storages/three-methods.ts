// A storage that has `getItem`, `setItem` and `removeItem` alone. It can't list its keys, and tells of no other writer.
// So each write is checked first, and says which writes it was built on.
import { hasOrigin, now, startTimer } from '../../platform.js'
import { isFull, saveChangedError } from '../faults.js'
import { isEntrySuffix, parseSuffix } from '../format/suffixes.js'
import { type Task, run } from '../task.js'
import { CLEARING_MS, QuietTimer } from '../timers.js'
import type { Backend, KeyValueStorage } from './backend.js'
import { onPageReturn, openChannel } from './channel.js'
import { CheckedKeys, TRIAL } from './checked-keys.js'
import { type Probed, nothingProbed, probe, showsOverwrite, slot } from './probe.js'
import { type Lineage, WatchedWrites, extend, labelOf, ledTo, withLineage } from './stamps.js'
import { TurnLock } from './turn-lock.js'

/** Four cookies' worth. Rewriting this much costs about what a second key does. */
const SMALL_SAVE = 16 * 1024
/** By this long after a write, any write that raced with it has landed. */
const SETTLE_MS = 1000
const WATCH_MS = 10_000

/** Whether a checkpoint can have no entries. The margin is for a storage that trims or reformats its texts. */
const isWhole = (checkpoint: string) => checkpoint.length <= SMALL_SAVE / 2 && labelOf(checkpoint).lineage.length > 0

export class ThreeMethodsBackend implements Backend {
  readonly address = 'three methods'
  readonly wholeUpTo = SMALL_SAVE
  private readonly keys = new CheckedKeys(this.storage, this.name)
  /** On a server, saves of one name are mostly those of different users, so they share no lock and no channel. */
  private readonly turnLock = hasOrigin() ? new TurnLock(`mutguard ${this.name}`) : undefined
  private readonly channel =
    this.listener && this.turnLock && openChannel(`mutguard ${this.name}`, (stamps) => this.hear(stamps as Lineage))
  private readonly stopWatching = this.listener && onPageReturn(this.listener.onNews)
  private readonly watched = new WatchedWrites()
  private readonly settling = new QuietTimer(SETTLE_MS, () => this.listener?.onNews())
  private known: Probed | undefined
  /** The text of a write that failed, and may have landed all the same. */
  private doubtful: string | undefined
  private thoroughAt = 0
  private cleared = { birth: undefined as string | undefined, until: 0 }
  private hasHeardOfClear = false

  /** @param listener `onOverwrite` is told that a write of another tab was overwritten. */
  constructor(
    private readonly storage: KeyValueStorage,
    private readonly name: string,
    private listener: { onNews(): void; onOverwrite(): void } | undefined,
  ) {}

  get isAsync(): boolean {
    return this.keys.isAsync
  }

  get isInDoubt(): boolean {
    return this.doubtful !== undefined
  }

  private *isAsKnown(): Task<boolean> {
    if (!this.known) return false
    const { items, strays, lastNumber } = this.known
    const hasJournal = items.has('') && !isWhole(items.get('')!)
    // A tab with a stale view may have overwritten any recent entry. Those are all read again, though not for each commit.
    const isThorough = now() - this.thoroughAt > SETTLE_MS / 2
    if (isThorough) this.thoroughAt = now()
    const length = isThorough ? this.watched.count + 1 : 1
    const last = Array.from({ length }, (_, back) => slot(lastNumber - back)).filter((suffix) => items.has(suffix))
    // In this order, since a compaction writes the checkpoint before it removes the entries.
    for (const suffix of hasJournal ? [slot(lastNumber + 1), ...last, ''] : ['']) {
      const text = yield* this.keys.read(suffix)
      if (text !== (items.get(suffix) ?? strays.get(suffix)) && !(text && text === this.doubtful)) return false
    }
    return true
  }

  private *readChanges(): Task<Map<string, string> | undefined> {
    const isSame = yield* this.isAsKnown()
    if (!isSame) {
      const before = this.known
      this.known = yield* probe((suffix) => this.keys.read(suffix), isWhole)
      this.doubtful = undefined
      if (this.hasComeBack) yield* this.removeAgain()
      if (!this.known.items.size) this.watched.forget()
      if (showsOverwrite(before, this.known)) this.listener?.onOverwrite()
    }
    this.watched.check(this.known!.lineage, WATCH_MS)
    return isSame ? undefined : new Map(this.known!.items)
  }

  /** Without a lock, another tab's write may have been on its way at the clear, and landed after it. */
  private get hasComeBack(): boolean {
    return now() < this.cleared.until && labelOf(this.known!.items.get('') ?? '').birth === (this.cleared.birth ?? null)
  }

  private *removeAgain(): Task {
    this.watched.check(this.known!.lineage, WATCH_MS)
    yield* this.removeAll()
    this.hasHeardOfClear = true
  }

  private *write(suffix: string, text: string): Task {
    if (suffix && !isEntrySuffix(suffix)) return void (yield* this.keys.write(suffix, text, undefined))
    if (!(yield* this.isAsKnown())) throw saveChangedError()
    const known = this.known!
    yield* this.removeKeys([...known.strays.keys()])
    const lineage = extend(known.lineage, this.watched.author)
    const [stamped, doubtful] = [withLineage(text, lineage), this.doubtful]
    try {
      known.items.set(suffix, yield* this.keys.write(suffix, stamped, known.items.get(suffix)))
    } catch (error) {
      this.doubtful = isFull(error) ? doubtful : stamped
      throw error
    }
    this.doubtful = undefined
    this.watched.check(known.lineage, WATCH_MS)
    this.channel?.send([known.lineage[0], lineage[0]])
    known.lineage = lineage
    known.lastNumber = suffix ? parseSuffix(suffix).number : labelOf(text).covered
    this.settling.touch()
  }

  private *removeKeys(suffixes: readonly string[]): Task {
    for (const suffix of suffixes) {
      yield* this.keys.set(suffix, undefined)
      this.known?.items.delete(suffix)
      this.known?.strays.delete(suffix)
    }
  }

  private *removeAll(): Task {
    const suffixes = new Set(['', TRIAL, ...(this.known?.items.keys() ?? []), ...(this.known?.strays.keys() ?? [])])
    const { keys } = this
    this.cleared = { birth: labelOf(this.known?.items.get('') ?? '').birth, until: now() + CLEARING_MS }
    function* noteIfThere(suffix: string): Task<string | undefined> {
      try {
        const text = yield* keys.read(suffix)
        if (text !== undefined) suffixes.add(suffix)
        return text
      } catch {
        // A key that can't be read is removed too, and entries are looked for beside such a checkpoint.
        suffixes.add(suffix)
        return suffix ? undefined : ''
      }
    }
    yield* probe(noteIfThere, isWhole)
    yield* this.removeKeys([...suffixes])
    this.known = nothingProbed()
    this.doubtful = undefined
    this.watched.forget()
    this.channel?.send([])
  }

  private *removeChecked(suffixes: readonly string[]): Task {
    // Another writer's checkpoint may have taken the place of the one that includes these entries.
    if (suffixes.some(isEntrySuffix) && !(yield* this.isAsKnown())) throw saveChangedError()
    yield* this.removeKeys(suffixes)
  }

  get = (suffix: string) => run(this.keys.read(suffix))
  put = (suffix: string, text: string) => run(this.write(suffix, text))
  remove = (suffixes: readonly string[]) => run(this.removeChecked(suffixes))
  readAll = () => run(this.readChanges())
  clear = () => run(this.removeAll())
  lock = () => this.turnLock?.acquire()

  /** A key that has expired or was evicted looks like one that was removed. */
  wasLost(): boolean {
    const { hasHeardOfClear } = this
    this.hasHeardOfClear = false
    return !hasHeardOfClear
  }

  ifOverwritten(onOverwritten: () => void): void {
    this.watched.add(this.known!.lineage[0]!, onOverwritten)
  }

  /** Watches another tab's write too, since that tab may close before it finds out. */
  private hear([base, stamp]: Lineage): void {
    // A save of the same name in another storage has other writes.
    const isThisSave = () => base && ledTo(base, this.known?.lineage ?? [])
    const wasThisSave = isThisSave()
    const watch = () => {
      this.watched.add(stamp!, () => (wasThisSave || isThisSave()) && this.listener?.onOverwrite())
      this.listener?.onNews()
    }
    this.hasHeardOfClear ||= !stamp && !!this.known?.items.size
    if (base) startTimer(watch, SETTLE_MS, false)
    this.listener?.onNews()
    this.settling.touch()
  }

  close(): void {
    this.listener = undefined
    this.settling.cancel()
    this.stopWatching?.()
    this.channel?.close()
    this.turnLock?.close()
  }
}
