/** Time for the last compactor's writes to reach this tab. A lock gives no fresh view of localStorage by itself. */
const HANDOVER_MS = 1000

/**
 * Lets one tab at a time rewrite the snapshot, for as long as it is open. Gives the test of whether this one may.
 * Without Web Locks, and until the browser has answered, every tab may.
 */
export function electCompactor(name: string, closed: AbortSignal, onElected: () => void): () => boolean {
  const { locks } = navigator
  if (!locks) return () => true
  const lockName = `mutguard compactor ${name}`
  let mayCompact = true
  let resign = new AbortController()

  async function stand(): Promise<void> {
    const { signal } = (resign = new AbortController())
    const resigned = new Promise((resolve) => signal.addEventListener('abort', resolve))
    const wasFree = await locks.request(lockName, { ifAvailable: true }, async (lock) => {
      mayCompact = lock !== null
      if (lock) await resigned
      return lock !== null
    })
    if (wasFree) return
    await locks.request(lockName, { signal }, async () => {
      await new Promise((resolve) => setTimeout(resolve, HANDOVER_MS))
      mayCompact = !signal.aborted
      onElected()
      await resigned
    })
  }

  // A request fails when this tab resigns, or where locks are denied, which leaves things as they are without them.
  const start = () => void stand().catch(() => {})
  // A held lock would keep the page out of the back/forward cache.
  window.addEventListener('pagehide', () => resign.abort(), { signal: closed })
  window.addEventListener('pageshow', (event) => event.persisted && start(), { signal: closed })
  closed.addEventListener('abort', () => resign.abort())
  start()
  return () => mayCompact
}
