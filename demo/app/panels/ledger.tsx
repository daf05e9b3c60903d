import { useGuarded } from 'mutguard/react'
import { useMemo } from 'react'
import { loadSampleHistory } from '../budget/actions.js'
import { formatDay } from '../budget/days.js'
import type { Entry } from '../budget/model.js'
import { formatMoney } from '../budget/money.js'
import { store } from '../budget/store.js'
import { attempt } from '../refusals.js'
import { Panel } from '../ui/panel.js'
import { WindowedList } from '../ui/windowed-list.js'

export function Ledger() {
  const [ledger] = useGuarded(store, 'ledger')
  const newestFirst = useMemo(() => ledger.toReversed(), [ledger])
  return (
    <Panel
      title="Ledger"
      className="card ledger"
      aside={
        <>
          <output className="pill" aria-label="Size of the ledger">
            {ledger.length.toLocaleString('en-US')} {ledger.length === 1 ? 'row' : 'rows'}
          </output>
          <button type="button" className="button" onClick={() => attempt('load the rows', loadSampleHistory)}>
            Load 10,000 rows
          </button>
        </>
      }
    >
      <WindowedList label="Ledger rows, newest first" items={newestFirst}>
        {(entry) => <LedgerRow entry={entry} />}
      </WindowedList>
    </Panel>
  )
}

function LedgerRow({ entry: { day, from, to, amount, note, tag } }: { entry: Entry }) {
  // The selection is compared one level deep, so a row renders again only when its own envelopes change.
  const [{ source, target }] = useGuarded(store, 'envelopes', (envelopes) => ({
    source: from === null ? undefined : envelopes[from],
    target: to === null ? undefined : envelopes[to],
  }))
  const kind = from === null ? 'Income' : to === null ? 'Spending' : 'Transfer'
  const sign = { Income: '+', Spending: '−', Transfer: '' }[kind]
  const route = [source?.name, target?.name].filter(Boolean).join(' → ')
  return (
    <>
      <span className="mark" data-color={(target ?? source)?.color} aria-hidden="true">
        {{ Income: '↓', Spending: '↑', Transfer: '→' }[kind]}
      </span>
      <div className="grow">
        <p className="clip">{note || kind}</p>
        <p className="clip muted small">
          {formatDay(day)} · {route}
        </p>
      </div>
      {tag && <span className="pill">{tag}</span>}
      <span className="amount" data-kind={kind}>
        {sign}
        {formatMoney(amount)}
      </span>
    </>
  )
}
