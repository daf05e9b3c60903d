import { useGuarded, useValue } from 'mutguard/react'
import { memo, useState } from 'react'
import { COLORS, type Envelope, newId } from '../budget/model.js'
import { formatMoney } from '../budget/money.js'
import { store } from '../budget/store.js'
import { total } from '../budget/views.js'
import { Icon, IconButton } from '../ui/icon.js'
import { Panel } from '../ui/panel.js'
import { EnvelopeDialog } from './envelope-dialog.js'

export function Envelopes() {
  const [envelopes] = useGuarded(store, 'envelopes')
  const [newEnvelopeId, setNewEnvelopeId] = useState<string>()
  const color = COLORS[Object.keys(envelopes).length % COLORS.length] ?? 'indigo'
  const cents = useValue(total)

  return (
    <Panel title="Your budget" className="budget">
      <div className="summary">
        <p className="total">{formatMoney(cents)}</p>
        <p className="muted">Every cent is in the ledger, and no envelope can go below zero.</p>
      </div>
      <ul className="envelopes">
        {Object.entries(envelopes).map(([id, envelope]) => (
          <EnvelopeCard key={id} id={id} envelope={envelope} />
        ))}
        <li>
          <button type="button" className="new-envelope" onClick={() => setNewEnvelopeId(newId())}>
            <Icon name="add" />
            New envelope
          </button>
        </li>
      </ul>
      {newEnvelopeId && (
        <EnvelopeDialog
          id={newEnvelopeId}
          initial={{ name: '', goal: 100_00, color, balance: 0 }}
          onClose={() => setNewEnvelopeId(undefined)}
        />
      )}
    </Panel>
  )
}

const EnvelopeCard = memo(function EnvelopeCard({ id, envelope }: { id: string; envelope: Envelope }) {
  const { name, color, balance, goal } = envelope
  const [isEditing, setEditing] = useState(false)
  return (
    <li className="card envelope" data-color={color}>
      <div className="envelope-head">
        <h3 className="clip">{name}</h3>
        <IconButton icon="edit" label={`Edit ${name}`} onClick={() => setEditing(true)} />
      </div>
      <p className="balance">{formatMoney(balance)}</p>
      <div className="gauge">
        <div style={{ translate: `${Math.min(100, (100 * balance) / goal) - 100}%` }} />
      </div>
      <p className="muted small">of {formatMoney(goal)}</p>
      {isEditing && <EnvelopeDialog id={id} onClose={() => setEditing(false)} />}
    </li>
  )
})
