import type { EntryId } from '../format/records.js'
import { keysIn } from '../storages/web-storage.js'
import type { StoredEntry } from './entries.js'

/** The pending entries of all tabs in a Web Storage, each under a key of its own. */
export class Outbox {
  constructor(
    readonly storage: Storage,
    private readonly prefix: string,
  ) {}

  private keyOf({ writer, number }: EntryId): string {
    return `${this.prefix}${writer}.${number}`
  }

  has(entry: StoredEntry): boolean {
    return this.storage.getItem(this.keyOf(entry)) === entry.text
  }

  put(entry: StoredEntry): void {
    this.storage.setItem(this.keyOf(entry), entry.text)
  }

  remove(ids: readonly EntryId[]): void {
    try {
      for (const id of ids) this.storage.removeItem(this.keyOf(id))
    } catch {
      // The authority knows that they are decided, so they do no harm, and go at a later look.
    }
  }

  /** The entries of all writers, with each one's in the order of writing. */
  list(): StoredEntry[] {
    const entries: StoredEntry[] = []
    for (const key of keysIn(this.storage)) {
      const id = key.startsWith(this.prefix) && /^(w[a-z\d]+)\.([1-9]\d*)$/.exec(key.slice(this.prefix.length))
      const text = id ? this.storage.getItem(key) : null
      if (id && text !== null) entries.push({ writer: id[1]!, number: Number(id[2]), text })
    }
    return entries.sort((a, b) => a.number - b.number)
  }
}
