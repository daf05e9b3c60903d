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
    this.isBehind = false
    await this.catchUp()
    return unlock
  }

  /** Catches up, but not in the middle of a turn, where a commit may be on its way to the storage. */
  whenFree(): void {
    if (this.users > 0) this.isBehind = true
    else void this.enter().then((leave) => leave())
  }
}
