// The keys of a save in IndexedDB, beside those of its checkpoint and its rescued texts.
import { keyRanges, randomId } from '../../platform.js'
import { SOLE_WRITER, isEntrySuffix, parseSuffix, suffixOf } from '../format/suffixes.js'
import { DURABLY, type Database } from './database.js'
import { slot } from './probe.js'

/** After a prefix that lasts as long as the database, it is new with each checkpoint. In format 1 it is a number. */
export type Revision = string | number | undefined
export const REVISION = '.revision'
const PREFIX_LENGTH = 7

export const newPrefix = () => randomId().padStart(PREFIX_LENGTH, '0')

export const prefixOf = (revision: Revision) =>
  revision === undefined ? undefined : typeof revision === 'string' ? revision.slice(0, PREFIX_LENGTH) : '0000000'

export const keysBelow = (name: string, prefix: string) => keyRanges().bound(`${name}${prefix}.`, `${name}${prefix}/`)

/** The parts and the log of a save of `hybridStorage()`. An array sorts after any string or number. */
export const hybridKeys = (name: string) => keyRanges().bound([name], [name, []])

/** What stands in the place of the writer in an entry's key. */
export const writerOf = (revision: Revision) => (typeof revision === 'string' ? revision : SOLE_WRITER)

/** Of stored keys and texts: the entries of a revision, by their suffixes, and the keys of earlier revisions' entries. */
export function sortEntries(
  name: string,
  revision: Revision,
  stored: readonly (readonly [key: string, text: string])[],
): { own: [suffix: string, text: string][]; strayKeys: string[] } {
  const own: [string, string][] = []
  const strayKeys: string[] = []
  for (const [key, text] of stored) {
    const suffix = suffixOf(name, key)
    const { writer, number } = parseSuffix(suffix ?? '')
    if (writer === writerOf(revision)) own.push([slot(number), text])
    else if (suffix) strayKeys.push(key)
  }
  return { own, strayKeys }
}

const RESERVE_KEY = '.reserve'
export const RESERVE_LENGTH = 128 * 1024

/** What `indexedDbStorage()` and `hybridStorage()` both do with the keys of a save. */
export class DatabaseKeys {
  private hasReserve = false

  constructor(
    protected readonly database: Database,
    readonly name: string,
  ) {}

  protected get journal(): IDBKeyRange {
    return keysBelow(this.name, '.journal')
  }

  async get(suffix: string): Promise<string | undefined> {
    const [text] = await this.database.read((store) => [store.get(this.name + suffix)])
    return text
  }

  put(suffix: string, text: string): Promise<unknown> {
    return this.database.run(DURABLY, (store) => store.put(text, this.name + suffix))
  }

  /** Entries go with their checkpoint, and never by themselves. */
  async remove(suffixes: readonly string[]): Promise<void> {
    const keys = suffixes.filter((suffix) => !isEntrySuffix(suffix)).map((suffix) => this.name + suffix)
    if (keys.length) await this.database.delete(keys)
  }

  /**
   * A full database refuses any transaction that writes, however much it deletes. So a large save keeps some random
   * bytes, which don't compress, and deleting them alone makes room.
   */
  keepReserve(checkpointLength: number): void {
    if (checkpointLength <= RESERVE_LENGTH || this.hasReserve) return
    const noise = Uint8Array.from({ length: RESERVE_LENGTH }, () => Math.random() * 256)
    this.hasReserve = true
    this.database
      .run('readwrite', (store) => store.put(noise, this.name + RESERVE_KEY))
      .catch(() => (this.hasReserve = false))
  }

  /** @param others Keys that go in the same transaction. */
  freeReserve(others: readonly (string | IDBKeyRange)[] = []): Promise<void> {
    this.hasReserve = false
    return this.database.delete([...others, this.name + RESERVE_KEY])
  }

  /**
   * Deletes the save, of either storage. It neither reads nor writes, so it works on a value that the browser has lost,
   * and in a full database. The revision stays, to tell a clear from a loss.
   */
  clear(): Promise<void> {
    return this.freeReserve([this.name, this.journal, hybridKeys(this.name)])
  }

  close(): void {
    this.database.close()
  }
}
