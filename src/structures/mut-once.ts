import { AccessError } from '../errors.js'
import { MutGuard, type MutGuardOptions, type Transaction, type TransactionOptions } from '../index.js'
import type { Snapshot } from '../types.js'

/**
 * A value that can be changed any number of times until it is first read, and never after.
 * @example
 * const total = new MutOnce(0)
 * const tx = total.getMut()
 * tx.draft += 2
 * tx.commit()
 * total.getRef() // 2, for good
 */
export class MutOnce<T> {
  private guarded: MutGuard<T> | undefined
  private wasRead = false

  constructor(value: T, options: NoInfer<MutGuardOptions<T>> = {}) {
    this.guarded = new MutGuard(value, options)
  }

  /** With a tag of its own it stays opaque inside a store's state, and is never frozen. */
  get [Symbol.toStringTag](): string {
    return 'MutOnce'
  }

  /** Whether `getRef()` has fixed the value. */
  get isFixed(): boolean {
    return this.wasRead
  }

  /** Opens a transaction on the value. */
  getMut({
    label = 'getMut',
    timeoutMs,
    signal,
  }: Pick<TransactionOptions, 'label' | 'timeoutMs' | 'signal'> = {}): Transaction<T> {
    const guarded = this.requireValue()
    if (this.wasRead)
      throw new AccessError(
        'ALREADY_FIXED',
        'This MutOnce was fixed by getRef(), for good. Ask isFixed before getMut().',
      )
    requireClosed(guarded, 'BEING_WRITTEN', 'open a second')
    return guarded.guard({ label, timeoutMs, signal })
  }

  /** Gives the value, and fixes it for good. */
  getRef(): Snapshot<T> {
    const guarded = this.requireValue()
    requireClosed(guarded, 'STILL_OPEN', 'fix its value')
    this.wasRead = true
    return guarded.value
  }

  /** Takes the value out, fixed or not. The cell can't be used afterwards. */
  intoInner(): Snapshot<T> {
    const guarded = this.requireValue()
    requireClosed(guarded, 'STILL_OPEN', 'give up its value')
    this.guarded = undefined
    return guarded.value
  }

  private requireValue(): MutGuard<T> {
    if (this.guarded) return this.guarded
    throw new AccessError('CONSUMED', 'This MutOnce gave up its value to intoInner(). Use what that returned.')
  }
}

function requireClosed<T>(guarded: MutGuard<T>, code: AccessError['code'], wish: string): void {
  const [open] = guarded.openTransactions()
  if (!open) return
  const where = open.stack ? `\nIt was opened:\n${open.stack}` : ''
  throw new AccessError(
    code,
    `This MutOnce has an open transaction, "${open.label}", so it can't ${wish}. Commit that or roll it back first.${where}`,
  )
}
