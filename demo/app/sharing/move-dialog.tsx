import { useEffect, useState } from 'react'
import { useStore } from 'zustand'
import { store } from '../budget/store.js'
import { Dialog } from '../ui/dialog.js'
import { moving, ownSecret } from './links.js'
import { cancelMove } from './move.js'

/** It is modal, and opens in every tab, so that nothing is edited during the move. */
export function MoveDialog() {
  const isMoving = useStore(moving)
  const hasMoved = useStore(ownSecret)
  const [, renderAgain] = useState({})
  // It would cover the edit that the move is waiting for.
  const isEditing = store.openTransactions().some(({ optimistic }) => optimistic)
  useEffect(() => void (isEditing && store.settled().then(() => renderAgain({}))))
  if ((!isMoving && !hasMoved) || isEditing) return null
  return (
    <Dialog title="Sharing your budget…" onClose={cancelMove}>
      <p className="muted">
        {hasMoved
          ? 'The server has all of it.'
          : 'It stays in this browser until the server has all of it. An unsaved edit of an envelope, in any tab, holds this up.'}
      </p>
      <progress aria-label="Sharing" />
    </Dialog>
  )
}
