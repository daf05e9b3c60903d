import { randomId, startTimer } from '../../platform.js'
import { blockedError, saveChangedError } from '../faults.js'
import { SOLE_WRITER, isEntrySuffix, parseSuffix, suffixFor, suffixOf } from '../format/suffixes.js'
import { type Backend, type BuiltInStorage, CONNECT, type OutsideChange } from './backend.js'
import { type Channel, onPageReturn, openChannel } from './channel.js'
import { Database } from './database.js'
import { slot } from './probe.js'
import { labelOf } from './stamps.js'
import { TurnLock } from './turn-lock.js'

/**
 * Saves to IndexedDB. It is asynchronous, so writes go through `mutateAsync`, which is serializable across tabs.
 * @example persist(store, { name: 'app', storage: indexedDbStorage() })
 */
export function indexedDbStorage({ database = 'mutguard' }: { database?: string } = {}): BuiltInStorage {
  return { [CONNECT]: (name) => new IndexedDbBackend(database, name) }
}

/** New with each checkpoint, after a prefix that lasts as long as the database. In format 1 it is a number. */
type Revision = string | number | undefined
const REVISION = '.revision'
const PREFIX_LENGTH = 7
/**
 * A full database refuses any transaction that writes, however much it deletes. So a large save keeps this many random
 * bytes, which don't compress, and deleting them alone makes room.
 */
const RESERVE = '.reserve'
const RESERVE_LENGTH = 128 * 1024
/** A log-out may delete the database and then its mirror. An earlier look would restore the one from the other. */
const DELETION_MS = 1000

const prefixOf = (revision: Revision) =>
  revision === undefined ? undefined : typeof revision === 'string' ? revision.slice(0, PREFIX_LENGTH) : '0000000'

/** A tab that keeps up finds fewer new entries than this, and need not read the checkpoint again. */
const FEW_ENTRIES = 3

const knownFrom = (revision: Revision, checkpoint: string | undefined) => ({
  revision,
  items: new Map<string, string>(checkpoint === undefined ? [] : [['', checkpoint]]),
  // The head is at the start of the text.
  lastNumber: labelOf(checkpoint?.slice(0, 1000) ?? '').covered,
})

/**
 * An entry's key holds the revision in the place of a writer. So an entry needs no check before it is added: on a stale
 * view its key is either taken, or of a revision that nobody reads.
 */
class IndexedDbBackend implements Backend {
  readonly sharing = 'fenced'
  readonly lock: TurnLock['acquire']
  private readonly name: string
  private readonly database: Database
  private readonly turnLock: TurnLock
  private readonly channel: Channel
  /** The save as this tab last read or wrote it. */
  private known: ReturnType<typeof knownFrom> | undefined
  private isOtherDatabase = false
  /** Entries of earlier revisions. */
  private strayKeys: string[] = []
  private hasReserve = false
  private onChange: ((change: OutsideChange) => void) | undefined
  private stopWatching: (() => void) | undefined

  constructor(database: string, name: string) {
    if (!('indexedDB' in globalThis)) throw blockedError('IndexedDB')
    const onNews = () => this.onChange?.('entry')
    this.name = name
    this.database = new Database(database, () => startTimer(onNews, DELETION_MS, false))
    this.channel = openChannel(`mutguard ${database} ${name}`, onNews)
    this.turnLock = new TurnLock(`mutguard ${database} ${name}`)
    this.lock = this.turnLock.acquire
  }

  private get writer(): string {
    return typeof this.known?.revision === 'string' ? this.known.revision : SOLE_WRITER
  }

  private entryKey(number: number): string {
    return this.name + suffixFor({ writer: this.writer, number })
  }

  private keysBelow(prefix: string): IDBKeyRange {
    return IDBKeyRange.bound(`${this.name}${prefix}.`, `${this.name}${prefix}/`)
  }

  /** Asks whether the checkpoint is the known one. The answer is there once `last` has succeeded. */
  private compare(store: IDBObjectStore): { last: IDBRequest; isSame(): boolean } {
    const { known, name } = this
    const revision = store.get(name + REVISION)
    const checkpoint = store.getKey(name)
    const isSame = () => known?.items.has('') === !!checkpoint.result && revision.result === known.revision
    return { last: checkpoint, isSame }
  }

  async get(suffix: string): Promise<string | undefined> {
    const [text] = await this.database.read((store) => [store.get(this.name + suffix)])
    return text
  }

  async readAll(): Promise<Map<string, string> | undefined> {
    const count = await this.readNewEntries()
    if (count === undefined) await this.readEverything()
    return count === 0 ? undefined : new Map(this.known!.items)
  }

