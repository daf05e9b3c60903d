// The keys of a hybrid save in IndexedDB. Each write is one transaction that also decides whether it may be made.
import { keyRanges } from '../../../platform.js'
import { DatabaseKeys, REVISION, type Revision, hybridKeys } from '../../storages/database-keys.js'
import { DURABLY } from '../../storages/database.js'
import type { Confirmed } from './confirmed.js'
import type { Batch } from './log.js'
import { type Head, readHead } from './records.js'

/** What the save's own key holds, and what tells one life of the save from the next. */
export interface Top {
  readonly revision: Revision
  readonly text: string | undefined
}

/** All of a save, at one moment. */
export interface Contents extends Top {
  readonly parts: readonly (readonly [id: string, text: string])[]
  readonly batches: readonly (readonly [epoch: string, batch: Batch])[]
  /** The keys and texts of the entries that `indexedDbStorage()` has written. */
  readonly entries: readonly (readonly [key: string, text: string])[]
}

/** What has to be as this tab knows it, for a new checkpoint to take the place of the old. */
export interface Expected extends Top {
  /** The log ends here. Or else, where it can't be read, it has so many batches and entries. */
  readonly end?: Pick<Head, 'epoch' | 'position'> | { readonly count: number } | undefined
}

type Key = [name: string, kind: 'log' | 'part', group: string, index: number]

export class LogStore extends DatabaseKeys {
  /** The keys that begin with these, and are past `after`. An array sorts after any string or number. */
  private range(prefix: readonly string[], after?: number): IDBKeyRange {
    const start = [this.name, ...prefix]
    return keyRanges().bound(after === undefined ? start : [...start, after], [...start, []], true)
  }

  async readAll(): Promise<Contents> {
    const { name, journal } = this
    const all = hybridKeys(name)
    const [revision, text, keys, texts, entryKeys, entryTexts] = await this.database.read<
      [Revision, string | undefined, IDBValidKey[], string[], IDBValidKey[], string[]]
    >((store) => [
      store.get(name + REVISION),
      store.get(name),
      store.getAllKeys(all),
      store.getAll(all),
      store.getAllKeys(journal),
      store.getAll(journal),
    ])
    const ofKind = (kind: Key[1]) =>
      (keys as Key[]).flatMap(([, its, group, index], at) => (its === kind ? [{ group, index, text: texts[at]! }] : []))
    return {
      revision,
      text,
      parts: ofKind('part').map((part) => [part.group, part.text]),
      batches: ofKind('log').map((batch) => [batch.group, [batch.index, batch.text]]),
      entries: entryKeys.map((key, at) => [key as string, entryTexts[at]!]),
    }
  }

  async readAfter(end: Confirmed): Promise<{ text: string | undefined; batches: Batch[] }> {
    const later = this.logAfter(end)
    const [text, keys, texts] = await this.database.read<[string | undefined, IDBValidKey[], string[]]>((store) => [
      store.get(this.name),
      store.getAllKeys(later),
      store.getAll(later),
    ])
    return { text, batches: (keys as Key[]).map((key, at) => [key[3], texts[at]!]) }
  }

  /**
   * Adds a batch, if the log ends just before it, and then gives the head. It needs no check first, and so no callback
   * that a frozen page could owe: on a stale view its key is taken, or is one that nobody reads.
   */
  async append(epoch: string, [start, text]: Batch): Promise<Head | undefined> {
    const key = [this.name, 'log', epoch, start]
    try {
      const [top] = await this.database.run('readwrite', (store) => [store.get(this.name), store.add(text, key)])
      const head = readHead(top!.result)
      if (head?.epoch === epoch && head.since < start) return head
      await this.database.delete([key])
    } catch (error) {
      if ((error as Error).name !== 'ConstraintError') throw error
    }
    return undefined
  }

  async putPart(id: string, index: number, text: string): Promise<void> {
    await this.database.run(DURABLY, (store) => store.put(text, [this.name, 'part', id, index]))
  }

  /** Only for parts that no head names, or ever will. */
  deleteParts(id: string): Promise<void> {
    return this.database.delete([this.range(['part', id])])
  }

  async listParts(): Promise<string[]> {
    const [keys] = await this.database.read((store) => [store.getAllKeys(this.range(['part']))])
    return [...new Set((keys as Key[]).map((key) => key[2]))]
  }

  /**
   * Makes a head the save's, and deletes all that it doesn't name. Gives `false`, and does neither, if the save is not as
   * expected, or if some of the head's parts have been deleted.
   * @param top The head's text and its revision. Without them it is the head already.
   */
  async settle({ revision, text, end }: Expected, head: Head, top?: Top): Promise<boolean> {
    const { name } = this
    const counted = !end ? [] : 'count' in end ? [this.range(['log']), this.journal] : [this.logAfter(end)]
    const outcome = await this.database.runInSteps(DURABLY, (store) => {
      const counts = counted.map((range) => store.count(range))
      const [ownRevision, ownText] = [store.get(name + REVISION), store.get(name)]
      const parts = store.count(this.range(['part', head.id]))
      const result = { isDone: false }
      parts.addEventListener('success', () => {
        const count = counts.reduce((sum, request) => sum + request.result, 0)
        const isSame = ownRevision.result === revision && ownText.result === text
        result.isDone = isSame && parts.result === head.parts && count === (end && 'count' in end ? end.count : 0)
        if (!result.isDone) return
        if (top) store.put(top.text, name)
        if (top) store.put(top.revision, name + REVISION)
        for (const range of this.beside(head)) store.delete(range)
      })
      return result
    })
    return outcome.isDone
  }

  private logAfter({ epoch, position }: Pick<Head, 'epoch' | 'position'>): IDBKeyRange {
    return this.range(['log', epoch], position)
  }

  /** All keys but a head's parts and its log. */
  private beside({ epoch, since, id }: Head): IDBKeyRange[] {
    const { name } = this
    return [
      keyRanges().bound([name], [name, 'log', epoch, since]),
      keyRanges().bound([name, 'log', epoch, []], [name, 'part', id]),
      keyRanges().bound([name, 'part', id, []], [name, []]),
      this.journal,
    ]
  }
}
