// The timers that schedule a save's background work.
import { now, startTimer } from '../platform.js'

/** For this long after a clear, a checkpoint of the cleared save is one that was on its way, and is removed too. */
export const CLEARING_MS = 10_000

/** A timer that is set at most once at a time, so that a burst of requests gives one call. */
export class Alarm {
  private cancelTimer: (() => void) | undefined

  constructor(
    private readonly onTime: () => void,
    private readonly keepsProcessAlive = false,
  ) {}

  get isSet(): boolean {
    return !!this.cancelTimer
  }

  /** An alarm that is set already keeps its time. */
  set(delayMs: number): void {
    this.cancelTimer ??= startTimer(this.ring, delayMs, this.keepsProcessAlive)
  }

  cancel(): void {
    this.cancelTimer = void this.cancelTimer?.()
  }

  private readonly ring = (): void => {
    this.cancelTimer = undefined
    this.onTime()
  }
}

/** Tries again after each failure, twice as late each time. */
export class Retry extends Alarm {
  private delayMs = 0

  constructor(
    onTime: () => void,
    private readonly firstMs: number,
    private readonly lastMs: number,
  ) {
    super(onTime)
  }

  /** Whether there has been a failure since the last `reset`. */
  get hasFailed(): boolean {
    return this.delayMs > 0
  }

  noteFailure(): void {
    this.set((this.delayMs = Math.min(2 * this.delayMs || this.firstMs, this.lastMs)))
  }

  reset(): void {
    this.cancel()
    this.delayMs = 0
  }
}

/** Calls back once nothing has happened for a while. A commit costs it a look at the clock, not a new timer. */
export class QuietTimer extends Alarm {
  private lastEventAt = 0

  constructor(
    private readonly quietMs: number,
    onQuiet: () => void,
  ) {
    super(() => {
      const leftMs = this.lastEventAt + quietMs - now()
      if (leftMs > 1) this.set(leftMs)
      else onQuiet()
    })
  }

  touch(): void {
    this.lastEventAt = now()
    this.set(this.quietMs)
  }
}
