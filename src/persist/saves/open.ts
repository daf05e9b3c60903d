// From what the `storage` option takes to a save of the right kind.
import { requireArgument } from '../../errors.js'
import type { Opening, Save } from '../save.js'
import { CONNECT, IN_LIST, type ListMember, type PersistStorage } from '../storages/backend.js'
import { ThreeMethodsBackend } from '../storages/three-methods.js'
import { WebKeys, isWebStorage, requireLocalStorage } from '../storages/web-storage.js'
import { SharedSave } from './shared/shared-save.js'
import { SoleSave } from './sole/sole-save.js'

/** Checks a list of storages, and gives the list to open. */
export function checkedStorages(given: readonly unknown[]): readonly PersistStorage[] {
  requireArgument(given.length, 'The list of storages is empty.')
  for (const storage of given) {
    const { getItem, setItem, removeItem } = (storage ?? {}) as Record<PropertyKey, unknown>
    requireArgument(
      CONNECT in Object(storage) || [getItem, setItem, removeItem].every((method) => typeof method === 'function'),
      'A storage has getItem, setItem and removeItem, or comes from hybridStorage(), indexedDbStorage() or fileStorage().',
    )
  }
  // Asked with `in`, since node-localstorage throws when a symbol is read from it.
  const storages = given as readonly PersistStorage[]
  return storages.reduce(
    (list, storage) => (IN_LIST in storage ? (storage as ListMember)[IN_LIST](list) : list),
    storages,
  )
}

/** Throws `STORAGE_BLOCKED` where the storage is missing, or the browser refuses it. */
export function openSave(storage: PersistStorage = requireLocalStorage(), opening: Opening): Save {
  const { name, host } = opening
  if (CONNECT in storage) return (storage[CONNECT](name) as (opening: Opening) => Save)(opening)
  if (isWebStorage(storage)) return new SharedSave(new WebKeys(storage, name), opening)
  const listener = host && { ...host, onOverwrite: () => host.onLoss({ orphan: { patches: [] } }) }
  return new SoleSave(new ThreeMethodsBackend(storage, name, listener), opening)
}
