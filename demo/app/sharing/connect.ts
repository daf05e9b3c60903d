// The browser's side of the demo's server, which is in demo/server/api.ts.
import { sync } from 'mutguard/sync'
import { reportFault } from '../budget/losses.js'
import { newId } from '../budget/model.js'
import { app } from '../budget/shared-app.js'
import type { Budget } from '../budget/slices.js'
import { PlainError } from '../plain-error.js'
import { fetchUnlessOffline, offline } from './offline.js'
import { spaceOf } from './secret.js'
import { setting } from './setting.js'

// The demo has no accounts, so each browser is a user. The id is made at the first visit, before the storage can be full.
const savedUserId = setting('user-id')
function userId(): string {
  const id = savedUserId.getState() ?? newId()
  savedUserId.trySet(id)
  return id
}
userId()

export async function connect(store: Budget, secret: string) {
  const id = userId()
  const synced = sync(store, app, {
    url: '/api/sync',
    space: await spaceOf(secret),
    userId: id,
    headers: { authorization: `Bearer ${secret}`, 'x-user-id': id },
    fetch: fetchUnlessOffline,
    // The page lists the rejections from the status, where they outlast a reload.
    onConflict() {},
    onError: reportFault,
  })
  // `confirmed()` ends the pause that follows a failed request.
  offline.subscribe((isOffline) => isOffline || synced.confirmed())
  return synced
}

export type SyncedBudget = Awaited<ReturnType<typeof connect>>

export const UNREACHABLE = 'The server can’t be reached.'

/** Makes a backup the first state of a new space. It may be far larger than a commit that `sync` would send. */
export async function upload(secret: string, backup: string, signal: AbortSignal): Promise<void> {
  const headers = { authorization: `Bearer ${secret}` }
  const response = await fetch('/api/budget', { method: 'PUT', headers, body: backup, signal }).catch(() => undefined)
  if (response?.status === 413) throw new PlainError('It is too large for the server.')
  if (response?.status === 400) throw new PlainError('The server does not accept it.')
  if (response?.status !== 201) throw new PlainError(UNREACHABLE)
}
