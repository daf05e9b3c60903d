import { del, get, set } from 'idb-keyval'
import Cookies from 'js-cookie'
import localforage from 'localforage'
import { indexedDbStorage, persist } from 'mutguard/persist'
import { idsIn, ledgerStore, mark } from '../../../support/ledger.js'
import workerUrl from './worker.js?worker&url'

const STORAGES = {
  localStorage: () => undefined,
  IndexedDB: indexedDbStorage,
  'idb-keyval': () => ({ getItem: get, setItem: set, removeItem: del }),
  localforage: () => localforage,
  cookies: () => ({
    getItem: Cookies.get,
    setItem: (key, text) => Cookies.set(key, text),
    removeItem: (key) => Cookies.remove(key),
  }),
}

const query = new URLSearchParams(location.search)

function open(name = 'app') {
  const store = ledgerStore(query.get('rules') ?? undefined)
  const app = { store, acknowledged: [], reported: [], codes: [], origins: [] }
  store.use({ record: ({ origin }) => app.origins.push(origin) })
  function onError(error) {
    app.codes.push(error.code)
    app.reported.push(...idsIn(error))
  }
  app.saved = persist(store, { name, storage: STORAGES[query.get('storage')](), onError })
  /** Gives 'ok', or the code of the refusal. */
  app.attempt = (recipe) =>
    store.mutateAsync(recipe).then(
      () => 'ok',
      (error) => error.code ?? String(error),
    )
  app.mark = async (id, kind) => {
    const outcome = await app.attempt((draft) => mark(draft, id, kind))
    if (outcome === 'ok') app.acknowledged.push(id)
    return outcome
  }
  return app
}

let writes = 0
addEventListener('storage', () => writes++)

Object.assign(window, { openApp: open, workerUrl, app: Object.assign(open(), { writesHeard: () => writes }) })
