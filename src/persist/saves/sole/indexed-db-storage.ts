import { requireArgument } from '../../../errors.js'
import type { Opening } from '../../save.js'
import { type BuiltInStorage, CONNECT } from '../../storages/backend.js'
import { IndexedDbBackend } from '../../storages/indexed-db.js'
import { SoleSave } from './sole-save.js'

/**
 * Saves to IndexedDB. It is asynchronous, so writes go through `mutateAsync`, which is serializable across tabs.
 * With `durability: 'strict'`, a commit is acknowledged only once it is on disk.
 * @example persist(store, { name: 'app', storage: indexedDbStorage() })
 */
export function indexedDbStorage({
  database = 'mutguard',
  durability = 'default',
}: { database?: string; durability?: 'default' | 'relaxed' | 'strict' | undefined } = {}): BuiltInStorage {
  requireArgument(
    ['default', 'relaxed', 'strict'].includes(durability),
    `durability is 'default', 'relaxed' or 'strict', not ${String(durability)}.`,
  )
  return {
    [CONNECT]: (name) => (opening: Opening) =>
      new SoleSave(new IndexedDbBackend(database, durability, name, opening.host), opening),
  }
}
