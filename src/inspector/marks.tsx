// The small pictures. Each outcome has a shape and a word as well as a colour.
import type { LogEntry } from '../devtools/entry.js'
import { OUTCOME_NAMES } from './wording.js'

type Outcome = LogEntry['outcome']

const SHAPES = {
  committed: 'M3.5 8.5l3 3 6-7',
  refused: 'M4 4l8 8M12 4l-8 8',
  rolledBack: 'M6 3L3 6l3 3M3 6h6.5a3.5 3.5 0 010 7H7',
  leaked: 'M8 2.2C6 5 4 7 4 9.5a4 4 0 008 0C12 7 10 5 8 2.2z',
  close: 'M4 6l4 4 4-4',
  branch: 'M6 4l4 4-4 4',
  logo: 'M8 1.5l5.5 2v4c0 3.3-2.3 5.7-5.5 7-3.2-1.3-5.5-3.7-5.5-7v-4zM5.7 8l1.7 1.7 3-3.4',
}

export function Icon({ shape }: { shape: keyof typeof SHAPES }) {
  return (
    <svg className={`icon icon-${shape}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[shape]} />
    </svg>
  )
}

export const Logo = () => <Icon shape="logo" />

export function OutcomeBadge({ outcome }: { outcome: Outcome }) {
  return (
    <span className={`badge ${outcome}`}>
      <Icon shape={outcome} />
      {OUTCOME_NAMES[outcome]}
    </span>
  )
}

const FATE_COLOURS = { pending: 'origin', confirmed: 'committed', rejected: 'refused' }

export function SyncBadge({ fate }: { fate: NonNullable<LogEntry['sync']> }) {
  return <span className={`badge ${FATE_COLOURS[fate]}`}>{fate}</span>
}
