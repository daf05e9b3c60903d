import { indexedDbStorage, persist } from 'mutguard/persist'
import { ledgerStore, mark } from '../../../support/ledger.js'

async function commit(id) {
  const store = ledgerStore()
  const saved = persist(store, { name: 'app', storage: indexedDbStorage() })
  await store.mutateAsync((draft) => mark(draft, id))
  saved.dispose()
}

addEventListener('message', (event) => event.waitUntil(commit(event.data)))
