import { useGuarded } from 'mutguard/react'
import { type SyntheticEvent } from 'react'
import { moveMoney } from '../budget/actions.js'
import { isInUse } from '../budget/model.js'
import { formatMoney } from '../budget/money.js'
import { store } from '../budget/store.js'
import { notify } from '../notify.js'
import { MoneyField, SelectField, TextField } from '../ui/field.js'
import { Panel } from '../ui/panel.js'
import { useActionForm } from '../ui/use-action-form.js'
import { EnvelopeField } from './envelope-field.js'

const ifInUse = (id: string) => (isInUse(store.value.envelopes, id) ? id : '')

export function Transfer() {
  const [tags] = useGuarded(store, 'tags')
  const { values, change, props, submit, refusalAt, otherRefusal } = useActionForm(
    { from: ifInUse('unassigned'), to: ifInUse('groceries'), amount: NaN, note: '', tag: '' },
    ({ from, to, amount, note, tag }) =>
      moveMoney({ from: from || null, to: to || null, amount, note, tag: tag || null }),
  )

  function onSubmit(event: SyntheticEvent) {
    event.preventDefault()
    if (!submit()) return
    notify('good', `Moved ${formatMoney(values.amount)}.`)
    change({ amount: NaN, note: '' })
  }

  return (
    <Panel title="Move money">
      <form className="form" onSubmit={onSubmit}>
        <div className="pair">
          <EnvelopeField label="From" {...props('from')}>
            <option value="">Income</option>
          </EnvelopeField>
          <EnvelopeField label="To" {...props('to')}>
            <option value="">Spending</option>
          </EnvelopeField>
        </div>
        <MoneyField
          label="Amount"
          cents={values.amount}
          refusal={refusalAt('amount') ?? otherRefusal}
          onChange={(amount) => change({ amount })}
        />
        <div className="pair">
          <TextField label="Note" placeholder="Optional" {...props('note')} />
          <SelectField label="Tag" {...props('tag')}>
            <option value="">None</option>
            {tags.map((tag) => (
              <option key={tag}>{tag}</option>
            ))}
            {/* A row keeps its tag when that leaves the list, and so does this form. */}
            {values.tag && !tags.includes(values.tag) && <option value={values.tag}>{values.tag} (removed)</option>}
          </SelectField>
        </div>
        <button className="button primary">Move money</button>
      </form>
    </Panel>
  )
}
