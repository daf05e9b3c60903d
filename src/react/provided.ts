import { requireArgument } from '../errors.js'
import { soon } from '../platform.js'
import { holdingReports } from '../reports.js'
import { isObject } from '../value/kind.js'
import type { AnyGuarded, Disposables } from './types.js'
import { skipsHiddenCleanup } from './versions.js'

/** A Provider's store, with its add-ons for as long as that is mounted. */
export class Provided {
  readonly store: AnyGuarded & { settled?(): Promise<void> }
  private readonly attach: (() => Disposables) | undefined
  private addOns: Disposables | undefined
  /** What attaching has reported. The app's callback may set state, which it can't in a render or an insertion effect. */
  private readonly reports: (() => void)[] = []
  private hasMounted = false
  private isMounted = false
  /** Whether the Provider's passive effects, and so its children's, have yet to be cleaned up. */
  private isActive = false

  constructor(store: AnyGuarded, attach?: () => Disposables) {
    this.store = store
    this.attach = attach
  }

  /** Nothing before the mount: a child that suspended on one would keep the Provider from ever mounting. */
  readonly getAddOns = () => (this.hasMounted ? this.addOns : undefined)

  /**
   * For a render, so that the children's first one has the save. React never says that it has thrown a render away. So unless
   * this one mounts at once, the add-ons go again before they can do anything asynchronous, and `mount` attaches new ones.
   */
  prepare(): void {
    if (!this.attach || this.addOns) return
    soon(() => this.isMounted || this.dispose())
    this.attachOnce()
  }

  /** For an insertion effect. Hot reloading runs that again, and then the add-ons stay. */
  mount(): () => void {
    this.isMounted = this.hasMounted = true
    this.attachOnce()
    return () => this.unmount()
  }

  /** For a passive effect. */
  activate(): () => void {
    this.isActive = true
    this.deliverReports()
    return () => {
      this.isActive = false
      if (skipsHiddenCleanup()) soon(() => this.isActive || this.unmount())
      else void this.disposeWhenDone()
    }
  }

  private attachOnce(): void {
    if (this.attach) this.addOns ??= checked(holdingReports(this.reports, this.attach))
  }

  private deliverReports(): void {
    for (const report of this.reports.splice(0)) report()
  }

  private unmount(): void {
    this.isMounted = false
    void this.disposeWhenDone()
  }

  /** The children may still write as they unmount, and a form's commit may be waiting for its storage. */
  private async disposeWhenDone(): Promise<void> {
    if (this.isMounted || this.isActive || !this.addOns) return
    await Promise.resolve()
    await this.store.settled?.()
    if (!this.isMounted) this.dispose()
  }

  private dispose(): void {
    const { addOns = {} } = this
    this.addOns = undefined
    for (const addOn of Object.values(addOns)) addOn.dispose()
    this.deliverReports()
  }
}

function checked(addOns: Disposables): Disposables {
  requireArgument(
    isObject(addOns) && Object.values(addOns).every((addOn) => typeof addOn?.dispose === 'function'),
    'The function that attaches add-ons must give them by name, as in (store) => ({ saved: persist(store, options) }).',
  )
  return addOns
}
