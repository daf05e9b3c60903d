import { useGuarded } from 'mutguard/react'
import { useState } from 'react'
import { payBill, removeBill } from '../budget/actions.js'
import { formatDay } from '../budget/days.js'
import type { Bill } from '../budget/model.js'
import { formatMoney } from '../budget/money.js'
import { store } from '../budget/store.js'
import { dismissGoodNews, notify } from '../notify.js'
import { useUntilOutdated } from '../outdated.js'
import { attempt, explain } from '../refusals.js'
import { Refusal } from '../ui/field.js'
import { IconButton } from '../ui/icon.js'
import { Panel } from '../ui/panel.js'
import { NewBill } from './new-bill.js'

export function Bills() {
  const [heap] = useGuarded(store, 'bills')
  const [isAdding, setAdding] = useState(false)
  // The top of the heap comes first in its array, and so stays first among the bills of its day.
  const bills = heap.toSorted((a, b) => a.due.localeCompare(b.due))

  return (
    <Panel title="Upcoming bills" aside={<IconButton icon="add" label="New bill" onClick={() => setAdding(true)} />}>
      {bills.length ? (
        <ol className="bills">
          {bills.map((bill) => (
            <BillRow key={bill.id} bill={bill} />
          ))}
        </ol>
      ) : (
        <p className="muted">Nothing is due.</p>
      )}
      {isAdding && <NewBill onClose={() => setAdding(false)} />}
    </Panel>
  )
}

function BillRow({ bill }: { bill: Bill }) {
  const [envelope] = useGuarded(store, 'envelopes', (envelopes) => envelopes[bill.envelope]?.name)
  const [refusal, setRefusal] = useUntilOutdated<string>()

  function pay() {
    try {
      payBill(bill)
      notify('good', `Paid ${formatMoney(bill.amount)} for ${bill.name}.`)
    } catch (error) {
      dismissGoodNews()
      setRefusal(explain(error), error)
    }
  }

  return (
    <li>
      <div className="grow">
        <p>{bill.name}</p>
        <span className="amount">{formatMoney(bill.amount)}</span>
        <p className="muted small">
          {formatDay(bill.due)} · {envelope ?? 'No envelope'}
        </p>
      </div>
      <button type="button" className="button" aria-label={`Pay ${bill.name}`} onClick={pay}>
        Pay
      </button>
      <IconButton
        icon="close"
        label={`Remove the bill ${bill.name}`}
        onClick={() => attempt('remove the bill', () => removeBill(bill))}
      />
      <Refusal>{refusal}</Refusal>
    </li>
  )
}
