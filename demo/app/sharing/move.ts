// Moves the browser's own budget into a space. Its save is untouched until the server and this device both have the
// shared copy. So a move that fails changes nothing, and one whose page dies is begun again by the next page.
import type { Persistence } from 'mutguard/persist'
import { createEmptyBudget } from '../budget/shared-app.js'
import { saveStatus, store } from '../budget/store.js'
import { notify } from '../notify.js'
import { PlainError } from '../plain-error.js'
import { explain } from '../refusals.js'
import { type SyncedBudget, UNREACHABLE, connect, upload } from './connect.js'
import { moving, ownSecret } from './links.js'
import { reloadAsShared } from './reload.js'
import { newSecret } from './secret.js'

/** Tabs share this lock while they may edit. The move takes it alone, and so waits for the last edit of each. */
const LOCK = 'envelopes-demo-own-budget'

const isMoving = () => !!moving.getState()
const hasMoved = () => !!ownSecret.getState()

export function startMove(): void {
  if (saveStatus.getState().phase === 'memory')
    throw new PlainError('The storage is blocked, so its link would be lost.')
  if (!navigator.locks) throw new PlainError('Sharing works only on localhost or https.')
  moving.set('yes')
}

export const cancelMove = (): void => moving.trySet(null)

/** Runs in each tab of an unshared budget. The first to get the lock makes the move, and all then open the shared budget. */
export async function followMoves(saved: Persistence): Promise<void> {
  if (!navigator.locks) return
  while (!hasMoved()) {
    await navigator.locks.request(LOCK, { mode: 'shared' }, async () => {
      await until([moving, ownSecret], () => isMoving() || hasMoved())
      await store.settled()
    })
    if (isMoving() && !hasMoved()) await tryMove(saved)
  }
  reloadAsShared()
}

async function tryMove(saved: Persistence): Promise<void> {
  // It is aborted when the move is cancelled, or has ended in any tab.
  const controller = new AbortController()
  const { signal } = controller
  const stop = moving.subscribe(() => controller.abort())
  try {
    await navigator.locks.request(LOCK, { signal }, () => move(saved, signal))
  } catch (error) {
    if (signal.aborted) return
    cancelMove()
    notify('bad', `Could not share the budget. ${explain(error)} Your budget stays as it was.`)
  } finally {
    stop()
  }
}

async function move(saved: Persistence, signal: AbortSignal): Promise<void> {
  await saved.ready
  const { phase } = saved.status.getState()
  // In any other phase the store holds the starter budget, and not the user's.
  if (phase !== 'ready' && phase !== 'recovered') throw new PlainError('Its save can’t be opened.')

  // Each try has a new secret, so the server never has to replace a budget.
  const [secret, sent] = [newSecret(), store.value]
  await upload(secret, saved.export(), signal)
  const synced = await connect(createEmptyBudget(), secret)
  try {
    await download(synced, signal)
    // Another tab's last edit may have arrived only now.
    if (store.value === sent) ownSecret.set(secret)
  } finally {
    if (ownSecret.getState() === secret) synced.dispose()
    else await synced.clear()
  }
  if (!hasMoved()) return move(saved, signal)
  moving.set(null)

  // What was rescued from a damaged save is not in the shared budget, and `clear()` would delete it.
  if (!(await saved.rescued()).length && store.value === sent) await saved.clear()
}

async function download({ status }: SyncedBudget, signal: AbortSignal): Promise<void> {
  await until([status], () => status.getState().connection !== 'connecting' || !!status.getState().error)
  signal.throwIfAborted()
  const { connection, error } = status.getState()
  if (connection === 'online' && !error) return
  throw error?.code.startsWith('STORAGE') ? error : new PlainError(UNREACHABLE)
}

function until(sources: { subscribe(listener: () => void): () => void }[], isSo: () => boolean): Promise<void> {
  return new Promise((resolve) => {
    const stops = sources.map((source) => source.subscribe(check))
    function check() {
      if (!isSo()) return
      for (const stop of stops) stop()
      resolve()
    }
    check()
  })
}
