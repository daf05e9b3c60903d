import { ClosedError, ConflictError, ValidationError } from 'mutguard'
import { useGuarded, useTransaction } from 'mutguard/react'
import { deleteEnvelope } from '../budget/actions.js'
import { COLORS, type Envelope, isInUse } from '../budget/model.js'
import { store } from '../budget/store.js'
import { useUntilOutdated } from '../outdated.js'
import { OTHER_WRITER, explain, refusalOf, requireNoHolder } from '../refusals.js'
import { Dialog } from '../ui/dialog.js'
import { MoneyField, Refusal, TextField } from '../ui/field.js'

export interface Editing {
  id: string
  /** What the form shows while there is no such envelope: before it is added, or when it has been removed. */
  initial: Envelope
  isNew: boolean
}

/** `error` stays until the next try, but `issues` follows the typing. So the rules and clashes are shown from there. */
function explainFailure(error: Error | undefined): string | undefined {
  if (!error || error instanceof ValidationError || error instanceof ConflictError) return undefined
  return error instanceof ClosedError
    ? 'The budget was started over, and what you had typed went with it.'
    : explain(error)
}

/** The edits are a draft that only this dialog sees. Save commits them, and Cancel drops them. */
export function EnvelopeDialog({ id, initial, isNew, onClose }: Editing & { onClose: () => void }) {
  const [title, submitLabel, label] = isNew
    ? ['New envelope', 'Add envelope', 'add an envelope']
    : ['Edit envelope', 'Save', 'edit an envelope']
  const form = useTransaction(store.at('envelopes', id), { initial, label })
  const [name, goal, color] = [form.field('name'), form.field('goal'), form.field('color')]
  const [isRemoved] = useGuarded(store, 'envelopes', (envelopes) => !isNew && !isInUse(envelopes, id))
  const hasClash = !isRemoved && form.issues.some(({ rule }) => rule === 'merge')
  const otherIssue = form.issues.find(
    ({ rule, field }) => rule !== 'merge' && field?.[0] !== 'name' && field?.[0] !== 'goal',
  )
  const [refusal, setRefusal] = useUntilOutdated<string>()

  function close() {
    // Without this, the edits of a removed envelope would be reported as lost.
    form.rollback()
    onClose()
  }

  async function save() {
    try {
      requireNoHolder()
    } catch (error) {
      return setRefusal(explain(error), error)
    }
    if (isRemoved) {
      // The edits were made on what has gone, so the typing begins a new envelope in its place.
      form.rollback()
      form.set({ name: name.value, goal: goal.value, color: color.value, balance: 0 })
    }
    if (await form.commit()) onClose()
  }

  function remove() {
    try {
      deleteEnvelope(id)
      close()
    } catch (error) {
      setRefusal(explain(error), error)
    }
  }

  return (
    <Dialog
      title={title}
      submitLabel={isRemoved ? 'Add it again' : submitLabel}
      onSubmit={save}
      onClose={close}
      extra={
        !isNew &&
        !isRemoved && (
          <button type="button" className="button danger" onClick={remove}>
            Delete
          </button>
        )
      }
    >
      <TextField label="Name" {...name.props} refusal={refusalOf(name)} />
      <MoneyField label="Goal" cents={goal.value} onChange={goal.set} refusal={refusalOf(goal)} />
      <fieldset className="swatches">
        <legend>Color</legend>
        {COLORS.map((each) => (
          <input
            key={each}
            type="radio"
            {...color.props}
            value={each}
            checked={color.value === each}
            aria-label={each}
            data-color={each}
          />
        ))}
      </fieldset>
      {hasClash && (
        <div className="clash">
          <Refusal>{`${OTHER_WRITER} has changed what you are editing.`}</Refusal>
          <button type="button" className="button" onClick={() => form.resolve('mine')}>
            Keep mine
          </button>
          <button type="button" className="button" onClick={() => form.resolve('theirs')}>
            Take theirs
          </button>
        </div>
      )}
      {isRemoved && <Refusal>{`${OTHER_WRITER} has removed this envelope.`}</Refusal>}
      <Refusal>{refusal ?? explainFailure(form.error) ?? otherIssue?.message}</Refusal>
    </Dialog>
  )
}
