import { addEnvelope } from '../budget/actions.js'
import { Dialog } from '../ui/dialog.js'
import { MoneyField, Refusal, TextField } from '../ui/field.js'
import { useActionForm } from '../ui/use-action-form.js'

export function NewEnvelope({ onClose }: { onClose: () => void }) {
  const { values, change, submit, refusalAt, otherRefusal } = useActionForm({ name: '', goal: 100_00 }, addEnvelope)
  return (
    <Dialog title="New envelope" submitLabel="Add envelope" onSubmit={() => submit() && onClose()} onClose={onClose}>
      <TextField
        label="Name"
        value={values.name}
        refusal={refusalAt('name')}
        onChange={({ target }) => change({ name: target.value })}
      />
      <MoneyField label="Goal" cents={values.goal} refusal={refusalAt('goal')} onChange={(goal) => change({ goal })} />
      <Refusal>{otherRefusal}</Refusal>
    </Dialog>
  )
}
