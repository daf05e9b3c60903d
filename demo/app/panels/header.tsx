import { BackupButtons } from './backup-buttons.js'
import { SaveStatus } from './save-status.js'
import { UndoButtons } from './undo-buttons.js'

export function Header() {
  return (
    <header>
      <div className="brand">
        <h1>Envelopes</h1>
        <span className="muted">a mutguard demo</span>
      </div>
      <SaveStatus />
      <div className="toolbar">
        <UndoButtons />
        <BackupButtons />
      </div>
    </header>
  )
}
