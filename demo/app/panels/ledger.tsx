import { useGuarded, useValue } from 'mutguard/react'
import { useDeferredValue, useMemo, useState } from 'react'
import { formatMonth } from '../budget/days.js'
import { isInUse } from '../budget/model.js'
import { formatMoney } from '../budget/money.js'
import { store, synced } from '../budget/store.js'
import { type LedgerView, ORDERS, found, ledgerOf, sorted } from '../budget/views.js'
import { SelectField, TextField } from '../ui/field.js'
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
  const [order, setOrder] = useState('Newest first')
  const inOrder = useMemo(() => sorted(view.newestFirst, order), [view, order])

  const [search, setSearch] = useState('')
  // Deferred, so that a letter shows before the rows are searched.
  const text = useDeferredValue(search.trim().toLowerCase())
  const [named] = useGuarded(store, 'envelopes', (all) =>
    Object.keys(all).filter((id) => all[id]?.name.toLowerCase().includes(text)),
  )
  const rows = useValue(useMemo(() => found(inOrder, text, named), [inOrder, text, named]))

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
        <SelectField label="Sort" value={order} onChange={({ target }) => setOrder(target.value)}>
          {Object.keys(ORDERS).map((name) => (
            <option key={name}>{name}</option>
          ))}
        </SelectField>
        <TextField
          label="Search"
          type="search"
          placeholder="Note, tag, envelope or amount"
          value={search}
          onChange={({ target }) => setSearch(target.value)}
        />
      </div>
      <MonthSums view={view} />
      {/* The key starts another list at its top. */}
      <WindowedList key={`${envelope} ${order} ${text}`} label={`Ledger rows, ${order.toLowerCase()}`} items={rows}>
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
