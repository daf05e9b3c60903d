// The app's one store, and its add-ons. The slices and their rules are in slices.ts.
import { mutationLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { type Persistence, hybridStorage, persist } from 'mutguard/persist'
import { connect } from '../sharing/connect.js'
import { secret } from '../sharing/links.js'
import { reportFault, reportLostEdit, reportLostRace } from './losses.js'
import { EMPTY } from './shared-app.js'
import { type Budget, STARTER, createBudget } from './slices.js'
import { VERSIONS } from './versions.js'

function hasLocalStorage(): boolean {
  try {
    return !!localStorage
  } catch {
    return false
  }
}

function saveInBrowser(budget: Budget) {
  return persist(budget, {
    name: 'envelopes',
    // Without localStorage, hybrid storage refuses synchronous actions. The default storage goes on in memory instead.
    storage: hasLocalStorage() ? hybridStorage() : undefined,
    ...VERSIONS,
    onConflict: reportLostRace,
    onError: reportFault,
  })
}

export const store = createBudget(secret ? EMPTY : STARTER, reportLostEdit)

// Before persist() and sync(), so that the inspector shows the load too.
export const log = mutationLog(store)

// `sync` keeps a copy of its own for each space, so opening a link leaves the unshared budget alone.
const keeper = secret ? await connect(store, secret) : saveInBrowser(store)

/** Is there if the budget is shared. */
export const synced = 'actions' in keeper ? keeper : undefined
/** Is there if it is not. */
export const saved = 'actions' in keeper ? undefined : keeper
export const saveStatus: Persistence['status'] = keeper.status

// A browser may evict a site's data. Firefox asks the user whether to keep it, so this waits until there is some.
const untilFirstEdit = store.use({
  record({ outcome, origin }) {
    if (outcome !== 'committed' || origin !== 'local') return
    untilFirstEdit.dispose()
    void navigator.storage?.persist().catch(() => {})
  },
})

export const history = undoHistory(store)
