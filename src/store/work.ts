import { type Delta, RootDraft } from '../draft/root.js'
import { Scope } from '../draft/scope.js'
import type { Patch, Path } from '../types.js'
import type { Fields } from '../value/container.js'
import { startsWith } from '../value/path.js'
import type { Link } from './chain.js'
import type { Engine } from './engine.js'
import type { JoinedHandle } from './joined.js'
import type { Ticket } from './ticket.js'

/** The drafts of one transaction, shared by those that join it. The store never holds this. */
export class Work {
  readonly engine: Engine
  readonly ticket: Ticket
  readonly scope: Scope
  readonly root: RootDraft
  /** The last commit that the drafts have seen. */
  private readonly since: Link
  /** Slices that were joined later have seen more. */
  private joinedAt: Map<unknown, number> | undefined = undefined
  /** The joined transactions that are still open. */
  joined: JoinedHandle[] | undefined = undefined

  /** @param names The slices that the draft of the root shows, if not all. */
  constructor(engine: Engine, ticket: Ticket, names?: readonly string[]) {
    this.engine = engine
    this.ticket = ticket
    this.scope = new Scope(ticket, engine.draftSettings)
    this.since = engine.head
    const state = engine.state as Fields
    const shown = names ? Object.fromEntries(names.map((name) => [name, state[name]])) : state
    this.root = new RootDraft(this.scope, shown, !engine.names)
  }

  /** What the watchdog waits to see collected. Every draft leads to it. */
  get lifeline(): object {
    return this.scope
  }

  addJoined(handle: JoinedHandle): void {
    ;(this.joined ??= []).push(handle)
  }

  removeJoined(handle: JoinedHandle): void {
    this.joined!.splice(this.joined!.indexOf(handle), 1)
  }

  /** Borrows more for a transaction that joins. A slice that is new to this one is seen as it is now. */
  extend(paths: readonly Path[]): void {
    const { engine, ticket } = this
    const added = paths.filter((path) => !ticket.paths.some((held) => startsWith(path, held)))
    if (!added.length) return
    if (!ticket.optimistic) engine.borrows.requireFree(added, ticket)
    for (const name of engine.names ?? []) {
      const isWanted = added.some((path) => !path.length || path[0] === name)
      if (isWanted && !this.root.node.isTouched(name)) this.refresh(name)
    }
    engine.borrows.extend(ticket, added)
  }

  private refresh(name: string): void {
    ;(this.joinedAt ??= new Map()).set(name, this.engine.head.version)
    this.root.rebaseSlice(name, (this.engine.state as Fields)[name])
  }

  /** What others have committed that the drafts have not seen. */
  unseenPatches(): Patch[] | undefined {
    let unseen: Patch[] | undefined
    for (let link = this.since.next; link; link = link.next) {
      for (const patch of link.patches) {
        if (link.version > (this.joinedAt?.get(patch.path[0]) ?? 0)) (unseen ??= []).push(patch)
      }
    }
    return unseen
  }

  /** The edits so far, for the log. A draft that can't be sealed has none to show. */
  describeEdits(): (Delta & { slices: string[] }) | undefined {
    try {
      const delta = this.root.seal(false)
      return { ...delta, slices: this.engine.slicesOf(delta.patches) }
    } catch {
      return undefined
    }
  }
}
