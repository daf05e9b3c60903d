import { useGuarded, useValue } from 'mutguard/react'
import { memo, useState } from 'react'
import { COLORS, type Envelope, inUse, newId } from '../budget/model.js'
import { formatMoney } from '../budget/money.js'
import { store } from '../budget/store.js'
import { total } from '../budget/views.js'
import { Icon, IconButton } from '../ui/icon.js'
import { Panel } from '../ui/panel.js'
import { type Editing, EnvelopeDialog } from './envelope-dialog.js'

export function Envelopes() {
  const [envelopes] = useGuarded(store, 'envelopes')
  const [editing, setEditing] = useState<Editing>()
  const color = COLORS[Object.keys(envelopes).length % COLORS.length] ?? 'indigo'
  const cents = useValue(total)
  const add = () => setEditing({ id: newId(), initial: { name: '', goal: 100_00, color, balance: 0 }, isNew: true })

  return (
    <Panel title="Your budget" className="budget">
      <div className="summary">
        <LargeAmount className="total" cents={cents} />
        <p className="muted">Every cent is in the ledger, and no envelope can go below zero.</p>
      </div>
      <ul className="envelopes">
        {inUse(envelopes).map(([id, envelope]) => (
          <EnvelopeCard key={id} id={id} envelope={envelope} onEdit={setEditing} />
        ))}
        <li>
          <button type="button" className="new-envelope" onClick={add}>
            <Icon name="add" />
            New envelope
          </button>
        </li>
      </ul>
      {/* It is outside the cards, so that the typing stays when its envelope is removed. */}
      {editing && <EnvelopeDialog {...editing} onClose={() => setEditing(undefined)} />}
    </Panel>
  )
}

interface CardProps {
  id: string
  envelope: Envelope
  onEdit: (editing: Editing) => void
}

const EnvelopeCard = memo(function EnvelopeCard({ id, envelope, onEdit }: CardProps) {
  const { name, color, balance, goal } = envelope
  const edit = () => onEdit({ id, initial: { name, color, goal, balance: 0 }, isNew: false })
  return (
    <li className="card envelope" data-color={color}>
      <div className="envelope-head">
        <h3>{name}</h3>
        <IconButton icon="edit" label={`Edit ${name}`} onClick={edit} />
      </div>
      <LargeAmount className="balance" cents={balance} />
      <div className="gauge">
        <div style={{ translate: `${Math.min(100, (100 * balance) / goal) - 100}%` }} />
      </div>
      <p className="muted small">of {formatMoney(goal)}</p>
    </li>
  )
})

/** Shrinks to the width of its container, since an amount that breaks across lines is misread. */
function LargeAmount({ className, cents }: { className: string; cents: number }) {
  const text = formatMoney(cents)
  return (
    <p className={className} style={{ fontSize: `min(var(--size), ${150 / text.length}cqi)` }}>
      {text}
    </p>
  )
}
