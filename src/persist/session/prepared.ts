type Release = (() => void) | undefined

/** The transactions that have waited for a storage, or are waiting, and have not ended. */
export class Prepared {
  private count = 0
  private onAllEnded: (() => void) | undefined
  private isClosing = false

  /** Takes and gives the result of a `prepare` hook. */
  add(waiting: Promise<Release> | undefined): Promise<Release> | undefined {
    if (!waiting || this.isClosing) return waiting
    this.count++
    return waiting.then((release) => () => {
      release?.()
      if (!--this.count) this.onAllEnded?.()
    })
  }

  /** Calls back when those that there are now have ended: at once, if there are none. */
  afterAll(callback: () => void | Promise<void>): void | Promise<void> {
    this.isClosing = true
    if (!this.count) return callback()
    return new Promise((resolve) => (this.onAllEnded = () => resolve(callback())))
  }
}