  /** Gives how many there were, or nothing if more than a few entries are new. */
  private async readNewEntries(): Promise<number | undefined> {
    const { known, name } = this
    if (!known) return undefined
    const numbers = Array.from({ length: FEW_ENTRIES }, (_, ahead) => known.lastNumber + ahead + 1)
    const [revision, checkpoint, ...texts] = await this.database.read<unknown[]>((store) => [
      store.get(name + REVISION),
      store.getKey(name) as IDBRequest,
      ...numbers.map((number) => store.get(this.entryKey(number))),
    ])
    const count = texts.indexOf(undefined)
    if (revision !== known.revision || !!checkpoint !== known.items.has('') || count < 0) return undefined
    for (const text of texts.slice(0, count)) known.items.set(slot(++known.lastNumber), text as string)
    return count
  }

  private async readEverything(): Promise<void> {
    const { database, name } = this
    const journal = this.keysBelow('.journal')
    const [revision, checkpoint, keys, texts] = await database.read<
      [Revision, string | undefined, IDBValidKey[], string[]]
    >((store) => [store.get(name + REVISION), store.get(name), store.getAllKeys(journal), store.getAll(journal)])
    this.isOtherDatabase = prefixOf(revision) !== prefixOf(this.known?.revision)
    const known = (this.known = knownFrom(revision, checkpoint))
    this.strayKeys = []
    for (const [index, key] of keys.entries()) {
      const suffix = suffixOf(name, key as string)
      const { writer, number } = parseSuffix(suffix ?? '')
      if (writer === this.writer) {
        known.items.set(slot(number), texts[index]!)
        known.lastNumber = Math.max(known.lastNumber, number)
      } else if (suffix) {
        this.strayKeys.push(key as string)
      }
    }
  }

  wasLost(): boolean {
    return this.isOtherDatabase
  }

  async put(suffix: string, text: string): Promise<void> {
    if (!suffix) await this.putCheckpoint(text)
    else if (isEntrySuffix(suffix)) await this.addEntry(parseSuffix(suffix).number, text)
    else await this.database.run('readwrite', (store) => store.put(text, this.name + suffix))
    this.channel.send(null)
  }

  private async addEntry(number: number, text: string): Promise<void> {
    const key = this.entryKey(number)
    const added = this.database.run('readwrite', (store) => [this.compare(store), store.add(text, key)] as const)
    const [{ isSame }] = await added.catch((error) => {
      throw (error as Error).name === 'ConstraintError' ? saveChangedError() : error
    })
    if (isSame()) {
      this.known!.items.set(slot(number), text)
      this.known!.lastNumber = number
      return
    }
    await this.database.delete([key])
    throw saveChangedError()
  }

  private async putCheckpoint(text: string): Promise<void> {
    const revision = (prefixOf(this.known?.revision) ?? randomId().padStart(PREFIX_LENGTH, '0')) + randomId()
    const wasCurrent = await this.database.runInSteps('readwrite', (store) => {
      const newer = store.getKey(this.entryKey((this.known?.lastNumber ?? 0) + 1))
      const comparison = this.compare(store)
      const isCurrent = () => comparison.isSame() && !newer.result
      comparison.last.addEventListener('success', () => {
        if (!isCurrent()) return
        store.put(text, this.name)
        store.put(revision, this.name + REVISION)
      })
      return isCurrent
    })
    if (!wasCurrent()) throw saveChangedError()
    const outdated = [this.keysBelow(`.journal.${this.writer}`), ...this.strayKeys.splice(0)]
    this.known = knownFrom(revision, text)
    // Apart from the checkpoint, since Chromium copies all that a refused transaction deletes, which fills it further.
    // If this fails, the keys are strays, and go after a later checkpoint.
    await this.database.delete(outdated).catch(() => {})
    if (text.length > RESERVE_LENGTH && !this.hasReserve) this.addReserve()
  }

  private addReserve(): void {
    const noise = Uint8Array.from({ length: RESERVE_LENGTH }, () => Math.random() * 256)
    this.hasReserve = true
    this.database
      .run('readwrite', (store) => store.put(noise, this.name + RESERVE))
      .catch(() => (this.hasReserve = false))
  }

  freeReserve(): Promise<void> {
    return this.remove([RESERVE])
  }

  /** It writes nothing, so it works in a full storage. Entries go with their checkpoint, and never by themselves. */
  async remove(suffixes: readonly string[]): Promise<void> {
    const others = suffixes.filter((suffix) => !isEntrySuffix(suffix))
    if (others.includes('')) others.push(RESERVE)
    if (others.includes(RESERVE)) this.hasReserve = false
    if (!others.length) return
    const journal = others.includes('') ? [this.keysBelow('.journal')] : []
    await this.database.delete([...others.map((suffix) => this.name + suffix), ...journal])
    if (others.includes('') && this.known) this.known = knownFrom(this.known.revision, undefined)
    this.channel.send(null)
  }

  watch(onChange: (change: OutsideChange) => void): void {
    this.onChange = onChange
    this.stopWatching = onPageReturn(() => onChange('entry'))
  }

  close(): void {
    this.onChange = undefined
    this.stopWatching?.()
    this.channel.close()
    this.turnLock.close()
    this.database.close()
  }
}
