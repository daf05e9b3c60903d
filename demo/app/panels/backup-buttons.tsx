import type { Persistence } from 'mutguard/persist'
import { type ChangeEvent, useRef } from 'react'
import { backupOf, importBackup } from '../budget/backup.js'
import { today } from '../budget/days.js'
import { saved, store } from '../budget/store.js'
import { download } from '../download.js'
import { dismiss, notify } from '../notify.js'
import { attempt, requireNoHolder } from '../refusals.js'
import { afterPaint } from '../ui/after-paint.js'
import { ToolButton } from '../ui/tool-button.js'

/** A smaller file is in before anyone could read of its progress. */
const LARGE_BYTES = 500_000

const downloadBudget = () => download(`envelopes-${today()}.json`, saved?.export() ?? backupOf(store.value))

async function importChosenFile(saved: Persistence, { target }: ChangeEvent<HTMLInputElement>) {
  const file = target.files?.[0]
  if (!file) return
  // Otherwise choosing the same file again would not count as a change.
  target.value = ''
  const progress = notify('busy', `Importing ${file.name}…`)
  if (file.size > LARGE_BYTES) await afterPaint()
  await attempt(`import ${file.name}`, async () => {
    requireNoHolder()
    await importBackup(saved, await file.arrayBuffer())
    notify('good', `Imported ${file.name}.`)
  })
  dismiss(progress)
}

export function ExportButton() {
  return (
    <ToolButton icon="export" onClick={() => attempt('export', downloadBudget)}>
      Export
    </ToolButton>
  )
}

export function ImportButton({ saved }: { saved: Persistence }) {
  const filePicker = useRef<HTMLInputElement>(null)
  return (
    <>
      <ToolButton icon="import" onClick={() => filePicker.current?.click()}>
        Import
      </ToolButton>
      <input
        ref={filePicker}
        type="file"
        accept=".json,application/json"
        hidden
        onChange={(event) => importChosenFile(saved, event)}
      />
    </>
  )
}
