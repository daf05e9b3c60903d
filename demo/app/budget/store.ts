// The app's one store, and its add-ons. The slices and their rules are in slices.ts.
import { mutationLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { hybridStorage, persist } from 'mutguard/persist'
import { reportFault, reportLostRace } from './losses.js'
import { createBudget } from './slices.js'
import { VERSIONS } from './versions.js'

function hasLocalStorage(): boolean {
  try {
    return !!localStorage
  } catch {
    return false
  }
}

export const store = createBudget()

// Before persist(), so that the inspector shows the load too.
export const log = mutationLog(store)

export const saved = persist(store, {
  name: 'envelopes',
  // Without localStorage, hybrid storage refuses synchronous actions. The default storage goes on in memory instead.
  storage: hasLocalStorage() ? hybridStorage() : undefined,
  ...VERSIONS,
  onConflict: reportLostRace,
  onError: reportFault,
})

// A browser may evict a site's data. Firefox asks the user whether to keep it, so this waits until there is some.
const untilFirstEdit = store.use({
  record({ outcome, origin }) {
    if (outcome !== 'committed' || origin !== 'local') return
    untilFirstEdit.dispose()
    void navigator.storage?.persist().catch(() => {})
  },
})

export const history = undoHistory(store)
