// A Web Lock that a stopped tab can't keep. The lock only spares tabs a refusal: the storage's own check keeps the save
// sound, also when the lock is taken from a tab that then goes on.
import { newAbortController, startTimer, webLocks } from '../../platform.js'
import { type Channel, openChannel } from './channel.js'

/** A waiting tab asks this often whether the holder still runs, and takes the lock at the third time with no answer. */
const ASK_MS = 800
const UNANSWERED_ASKS = 3
/** Tabs that have waited alike take the lock in the same moment. After this long, it is clear which of them has it. */
const CONTEST_MS = 50

export class TurnLock {
  private channel: Channel | undefined
  private isHeld = false
  private asks = 0

  constructor(private readonly name: string) {}

  /** Gives the function that releases it. Without Web Locks, or where they are denied, nothing is locked. */
  readonly acquire = (): Promise<() => void> =>
    new Promise((resolve) => {
      if (!webLocks()) return resolve(() => {})
      this.channel ??= openChannel(`${this.name} turn`, (message) => {
        if (message === 'held') this.asks = 0
        // A frozen page may still get messages, but it runs no timers.
        else if (this.isHeld) startTimer(() => this.channel!.send('held'), 0, false)
      })
      this.queue(resolve)
    })

  private queue(onHeld: (release: () => void) => void): void {
    const waiting = newAbortController()
    const ask = () => {
      if (++this.asks < UNANSWERED_ASKS) {
        this.channel!.send('anyone there?')
        cancelTimer = startTimer(ask, ASK_MS, true)
      } else {
        waiting.abort()
        this.take(onHeld)
      }
    }
    let cancelTimer = startTimer(ask, ASK_MS, true)
    const goOn: typeof onHeld = (release) => {
      cancelTimer()
      onHeld(release)
    }
    this.asks = 0
    webLocks()!
      .request(this.name, { signal: waiting.signal }, () => waiting.signal.aborted || this.hold(goOn))
      .catch(() => {
        // Locks are denied here, or this one was taken away.
        if (waiting.signal.aborted) return
        this.isHeld = false
        goOn(() => {})
      })
  }

  private take(onHeld: (release: () => void) => void): void {
    let cancelContest: (() => void) | undefined
    let hasWon = false
    const contest: typeof onHeld = (release) => {
      this.channel!.send('held')
      const win = () => {
        hasWon = true
        onHeld(release)
      }
      cancelContest = startTimer(win, CONTEST_MS, true)
    }
    webLocks()!
      .request(this.name, { steal: true }, () => this.hold(contest))
      .catch(() => {
        this.isHeld = false
        cancelContest?.()
        if (!hasWon) this.queue(onHeld)
      })
  }

  private hold(onHeld: (release: () => void) => void): Promise<void> {
    this.isHeld = true
    return new Promise((unlock) =>
      onHeld(() => {
        this.isHeld = false
        unlock()
      }),
    )
  }

  close(): void {
    this.channel?.close()
  }
}
