import { addBill } from '../budget/actions.js'
import { nextMonth, today } from '../budget/days.js'
import { inUse } from '../budget/model.js'
import { store } from '../budget/store.js'
import { Dialog } from '../ui/dialog.js'
import { MoneyField, Refusal, TextField } from '../ui/field.js'
import { useActionForm } from '../ui/use-action-form.js'
import { EnvelopeField } from './envelope-field.js'

export function NewBill({ onClose }: { onClose: () => void }) {
  const [envelope = ''] = inUse(store.value.envelopes)[0] ?? []
  const { values, change, props, submit, refusalAt, otherRefusal } = useActionForm(
    { name: '', amount: NaN, due: nextMonth(today()), envelope },
    addBill,
  )
  return (
    <Dialog title="New monthly bill" submitLabel="Add bill" onSubmit={() => submit() && onClose()} onClose={onClose}>
      <TextField label="Name" {...props('name')} />
      <MoneyField
        label="Amount"
        cents={values.amount}
        refusal={refusalAt('amount')}
        onChange={(amount) => change({ amount })}
      />
      <div className="pair">
        <TextField label="Next due" type="date" {...props('due')} />
        <EnvelopeField label="Paid from" {...props('envelope')} />
      </div>
      <Refusal>{otherRefusal}</Refusal>
    </Dialog>
  )
}
