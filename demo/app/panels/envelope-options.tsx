import { useGuarded } from 'mutguard/react'
import { store } from '../budget/store.js'

export function EnvelopeOptions() {
  const [envelopes] = useGuarded(store, 'envelopes')
  return Object.entries(envelopes).map(([id, { name }]) => (
    <option key={id} value={id}>
      {name}
    </option>
  ))
}
