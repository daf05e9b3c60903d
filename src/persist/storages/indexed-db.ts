import { randomId } from '../../platform.js'
import { saveChangedError } from '../faults.js'
import { isEntrySuffix, parseSuffix, suffixFor } from '../format/suffixes.js'
import type { Backend, SaveListener } from './backend.js'
import { onPageReturn, openChannel } from './channel.js'
import {
  DatabaseKeys,
  REVISION,
  type Revision,
  keysBelow,
  newPrefix,
  prefixOf,
  sortEntries,
  writerOf,
} from './database-keys.js'
import { Database } from './database.js'
import { slot } from './probe.js'
import { labelOf } from './stamps.js'
import { TurnLock } from './turn-lock.js'

/** A tab that keeps up finds fewer new entries than this, and need not read the checkpoint again. */
const FEW_ENTRIES = 3

const knownFrom = (revision: Revision, checkpoint: string | undefined) => ({
  revision,
  items: new Map<string, string>(checkpoint === undefined ? [] : [['', checkpoint]]),
  lastNumber: labelOf(checkpoint ?? '').covered,
})

/**
 * An entry's key holds the revision in the place of a writer. So an entry needs no check before it is added: on a stale
 * view its key is either taken, or of a revision that nobody reads.
 */
export class IndexedDbBackend extends DatabaseKeys implements Backend {
  readonly isAsync = true
  private readonly turnLock = new TurnLock(`mutguard ${this.address} ${this.name}`)
  readonly lock = this.turnLock.acquire
  private readonly channel = openChannel(`mutguard ${this.address} ${this.name}`, () => this.listener?.onNews())
  private readonly stopWatching = onPageReturn(() => this.listener?.onNews())
  /** The save as this tab last read or wrote it. */
  private known: ReturnType<typeof knownFrom> | undefined
  private isOtherDatabase = false
  /** Entries of earlier revisions. */
  private strayKeys: string[] = []

  /** @param address The name of the database. */
  constructor(
    readonly address: string,
    durability: IDBTransactionDurability,
    name: string,
    private readonly listener: SaveListener | undefined,
  ) {
    super(new Database(address, { onClosed: () => listener?.onNews(), onStuck: listener?.onTrouble, durability }), name)
  }

  private get writer(): string {
    return writerOf(this.known?.revision)
  }

  private entryKey(number: number): string {
    return this.name + suffixFor({ writer: this.writer, number })
  }

  /** Asks whether the checkpoint is the known one. The answer is there once `last` has succeeded. */
  private compare(store: IDBObjectStore): { last: IDBRequest; isSame(): boolean } {
    const { known, name } = this
    const revision = store.get(name + REVISION)
    const checkpoint = store.getKey(name)
    const isSame = () => known?.items.has('') === !!checkpoint.result && revision.result === known.revision
    return { last: checkpoint, isSame }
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
    const { database, name, journal } = this
    const [revision, checkpoint, keys, texts] = await database.read<
      [Revision, string | undefined, IDBValidKey[], string[]]
    >((store) => [store.get(name + REVISION), store.get(name), store.getAllKeys(journal), store.getAll(journal)])
    this.isOtherDatabase = prefixOf(revision) !== prefixOf(this.known?.revision)
    const known = (this.known = knownFrom(revision, checkpoint))
    const stored = keys.map((key, at) => [key as string, texts[at]!] as const)
    const { own, strayKeys } = sortEntries(name, revision, stored)
    this.strayKeys = strayKeys
    for (const [suffix, text] of own) {
      known.items.set(suffix, text)
      known.lastNumber = Math.max(known.lastNumber, parseSuffix(suffix).number)
    }
  }

  wasLost(): boolean {
    return this.isOtherDatabase
  }

  override async put(suffix: string, text: string): Promise<void> {
    if (!suffix) await this.putCheckpoint(text)
    else if (isEntrySuffix(suffix)) await this.addEntry(parseSuffix(suffix).number, text)
    else await super.put(suffix, text)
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
    const revision = (prefixOf(this.known?.revision) ?? newPrefix()) + randomId()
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
    const outdated = [keysBelow(this.name, `.journal.${this.writer}`), ...this.strayKeys.splice(0)]
    this.known = knownFrom(revision, text)
    // Apart from the checkpoint, since Chromium copies all that a refused transaction deletes, which fills it further.
    // If this fails, the keys are strays, and go after a later checkpoint.
    await this.database.delete(outdated).catch(() => {})
    this.keepReserve(text.length)
  }

  override async clear(): Promise<void> {
    await super.clear()
    this.known &&= knownFrom(this.known.revision, undefined)
    this.channel.send(null)
  }

  override close(): void {
    this.stopWatching()
    this.channel.close()
    this.turnLock.close()
    super.close()
  }
}
