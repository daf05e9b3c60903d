import type { Reversible } from '../patch/patch.js'
import type { Patch } from '../types.js'
import type { Commit } from './api.js'

/**
 * One commit in the chain that open transactions merge against. Links point forwards and the store holds only the
 * last, so a commit is forgotten as soon as no transaction that began before it is open.
 */
export class Link implements Reversible {
  readonly version: number
  readonly patches: readonly Patch[]
  readonly inversePatches: readonly Patch[]
  readonly holdsCopies: boolean
  next: Link | undefined = undefined

  constructor(version = 0, commit?: Commit) {
    this.version = version
    this.patches = commit?.patches ?? []
    this.inversePatches = commit?.inversePatches ?? []
    this.holdsCopies = commit?.origin === 'remote'
  }

  /** Gives the new end of the chain. */
  append(commit: Commit): Link {
    return (this.next = new Link(this.version + 1, commit))
  }
}
