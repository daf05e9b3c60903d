import { addBill } from '../budget/actions.js'
import { nextMonth, today } from '../budget/days.js'
import { store } from '../budget/store.js'
import { Dialog } from '../ui/dialog.js'
import { MoneyField, Refusal, SelectField, TextField } from '../ui/field.js'
import { useActionForm } from '../ui/use-action-form.js'
import { EnvelopeOptions } from './envelope-options.js'

export function NewBill({ onClose }: { onClose: () => void }) {
  const [envelope = ''] = Object.keys(store.value.envelopes)
  const { values, change, submit, refusalAt, otherRefusal } = useActionForm(
    { name: '', amount: NaN, due: nextMonth(today()), envelope },
    addBill,
  )
  return (
    <Dialog title="New monthly bill" submitLabel="Add bill" onSubmit={() => submit() && onClose()} onClose={onClose}>
      <TextField
        label="Name"
        value={values.name}
        refusal={refusalAt('name')}
        onChange={({ target }) => change({ name: target.value })}
      />
      <MoneyField
        label="Amount"
        cents={values.amount}
        refusal={refusalAt('amount')}
        onChange={(amount) => change({ amount })}
      />
      <div className="pair">
        <TextField
          label="Next due"
          type="date"
          value={values.due}
          refusal={refusalAt('due')}
          onChange={({ target }) => change({ due: target.value })}
        />
        <SelectField
          label="Paid from"
          value={values.envelope}
          onChange={({ target }) => change({ envelope: target.value })}
        >
          <EnvelopeOptions />
        </SelectField>
      </div>
      <Refusal>{otherRefusal}</Refusal>
    </Dialog>
  )
}
