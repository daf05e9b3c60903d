/**
 * This tab's turn at a storage that has a lock. The tab's transactions share one turn, since one may await another,
 * and each turn begins by catching up with the other tabs.
 */
export class Turns {
  private readonly lock: () => Promise<() => void> | undefined
  private readonly catchUp: () => void | Promise<void>
  private turn: Promise<(() => void) | undefined> | undefined
  private users = 0
  private isBehind = false
  /** A catch-up outside any turn. It takes no lock, so that an idle tab is in nobody's way. */
  private reading: Promise<void> | undefined

  constructor(lock: Turns['lock'], catchUp: Turns['catchUp']) {
    this.lock = lock
    this.catchUp = catchUp
  }

  /** Gives the function that ends this use of the turn. */
  async enter(): Promise<() => void> {
    this.users++
    const unlock = await (this.turn ??= this.begin())
    return () => {
      if (--this.users > 0) return
      this.turn = undefined
      unlock?.()
      if (this.isBehind) this.whenFree()
    }
  }

  private async begin(): Promise<(() => void) | undefined> {
    const unlock = await this.lock()
    await this.reading
    this.isBehind = false
    await this.catchUp()
    return unlock
  }

  /** Catches up, but not in the middle of a turn, where a commit may be on its way to the storage. */
  whenFree(): void {
    this.isBehind = this.users > 0 || this.reading !== undefined
    if (this.isBehind) return
    this.reading = Promise.resolve(this.catchUp()).then(() => {
      this.reading = undefined
      if (this.isBehind) this.whenFree()
    })
  }
}
