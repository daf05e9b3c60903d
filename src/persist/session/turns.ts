import type { Release, Save } from '../save.js'
import { Latch, type Task, wait } from '../task.js'

interface Reader {
  /** Catches up now, or else as soon as the save is free. */
  catchUp(): void
  /** Catches up at the start of a turn. */
  catchUpInTurn(): void | Promise<void>
}

/**
 * This tab's turn at a save that has a lock. The tab's transactions share one turn, since one may await another, and
 * each turn begins by catching up with the other tabs.
 */
export class Turns {
  /** Is shut during a turn, where a commit may be on its way to the storage. */
  readonly latch = new Latch()
  private turn: Promise<Release> | undefined
  private users = 0

  constructor(
    private readonly save: Save,
    private readonly reader: Reader,
  ) {}

  /** Gives the function that ends this use of the turn. Without a lock there is nothing to wait for, or to end. */
  enter(): Promise<Release> | undefined {
    const lock = this.turn ?? this.save.lock?.()
    if (!lock) return void (this.save.isReadBeforeWrite && this.reader.catchUp())
    this.users++
    this.latch.set(true)
    this.turn ??= lock.then(async (unlock) => (await this.reader.catchUpInTurn(), unlock))
    return this.turn.then((unlock) => () => {
      if (--this.users > 0) return
      this.turn = undefined
      this.latch.set(false)
      unlock()
    })
  }

  *within<T>(task: Task<T>): Task<T> {
    const leave = yield* wait(this.enter())
    try {
      return yield* task
    } finally {
      leave?.()
    }
  }
}
