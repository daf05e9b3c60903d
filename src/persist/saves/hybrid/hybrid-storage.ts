import { requireArgument } from '../../../errors.js'
import { advice } from '../../../platform.js'
import { isObject } from '../../../value/kind.js'
import { MOVED } from '../../format/text.js'
import type { Opening } from '../../save.js'
import { type BuiltInStorage, CONNECT, IN_LIST, type KeyValueStorage, type ListMember } from '../../storages/backend.js'
import { findLocalStorage, isWebStorage } from '../../storages/web-storage.js'
import { type Task, run, wait } from '../../task.js'
import { HybridSave } from './hybrid-save.js'

/**
 * Saves to IndexedDB, through localStorage. Commits are synchronous once `ready` has resolved, and the state may be as
 * large as IndexedDB allows. It takes over a save of the same name in either of the two.
 * @example await persist(store, { name: 'app', storage: hybridStorage() }).ready
 */
export function hybridStorage(options: { database?: string | undefined } = {}): BuiltInStorage {
  const { database = 'mutguard', ...others } = isObject(options) ? options : { database: '' }
  requireArgument(
    typeof database === 'string' && database && !Object.keys(others).length,
    "hybridStorage() has one option, the name of its database, as in hybridStorage({ database: 'mine' }).",
  )
  const hybrid: BuiltInStorage & ListMember = {
    [CONNECT]: () => (opening: Opening) => new HybridSave(database, opening),
    [IN_LIST]([first, ...mirrors]) {
      requireListed(
        first === hybrid && mirrors.every((mirror) => !(CONNECT in mirror) && mirror !== findLocalStorage()),
      )
      return [
        hybrid,
        ...(mirrors as KeyValueStorage[]).map((mirror) => (isWebStorage(mirror) ? mirror : besideMarker(mirror))),
      ]
    },
  }
  return hybrid
}

function requireListed(isRight: boolean): void {
  requireArgument(
    isRight,
    'In a list, hybridStorage() comes first, and without localStorage or indexedDbStorage().',
    advice('It takes over their saves by itself, if it is given the same database.'),
  )
}

/**
 * Hybrid storage leaves a marker under the save's name in localStorage. A mirror that falls back to localStorage must
 * not read that as a newer save, and one that writes there must not replace it.
 */
function besideMarker(mirror: KeyValueStorage): KeyValueStorage {
  const isMarker = (text: unknown): text is string => typeof text === 'string' && MOVED.test(text)
  function* read(key: string): Task<string | null | undefined> {
    const text = yield* wait(mirror.getItem(key))
    return isMarker(text) ? null : text
  }
  function* write(key: string, text: string): Task {
    const local = findLocalStorage()
    const marker = local?.getItem(key)
    yield* wait(mirror.setItem(key, text))
    if (!isMarker(marker) || local!.getItem(key) !== text) return
    local!.setItem(key, marker)
    requireListed(false)
  }
  return {
    getItem: (key) => run(read(key)),
    setItem: (key, text) => run(write(key, text)),
    removeItem: (key) => mirror.removeItem(key),
  }
}
