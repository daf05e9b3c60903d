import { useEffect } from 'react'
import { useStore } from 'zustand'
import { history } from '../budget/store.js'
import { notify } from '../notify.js'
import { attempt } from '../refusals.js'
import { ToolButton } from '../ui/tool-button.js'

// An undo is a commit like any other, so a rule or the storage can refuse it.
function undo() {
  const { undoLabel } = history.status.getState()
  void attempt('undo', () => history.undo() && notify('good', `Undone: ${undoLabel}`))
}

function redo() {
  const { redoLabel } = history.status.getState()
  void attempt('redo', () => history.redo() && notify('good', `Redone: ${redoLabel}`))
}

function onKeyDown(event: KeyboardEvent) {
  const key = event.key.toLowerCase()
  const isShortcut =
    (event.ctrlKey || event.metaKey) && !event.altKey && (key === 'z' || (key === 'y' && event.ctrlKey))
  // A text field has an undo of its own, and the budget must not change behind a dialog.
  const isTaken = event.target instanceof Element && event.target.closest('input, textarea, dialog')
  if (!isShortcut || isTaken) return
  event.preventDefault()
  if (key === 'y' || event.shiftKey) redo()
  else undo()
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
        aria-disabled={!canUndo}
        aria-keyshortcuts="Control+Z Meta+Z"
        title={undoLabel && `Undo: ${undoLabel}`}
        onClick={undo}
      >
        Undo
      </ToolButton>
      <ToolButton
        icon="redo"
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
