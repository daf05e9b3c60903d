import { store } from './bank.js'

// The one case that needs the `esnext.disposable` lib.
{
  using tx = store.guard('account')
  tx.draft.balance -= 30
  tx.commit()
}
export const disposable: Disposable = store.guard()
