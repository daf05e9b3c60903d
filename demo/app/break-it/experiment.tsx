import type { ReactNode } from 'react'

export interface Outcome {
  /** `'bad'` while something is still broken. */
  tone: 'good' | 'bad'
  text: string
}

interface ExperimentProps {
  title: string
  /** One button both breaks and mends, so that the keyboard's focus stays on it. */
  button: { label: string; onClick: () => void }
  outcome: Outcome | undefined
  children: ReactNode
}

export function Experiment({ title, button, outcome, children }: ExperimentProps) {
  return (
    <div className="card experiment">
      <h3>{title}</h3>
      <p className="muted">{children}</p>
      <button type="button" className="button" onClick={button.onClick}>
        {button.label}
      </button>
      <output aria-label={`${title}: result`}>
        {outcome && <span className={`outcome ${outcome.tone}`}>{outcome.text}</span>}
      </output>
    </div>
  )
}
