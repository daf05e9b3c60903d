import type { IDBPDatabase, IDBPObjectStore } from 'idb'
import { blockedError, saveChangedError } from '../faults.js'
import { suffixOf } from '../format/suffixes.js'
import { type Backend, type BuiltInStorage, CONNECT } from './backend.js'

const STORE = 'saves'
/** Counts a save's writes, so that a tab can tell in one read whether another has written. */
const REVISION = '.revision'

/**
 * Saves to IndexedDB. It is asynchronous, so writes go through `mutateAsync`, which is serializable across tabs.
 * @example persist(store, { name: 'app', storage: indexedDbStorage() })
 */
export function indexedDbStorage({ database = 'mutguard' }: { database?: string } = {}): BuiltInStorage {
  return { [CONNECT]: (name) => connectIndexedDb(database, name) }
}

function connectIndexedDb(database: string, name: string): Backend {
  if (typeof indexedDB === 'undefined') throw blockedError('IndexedDB')
  const channelName = `mutguard ${database} ${name}`
  let channel: BroadcastChannel | undefined = new BroadcastChannel(channelName)
  let opening: Promise<IDBPDatabase> | undefined
  let revision: number | undefined

  function disconnect(): void {
    void opening?.then(
      (db) => db.close(),
      () => {},
    )
    opening = undefined
  }

  async function open(): Promise<IDBPDatabase> {
    const { openDB } = await import('idb')
    try {
      return await openDB(database, 1, {
        upgrade: (db) => void db.createObjectStore(STORE),
        blocking: disconnect,
        terminated: disconnect,
      })
    } catch (error) {
      opening = undefined
      throw (error as Error).name === 'SecurityError' ? blockedError('IndexedDB', error) : error
    }
  }

  const db = () => (opening ??= open())

  async function write(
    edit: (store: IDBPObjectStore<unknown, [typeof STORE], typeof STORE, 'readwrite'>) => Promise<unknown>[],
  ): Promise<void> {
    const { store, done } = (await db()).transaction(STORE, 'readwrite')
    const change = async () => {
      const stored: number = (await store.get(name + REVISION)) ?? 0
      if (stored !== revision) throw saveChangedError()
      await Promise.all([...edit(store), store.put(stored + 1, name + REVISION)])
    }
    await Promise.all([change(), done])
    revision!++
    channel?.postMessage(null)
  }

  return {
    sharing: 'fenced',
    get: async (suffix) => (await db()).get(STORE, name + suffix),
    put: (suffix, text) => write((store) => [store.put(text, name + suffix)]),
    remove: (suffixes) => write((store) => suffixes.map((suffix) => store.delete(name + suffix))),
    async readAll() {
      const { store } = (await db()).transaction(STORE)
      const stored: number = (await store.get(name + REVISION)) ?? 0
      if (stored === revision) return undefined
      const range = IDBKeyRange.bound(`${name}.journal.`, `${name}.journal/`)
      const [checkpoint, keys, texts] = await Promise.all([
        store.get(name),
        store.getAllKeys(range),
        store.getAll(range),
      ])
      const items = new Map<string, string>(checkpoint === undefined ? [] : [['', checkpoint]])
      keys.forEach((key, index) => {
        const suffix = suffixOf(name, key as string)
        if (suffix) items.set(suffix, texts[index])
      })
      revision = stored
      return items
    },
    watch(onChange) {
      channel?.addEventListener('message', () => onChange('entry'))
    },
    // Without Web Locks the revision still refuses a write that was made on an old state.
    lock: () =>
      new Promise((resolve) => {
        const unlocked = () => resolve(() => {})
        if (!navigator.locks) return unlocked()
        navigator.locks.request(channelName, () => new Promise<void>((release) => resolve(release))).catch(unlocked)
      }),
    close() {
      channel?.close()
      channel = undefined
      disconnect()
    },
  }
}
