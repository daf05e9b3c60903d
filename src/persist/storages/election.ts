import { currentWindow, newAbortController, startTimer, webLocks } from '../../platform.js'

/** `'any'`: there is no election, or no answer yet, so every tab may compact. */
export type Role = 'compactor' | 'follower' | 'any'

export interface Election {
  role(): Role
  takeOver(): void
  close(): void
}

/** Time for the last compactor's writes to reach this tab. A lock gives no fresh view of localStorage by itself. */
const HANDOVER_MS = 1000

/** Lets one tab at a time rewrite the checkpoint, for as long as it is open and does the job. */
export function electCompactor(name: string, onElected: () => void): Election | undefined {
  const [locks, page] = [webLocks(), currentWindow() as Window]
  if (!locks) return undefined
  const lockName = `mutguard compactor ${name}`
  let role: Role = 'any'
  let isTakingOver = false
  let term = newAbortController()

  function resign(): void {
    term.abort()
    role = 'follower'
  }

  async function stand(options: LockOptions): Promise<void> {
    term.abort()
    const { signal } = (term = newAbortController())
    const resigned = new Promise((resolve) => signal.addEventListener('abort', resolve))
    isTakingOver = options.steal === true
    const isWaiting = !options.ifAvailable && !options.steal
    try {
      await locks!.request(lockName, isWaiting ? { signal } : options, async (lock) => {
        if (!lock) return
        if (!options.ifAvailable)
          await Promise.race([resigned, new Promise<void>((done) => startTimer(done, HANDOVER_MS, true))])
        if (signal.aborted) return
        role = 'compactor'
        if (!options.ifAvailable) onElected()
        await resigned
      })
    } catch (error) {
      // An `AbortError` is another tab taking over. Where locks are denied, things are as they are without them.
      if ((error as Error).name !== 'AbortError') return void (role = 'any')
    }
    if (signal.aborted) return
    role = 'follower'
    void stand({})
  }

  const onShow = (event: PageTransitionEvent) => event.persisted && void stand({ ifAvailable: true })
  // A held lock would keep the page out of the back/forward cache.
  page.addEventListener('pagehide', resign)
  page.addEventListener('pageshow', onShow)
  void stand({ ifAvailable: true })
  return {
    role: () => role,
    takeOver() {
      if (role === 'follower' && !term.signal.aborted && !isTakingOver) void stand({ steal: true })
    },
    close() {
      page.removeEventListener('pagehide', resign)
      page.removeEventListener('pageshow', onShow)
      resign()
    },
  }
}
