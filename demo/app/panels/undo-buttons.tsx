import { ConflictError } from 'mutguard'
import { useEffect } from 'react'
import { useStore } from 'zustand'
import { history } from '../budget/store.js'
import { notify } from '../notify.js'
import { PlainError } from '../plain-error.js'
import { attempt, requireNoHolder } from '../refusals.js'
import { ToolButton } from '../ui/tool-button.js'

/** The history can't tell another writer's change from the taking back of a commit that was rejected. */
function explainConflict(error: unknown): never {
  if (!(error instanceof ConflictError)) throw error
  throw new PlainError('What that step changed has since been taken back or changed again, so it is skipped.')
}

// An undo is a commit like any other, so a rule can refuse it. It is async, since a step may be too large for localStorage.
const undo = () =>
  attempt('undo', async () => {
    requireNoHolder()
    if (await history.undoAsync().catch(explainConflict))
      notify('good', `Undone: ${history.status.getState().redoLabel}`)
  })

const redo = () =>
  attempt('redo', async () => {
    requireNoHolder()
    if (await history.redoAsync().catch(explainConflict))
      notify('good', `Redone: ${history.status.getState().undoLabel}`)
  })

function onKeyDown(event: KeyboardEvent) {
  const key = event.key.toLowerCase()
  const isShortcut =
    (event.ctrlKey || event.metaKey) && !event.altKey && (key === 'z' || (key === 'y' && event.ctrlKey))
  // A text field has an undo of its own, and the budget must not change behind a dialog.
  const isTaken = document.querySelector('dialog[open], input:focus, textarea:focus')
  if (!isShortcut || isTaken) return
  event.preventDefault()
  if (key === 'y' || event.shiftKey) void redo()
  else void undo()
}

export function UndoButtons() {
  const { canUndo, canRedo, undoLabel, redoLabel } = useStore(history.status)

  useEffect(() => {
    window.addEventListener('keydown', onKeyDown)
    return () => window.removeEventListener('keydown', onKeyDown)
  }, [])

  // Not `disabled`, which would drop the keyboard's focus after the last step.
  return (
    <>
      <ToolButton
        icon="undo"
        data-repeats
        aria-disabled={!canUndo}
        aria-keyshortcuts="Control+Z Meta+Z"
        title={undoLabel && `Undo: ${undoLabel}`}
        onClick={undo}
      >
        Undo
      </ToolButton>
      <ToolButton
        icon="redo"
        data-repeats
        aria-disabled={!canRedo}
        aria-keyshortcuts="Control+Shift+Z Meta+Shift+Z Control+Y"
        title={redoLabel && `Redo: ${redoLabel}`}
        onClick={redo}
      >
        Redo
      </ToolButton>
    </>
  )
}
