import { MutGuard, createStore } from 'mutguard'
import { indexedDbStorage, persist } from 'mutguard/persist'

const query = new URLSearchParams(location.search)
const conflicts = []
const errors = []
const leaks = []
const store = createStore(
  {
    count: 0,
    pair: MutGuard.wrap({ a: 0, b: 0 }, ({ a, b }) => a + b <= 10),
    fields: {},
    list: [],
  },
  { onLeak: (leak) => leaks.push(leak) },
)
const storages = { indexedDb: indexedDbStorage, session: () => sessionStorage }
const saved = persist(store, {
  name: 'app',
  storage: storages[query.get('storage')]?.(),
  ...(query.get('version') === '2' && { version: 2, migrations: { 2: (state) => state } }),
  onConflict: ({ patches }) => conflicts.push(patches),
  onError: ({ code }) => errors.push(code),
})

let writes = 0
addEventListener('storage', () => writes++)

window.app = { store, saved, conflicts, errors, leaks, writesHeard: () => writes }
