import { type ChangeEvent, useRef, useState } from 'react'
import { today } from '../budget/days.js'
import { saved } from '../budget/store.js'
import { notify } from '../notify.js'
import { attempt } from '../refusals.js'
import { Dialog } from '../ui/dialog.js'
import { ToolButton } from '../ui/tool-button.js'

function downloadBudget() {
  const link = document.createElement('a')
  link.href = URL.createObjectURL(new Blob([saved.export()], { type: 'application/json' }))
  link.download = `envelopes-${today()}.json`
  link.click()
  URL.revokeObjectURL(link.href)
}

function importChosenFile({ target }: ChangeEvent<HTMLInputElement>) {
  const file = target.files?.[0]
  if (!file) return
  // Otherwise choosing the same file again would not count as a change.
  target.value = ''
  void attempt(`import ${file.name}`, async () => {
    await saved.import(await file.arrayBuffer())
    notify('good', `Imported ${file.name}.`)
  })
}

export function BackupButtons() {
  const filePicker = useRef<HTMLInputElement>(null)
  const [isConfirming, setConfirming] = useState(false)

  function startOver() {
    setConfirming(false)
    void attempt('start over', () => saved.clear())
  }

  return (
    <>
      <ToolButton icon="export" onClick={() => attempt('export', downloadBudget)}>
        Export
      </ToolButton>
      <ToolButton icon="import" onClick={() => filePicker.current?.click()}>
        Import
      </ToolButton>
      <input ref={filePicker} type="file" accept=".json,application/json" hidden onChange={importChosenFile} />
      <ToolButton icon="trash" onClick={() => setConfirming(true)}>
        Start over
      </ToolButton>
      {isConfirming && (
        <Dialog
          title="Start over?"
          submitLabel="Delete my changes"
          onSubmit={startOver}
          onClose={() => setConfirming(false)}
        >
          <p className="muted">
            This deletes the save and brings back the starter budget, in every tab. It can’t be undone.
          </p>
        </Dialog>
      )}
    </>
  )
}
