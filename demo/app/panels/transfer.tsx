import { useGuarded } from 'mutguard/react'
import { type SyntheticEvent } from 'react'
import { moveMoney } from '../budget/actions.js'
import { formatMoney } from '../budget/money.js'
import { store } from '../budget/store.js'
import { notify } from '../notify.js'
import { MoneyField, SelectField, TextField } from '../ui/field.js'
import { Panel } from '../ui/panel.js'
import { useActionForm } from '../ui/use-action-form.js'
import { EnvelopeOptions } from './envelope-options.js'

export function Transfer() {
  const [envelopeIds] = useGuarded(store, 'envelopes', (envelopes) => Object.keys(envelopes))
  const [tags] = useGuarded(store, 'tags')
  // An undo, an import or another tab can take away what was chosen. The select then shows its first option.
  const chosen = (value: string, options: readonly string[]) => (options.includes(value) ? value : null)

  const { values, change, submit, refusalAt, otherRefusal } = useActionForm(
    { from: 'unassigned', to: 'groceries', amount: NaN, note: '', tag: '' },
    ({ from, to, amount, note, tag }) =>
      moveMoney({ from: chosen(from, envelopeIds), to: chosen(to, envelopeIds), amount, note, tag: chosen(tag, tags) }),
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
          <SelectField label="From" value={values.from} onChange={({ target }) => change({ from: target.value })}>
            <option value="">Income</option>
            <EnvelopeOptions />
          </SelectField>
          <SelectField
            label="To"
            value={values.to}
            refusal={refusalAt('to')}
            onChange={({ target }) => change({ to: target.value })}
          >
            <option value="">Spending</option>
            <EnvelopeOptions />
          </SelectField>
        </div>
        <MoneyField
          label="Amount"
          cents={values.amount}
          refusal={refusalAt('amount') ?? otherRefusal}
          onChange={(amount) => change({ amount })}
        />
        <div className="pair">
          <TextField
            label="Note"
            placeholder="Optional"
            value={values.note}
            refusal={refusalAt('note')}
            onChange={({ target }) => change({ note: target.value })}
          />
          <SelectField label="Tag" value={values.tag} onChange={({ target }) => change({ tag: target.value })}>
            <option value="">None</option>
            {tags.map((tag) => (
              <option key={tag}>{tag}</option>
            ))}
          </SelectField>
        </div>
        <button className="button primary">Move money</button>
      </form>
    </Panel>
  )
}
