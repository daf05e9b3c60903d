import type { Patch } from '../types.js'

/**
 * One commit in the chain that open transactions merge against. Links point forwards and the store holds only the
 * last, so a commit is forgotten as soon as no transaction that began before it is open.
 */
export class Link {
  readonly version: number
  readonly patches: readonly Patch[]
  next: Link | undefined = undefined

  constructor(version = 0, patches: readonly Patch[] = []) {
    this.version = version
    this.patches = patches
  }

  /** Gives the new end of the chain. */
  append(patches: readonly Patch[]): Link {
    return (this.next = new Link(this.version + 1, patches))
  }
}
