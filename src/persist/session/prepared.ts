type Release = (() => void) | undefined

/** The transactions that have waited for a storage, or are waiting, and have not ended. */
export class Prepared {
  /** For each of them, what to call when it ends. */
  private readonly open = new Set<(() => unknown)[]>()

  /** Takes and gives the result of a `prepare` hook. */
  add(waiting: Promise<Release> | undefined): Promise<Release> | undefined {
    if (!waiting) return undefined
    const callbacks: (() => unknown)[] = []
    this.open.add(callbacks)
    return waiting.then((release) => () => {
      release?.()
      this.open.delete(callbacks)
      for (const callback of callbacks) callback()
    })
  }

  /** Calls back as the last of those that there are now ends, before any other can commit: at once, if there are none. */
  afterAll(callback: () => void | Promise<void>): void | Promise<void> {
    let left = this.open.size
    if (!left) return callback()
    return new Promise((resolve) =>
      this.open.forEach((callbacks) => callbacks.push(() => --left || resolve(callback()))),
    )
  }
}
