import type { Persistence } from 'mutguard/persist'
import { useStore } from 'zustand'
import { hasFiller, removeFiller } from '../break-it/filler.js'
import { download } from '../download.js'
import { PlainError } from '../plain-error.js'
import { attempt } from '../refusals.js'
import { Panel } from '../ui/panel.js'
import { ToolButton } from '../ui/tool-button.js'
import { StartOver } from './start-over.js'

async function downloadSave(saved: Persistence) {
  const texts = await saved.rescued()
  if (!texts.length) throw new PlainError('The browser can’t read it.')
  for (const [index, text] of texts.entries()) download(`envelopes-rescued-${index + 1}.json`, text)
}

/** In the place of the budget, since the store may hold the starter budget and not the user's. */
export function Locked({ saved }: { saved: Persistence }) {
  const { error } = useStore(saved.status)
  const isFull = useStore(hasFiller)
  return (
    <Panel title="Your budget can’t be opened">
      <p className="muted">
        {error?.code === 'SAVE_NEWER'
          ? 'It was saved by another version of this app.'
          : 'The save could not be read or brought up to date.'}{' '}
        It has been left as it is. Reload to try again.
      </p>
      <div className="choices">
        <button type="button" className="button primary" onClick={() => location.reload()}>
          Reload
        </button>
        {isFull && (
          <button type="button" className="button" onClick={removeFiller}>
            Free the storage
          </button>
        )}
        <ToolButton icon="export" onClick={() => attempt('download the save', () => downloadSave(saved))}>
          Download the save
        </ToolButton>
        <StartOver saved={saved} />
      </div>
    </Panel>
  )
}
