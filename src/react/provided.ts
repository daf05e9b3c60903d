import { requireArgument } from '../errors.js'
import { isObject } from '../value/kind.js'
import type { AnyGuarded, Disposables } from './types.js'

/** A Provider's store, with its add-ons for as long as that is mounted. */
export class Provided {
  readonly store: AnyGuarded & { settled?(): Promise<void> }
  private readonly attach: (() => Disposables) | undefined
  private addOns: Disposables | undefined
  private isMounted = false
  /** Whether the Provider's passive effects, and so its children's, have yet to be cleaned up. */
  private isActive = false

  constructor(store: AnyGuarded, attach?: () => Disposables) {
    this.store = store
    this.attach = attach
  }

  readonly getAddOns = () => this.addOns

  /** For an insertion effect. Hot reloading runs that again, and then the add-ons stay. */
  mount(): () => void {
    this.isMounted = true
    if (this.attach) this.addOns ??= checked(this.attach())
    return () => {
      this.isMounted = false
      void this.disposeWhenDone()
    }
  }

  /** For a passive effect. */
  activate(): () => void {
    this.isActive = true
    return () => {
      this.isActive = false
      void this.disposeWhenDone()
    }
  }

  /** The children may still write as they unmount, and a form's commit may be waiting for its storage. */
  private async disposeWhenDone(): Promise<void> {
    if (this.isMounted || this.isActive || !this.addOns) return
    await Promise.resolve()
    await this.store.settled?.()
    const { addOns = {} } = this
    if (this.isMounted) return
    this.addOns = undefined
    for (const addOn of Object.values(addOns)) addOn.dispose()
  }
}

function checked(addOns: Disposables): Disposables {
  requireArgument(
    isObject(addOns) && Object.values(addOns).every((addOn) => typeof addOn?.dispose === 'function'),
    'The function that attaches add-ons must give them by name, as in (store) => ({ saved: persist(store, options) }).',
  )
  return addOns
}
