import { startTimer, webLocks } from '../../../platform.js'
import { isObject } from '../../../value/kind.js'
import type { Vector } from '../../format/records.js'
import { openChannel } from '../../storages/channel.js'
import { Latch } from '../../task.js'

/** What a tab asks the others to wait for, and how long they wait at most, since it may have died or been frozen. */
const GIVE_WAY_MS = { batch: 250, rewrite: 5000 }

type Purpose = keyof typeof GIVE_WAY_MS

const REWRITTEN = 'rewritten'

interface Listener {
  onWrite(): void
  /** @param told For each writer, the last commit whose loss another tab has reported. */
  onTold(told: Vector): void
}

/** Messages and locks between the tabs of a hybrid save. They save time and double reports: the log is sound without them. */
export class OtherTabs {
  private readonly channel = openChannel(this.name, (message) => this.hear(message))
  /** Is shut while this tab lets another write first. A tab that never paused would keep the others from writing. */
  private readonly way = new Latch()
  private givingWay: { readonly purpose: Purpose; cancelTimer(): void } | undefined
  private rewrites = 0
  private readonly locks = webLocks()
  private letOthersIn: (() => void) | undefined

  /** @param name `indexedDbStorage()` hears the channel of this name too. */
  constructor(
    private readonly name: string,
    private readonly listener: Listener,
  ) {}

  private hear(message: unknown): void {
    if (message === 'batch' || message === 'rewrite') return this.giveWay(message)
    if (isObject(message)) return this.listener.onTold(message as Vector)
    this.listener.onWrite()
    if (message === REWRITTEN || this.givingWay?.purpose === 'batch') this.stopGivingWay()
  }

  private giveWay(purpose: Purpose): void {
    if (this.rewrites || (this.givingWay && purpose === 'batch')) return
    this.stopGivingWay()
    this.givingWay = { purpose, cancelTimer: startTimer(() => this.stopGivingWay(), GIVE_WAY_MS[purpose], false) }
    this.way.set(true)
  }

  private stopGivingWay(): void {
    this.givingWay = void this.givingWay?.cancelTimer()
    this.way.set(false)
  }

  /** Resolves when no other tab is waiting to write. */
  async wayIsFree(): Promise<void> {
    await this.way.busy
    while (this.givingWay?.purpose === 'rewrite') await this.way.busy
  }

  /** Runs a write of the whole save. Two tabs that both have one to make must not wait for each other. */
  async rewriting(write: () => Promise<void>): Promise<void> {
    this.rewrites++
    this.stopGivingWay()
    await write().finally(() => this.rewrites--)
  }

  /**
   * Runs a job that two tabs should not both do. No commit waits for such a lock, so a frozen tab that holds one only
   * puts off that job. Without Web Locks, or where they are denied, it just runs.
   */
  async exclusively(jobName: string, job: () => Promise<void>): Promise<void> {
    let running: Promise<void> | undefined
    await this.locks?.request(`${this.name} ${jobName}`, () => (running = job())).catch(() => {})
    return running ?? job()
  }

  /**
   * A tab on `indexedDbStorage()` heeds no message, but it waits for its lock. This takes that lock for the next
   * rewrite, and resolves once it has it, or has waited long enough.
   */
  keepOutOthers(): Promise<void> {
    this.letOthersIn?.()
    return new Promise((onHeld) => {
      const over = new Promise<void>((end) => startTimer((this.letOthersIn = end), GIVE_WAY_MS.rewrite, false))
      startTimer(onHeld, GIVE_WAY_MS.batch, true)
      this.locks?.request(this.name, () => (onHeld(), over)).catch(() => {})
    })
  }

  readonly announceWrite = () => this.channel.send(null)
  readonly announceRewrite = () => (this.letOthersIn?.(), this.channel.send(REWRITTEN))
  /** For reports that the log can't be told of, since it has gone or is a newer release's. */
  readonly announceTold = (told: Vector) => this.channel.send(told)
  /** For a tab that another has got ahead of. */
  readonly askForWay = (purpose: Purpose) => this.channel.send(purpose)
  readonly close = () => this.channel.close()
}
