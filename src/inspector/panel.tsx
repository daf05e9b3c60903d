import type { KeyboardEvent } from 'react'
import type { LogEntry } from '../devtools/entry.js'
import { exportLog } from '../devtools/export.js'
import type { Recorder } from '../devtools/recorder.js'
import { useOpenTransactions } from './live.js'
import { Icon, Logo } from './marks.js'
import { useRemembered } from './memory.js'
import { StateTree } from './state-tree.js'
import { Timeline } from './timeline.js'
import { Transactions } from './transactions.js'

const TABS = ['Timeline', 'State', 'Transactions'] as const
type Tab = (typeof TABS)[number]

/** Long enough for any browser to have begun the download. */
const DOWNLOAD_MS = 10_000

function download(text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: 'application/json' }))
  Object.assign(document.createElement('a'), { href, download: 'mutguard-log.json' }).click()
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS)
}

interface PanelProps {
  recorder: Recorder
  entries: readonly LogEntry[]
  onClose(): void
}

export function Panel({ recorder, entries, onClose }: PanelProps) {
  const [shown, setShown] = useRemembered<Tab>('tab', 'Timeline')
  const open = useOpenTransactions(recorder)
  const leaks = entries.filter(({ leak }) => leak)
  const counts = { Timeline: entries.length, State: 0, Transactions: open.length + leaks.length }

  function onTabKey(event: KeyboardEvent): void {
    const at = TABS.indexOf(shown)
    const moves: Record<string, number> = { ArrowLeft: at - 1, ArrowRight: (at + 1) % TABS.length, Home: 0, End: -1 }
    const index = moves[event.key]
    if (index === undefined) return
    event.preventDefault()
    setShown(TABS.at(index)!)
    Array.from(event.currentTarget.querySelectorAll('button')).at(index)!.focus()
  }

  function onExport(): void {
    try {
      download(exportLog(recorder))
    } catch (error) {
      recorder.extension.report(error)
    }
  }

  // All stay mounted, so that each keeps its filter, selection and open branches.
  const views = {
    Timeline: <Timeline recorder={recorder} entries={entries} />,
    State: <StateTree state={shown === 'State' ? recorder.maskedState : undefined} />,
    Transactions: <Transactions open={open} leaks={leaks} />,
  }

  return (
    <>
      <div className="bar">
        <h2 className="brand">
          <Logo />
          <span>mutguard</span>
        </h2>
        <div role="tablist" aria-label="Views" onKeyDown={onTabKey}>
          {TABS.map((tab) => (
            <button
              key={tab}
              id={`tab-${tab}`}
              type="button"
              role="tab"
              aria-selected={tab === shown}
              aria-controls={`view-${tab}`}
              tabIndex={tab === shown ? 0 : -1}
              onClick={() => setShown(tab)}
            >
              {tab}
              {counts[tab] > 0 && (
                <span className={tab === 'Transactions' && leaks.length ? 'count leaked' : 'count'}>{counts[tab]}</span>
              )}
            </button>
          ))}
        </div>
        <div className="actions">
          <button type="button" className="button" onClick={onExport}>
            Export
          </button>
          <button type="button" className="button" onClick={() => recorder.clear()}>
            Clear
          </button>
          <button type="button" className="button plain" aria-label="Close the inspector" onClick={onClose}>
            <Icon shape="close" />
          </button>
        </div>
      </div>
      {TABS.map((tab) => (
        <div key={tab} id={`view-${tab}`} role="tabpanel" aria-labelledby={`tab-${tab}`} hidden={tab !== shown}>
          {views[tab]}
        </div>
      ))}
    </>
  )
}
