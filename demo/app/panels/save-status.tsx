import type { PersistStatus } from 'mutguard/persist'
import { useStore } from 'zustand'
import { saveStatus } from '../budget/store.js'
import { Icon } from '../ui/icon.js'

// There is no "Saving…": a change is saved before it shows, or it doesn't happen.
const WORDS: Record<Exclude<PersistStatus['phase'], 'loading'>, string> = {
  ready: 'Saved',
  recovered: 'Recovered from a damaged save',
  memory: 'Not saved: storage is blocked',
  locked: 'Locked',
  disposed: 'Not saved',
}

export function SaveStatus() {
  const { phase, error } = useStore(saveStatus)
  const failedWrite = error?.code === 'STORAGE_FULL' ? 'Storage full' : 'Storage failed'
  if (phase === 'loading') return null
  return (
    <output className={`pill ${error ? 'bad' : 'good'}`} aria-label="Save status">
      <Icon name={error ? 'warning' : 'check'} />
      {phase === 'ready' && error ? failedWrite : WORDS[phase]}
    </output>
  )
}
