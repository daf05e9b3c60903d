import { useGuarded } from 'mutguard/react'
import type { ComponentProps } from 'react'
import { inUse } from '../budget/model.js'
import { store } from '../budget/store.js'
import { SelectField } from '../ui/field.js'

/** A choice of envelope. Its children are the options that come first. */
export function EnvelopeField({ children, ...select }: ComponentProps<typeof SelectField> & { value: string }) {
  // It reads only the names, so a transfer doesn't render it again.
  const [names] = useGuarded(store, 'envelopes', (all) =>
    Object.fromEntries(inUse(all).map(([id, { name }]) => [id, name])),
  )
  // An undo, an import or another tab can take away what was chosen. The select must not pass to another option then.
  const isRemoved = select.value !== '' && !Object.hasOwn(names, select.value)
  return (
    <SelectField {...select}>
      {children}
      {Object.entries(names).map(([id, name]) => (
        <option key={id} value={id}>
          {name}
        </option>
      ))}
      {isRemoved && <option value={select.value}>(removed)</option>}
    </SelectField>
  )
}
