// Labelled controls that show a refusal beside themselves, and announce it.
import { type ComponentProps, useId, useState } from 'react'
import { isAmbiguous, parseMoney } from '../budget/money.js'
import { Icon } from './icon.js'

interface FieldProps {
  label: string
  refusal?: string | undefined
}

export function Refusal({ id, children }: { id?: string; children: string | undefined }) {
  if (!children) return null
  return (
    <p id={id} className="refusal" role="alert">
      <Icon name="warning" />
      {children}
    </p>
  )
}

const describedBy = (id: string, refusal: string | undefined) =>
  refusal ? { 'aria-invalid': true, 'aria-describedby': `${id}-refusal` } : {}

export function TextField({ label, refusal, ...input }: FieldProps & ComponentProps<'input'>) {
  const id = useId()
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <input id={id} autoComplete="off" {...describedBy(id, refusal)} {...input} />
      <Refusal id={`${id}-refusal`}>{refusal}</Refusal>
    </div>
  )
}

export function SelectField({ label, refusal, ...select }: FieldProps & ComponentProps<'select'>) {
  const id = useId()
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <select id={id} {...describedBy(id, refusal)} {...select} />
      <Refusal id={`${id}-refusal`}>{refusal}</Refusal>
    </div>
  )
}

interface MoneyFieldProps extends FieldProps {
  /** `NaN` while the text is no amount. */
  cents: number
  onChange: (cents: number) => void
}

export function MoneyField({ cents, onChange, refusal, ...field }: MoneyFieldProps) {
  // Half-typed text such as "12." stays as it is, until the value is changed from elsewhere.
  const [typed, setTyped] = useState('')
  const formatted = Number.isNaN(cents) ? '' : (cents / 100).toFixed(2)
  const text = Object.is(parseMoney(typed), cents) ? typed : formatted
  const ambiguity = `That can be read in two ways. Enter ${text.replace(/\D/g, '')}, or at most two decimals.`
  return (
    <TextField
      {...field}
      inputMode="decimal"
      placeholder="0.00"
      value={text}
      refusal={refusal && isAmbiguous(text) ? ambiguity : refusal}
      onChange={({ target }) => {
        setTyped(target.value)
        onChange(parseMoney(target.value))
      }}
    />
  )
}
