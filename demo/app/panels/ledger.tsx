import { useGuarded, useValue } from 'mutguard/react'
import { useMemo, useState } from 'react'
import { formatMonth } from '../budget/days.js'
import { isInUse } from '../budget/model.js'
import { formatMoney } from '../budget/money.js'
import { store, synced } from '../budget/store.js'
import { type LedgerView, ledgerOf } from '../budget/views.js'
import { Panel } from '../ui/panel.js'
import { WindowedList } from '../ui/windowed-list.js'
import { EnvelopeField } from './envelope-field.js'
import { LedgerRow } from './ledger-row.js'
import { SampleButton } from './sample-button.js'

export function Ledger() {
  const [choice, setChoice] = useState('')
  // An undo, an import or another tab can take away the envelope that was chosen.
  const [envelope] = useGuarded(store, 'envelopes', (all) => (isInUse(all, choice) ? choice : null))
  const view = useMemo(() => ledgerOf(envelope), [envelope])
  const rows = useValue(view.newestFirst)
  return (
    <Panel
      title="Ledger"
      className="card ledger"
      aside={
        <>
          <output className="pill" aria-label="Size of the ledger">
            {rows.size.toLocaleString('en-US')} {rows.size === 1 ? 'row' : 'rows'}
          </output>
          {/* The rows are too many for one commit of a shared budget. */}
          {!synced && <SampleButton />}
        </>
      }
    >
      <div className="ledger-bar">
        <EnvelopeField label="Show" value={envelope ?? ''} onChange={({ target }) => setChoice(target.value)}>
          <option value="">All envelopes</option>
        </EnvelopeField>
        <MonthSums view={view} />
      </div>
      {/* The key starts another envelope's list at its top. */}
      <WindowedList key={envelope} label="Ledger rows, newest first" items={rows}>
        {(entry) => <LedgerRow entry={entry} />}
      </WindowedList>
    </Panel>
  )
}

function MonthSums({ view }: { view: LedgerView }) {
  const sums = useValue(view.latestMonth)
  if (!sums) return null
  return (
    <p className="month-sums">
      <span className="muted small">{formatMonth(sums.month)}</span> <span>{formatMoney(sums.moneyIn)} in</span>{' '}
      <span>{formatMoney(sums.moneyOut)} out</span>
    </p>
  )
}
