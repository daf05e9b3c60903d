import { useValue } from 'mutguard/react'
import type { SyncStatus } from 'mutguard/sync'
import { Icon } from '../ui/icon.js'
import type { SyncedBudget } from './connect.js'

const WORDS: Record<SyncStatus['connection'], string> = {
  connecting: 'Connecting…',
  online: 'Online',
  offline: 'Offline',
  unauthorized: 'Unknown to the server',
  outdated: 'Reload to update',
}

function storageTrouble({ phase, error }: SyncStatus): string | undefined {
  if (phase === 'memory') return 'storage blocked'
  if (error?.code === 'STORAGE_FULL') return 'storage full'
  return error?.code === 'STORAGE_FAILED' ? 'storage failed' : undefined
}

export function ConnectionStatus({ synced }: { synced: SyncedBudget }) {
  const status = useValue(synced.status)
  const { phase, connection, pending, rejected, error } = status
  if (phase === 'loading' || phase === 'locked') return null
  const parts = [
    WORDS[connection],
    pending && `${pending}\u00a0pending`,
    rejected.length && `${rejected.length}\u00a0rejected`,
    storageTrouble(status),
  ]
  const tone = error || rejected.length ? 'bad' : connection === 'online' ? 'good' : ''
  return (
    <output className={`pill ${tone}`} aria-label="Connection">
      {tone && <Icon name={tone === 'good' ? 'check' : 'warning'} />}
      {parts.filter(Boolean).join(' · ')}
    </output>
  )
}
