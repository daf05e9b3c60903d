import { useValue } from 'mutguard/react'
import { useState } from 'react'
import { attempt } from '../refusals.js'
import { Dialog } from '../ui/dialog.js'
import { ToolButton } from '../ui/tool-button.js'
import type { SyncedBudget } from './connect.js'
import { OWN_LINK, lastJoined, moving, ownSecret, secret } from './links.js'
import { offline } from './offline.js'

async function leave(synced: SyncedBudget): Promise<void> {
  await synced.clear()
  for (const place of [ownSecret, lastJoined]) if (place.getState() === secret) place.trySet(null)
  for (const flag of [moving, offline]) flag.trySet(null)
  location.assign(OWN_LINK)
}

export function Leave({ synced }: { synced: SyncedBudget }) {
  const [isConfirming, setConfirming] = useState(false)
  const unsent = useValue(synced.status, ({ pending, rejected }) => pending + rejected.length)

  function confirm() {
    setConfirming(false)
    void attempt('leave', () => leave(synced))
  }

  return (
    <>
      <ToolButton icon="leave" onClick={() => setConfirming(true)}>
        Leave
      </ToolButton>
      {isConfirming && (
        <Dialog
          title="Leave this budget?"
          submitLabel="Leave it"
          onSubmit={confirm}
          onClose={() => setConfirming(false)}
        >
          <p className="muted">
            This deletes this browser’s copy, and forgets the link. The budget stays on the server, but only its link
            leads back to it.{ownSecret.getState() === secret && ' This browser then has the starter budget.'}
          </p>
          {unsent > 0 && (
            <p>{unsent === 1 ? '1 change is' : `${unsent} changes are`} only in this browser, and will be lost.</p>
          )}
        </Dialog>
      )}
    </>
  )
}
