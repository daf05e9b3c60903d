import { ConflictError, ValidationError } from 'mutguard'
import { useTransaction } from 'mutguard/react'
import { COLORS, type Envelope } from '../budget/model.js'
import { store } from '../budget/store.js'
import { OTHER_WRITER, explain, refusalOf } from '../refusals.js'
import { Dialog } from '../ui/dialog.js'
import { MoneyField, Refusal, TextField } from '../ui/field.js'

interface Props {
  id: string
  /** What a new envelope begins as. */
  initial?: Envelope
  onClose: () => void
}

/** The edits are a draft that only this dialog sees. Save commits them, and unmounting drops them. */
export function EnvelopeDialog({ id, initial, onClose }: Props) {
  const [title, submitLabel, label] = initial
    ? ['New envelope', 'Add envelope', 'add an envelope']
    : ['Edit envelope', 'Save', 'edit an envelope']
  const { field, issues, error, commit, resolve } = useTransaction(store.at('envelopes', id), { initial, label })
  const [name, goal, color] = [field('name'), field('goal'), field('color')]
  const hasClash = issues.some(({ rule }) => rule === 'merge')
  // `error` stays until the next try, but `issues` follows the typing. So the rules and clashes are shown from there.
  const isOtherError = error && !(error instanceof ValidationError || error instanceof ConflictError)

  async function save() {
    if (await commit()) onClose()
  }

  return (
    <Dialog title={title} submitLabel={submitLabel} onSubmit={save} onClose={onClose}>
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
          <button type="button" className="button" onClick={() => resolve('mine')}>
            Keep mine
          </button>
          <button type="button" className="button" onClick={() => resolve('theirs')}>
            Take theirs
          </button>
        </div>
      )}
      {isOtherError && <Refusal>{explain(error)}</Refusal>}
    </Dialog>
  )
}
