import type { DraftNode } from '../draft/node.js'
import { type Delta, RootDraft } from '../draft/root.js'
import { Scope } from '../draft/scope.js'
import { current } from '../draft/snapshot.js'
import type { Path } from '../types.js'
import { type Fields, readPath } from '../value/container.js'
import { Baseline, type SealedEdits } from './baseline.js'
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
  /** The last commit before the drafts were made. */
  private readonly since: Link
  /** Most transactions meet no other commit, and never need it. */
  private madeBaseline: Baseline | undefined = undefined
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

  get baseline(): Baseline {
    return (this.madeBaseline ??= new Baseline(this.engine, this.root, this.since))
  }

  /** The state that the edits count from. */
  get baseState(): unknown {
    return this.madeBaseline ? this.madeBaseline.state : this.root.base
  }

  /** How often the drafts have taken in others' changes. */
  get intakes(): number {
    return this.madeBaseline?.intakes ?? 0
  }

  seal(isFinal: boolean): SealedEdits {
    return (this.madeBaseline ?? this.root).seal(isFinal)
  }

  /** For a transaction that joins: borrows its paths, and brings the drafts up to date there. */
  extend(paths: readonly Path[]): void {
    const { engine, ticket, root } = this
    const added = paths.filter((path) => !ticket.borrowed.covers(path))
    if (added.length && !ticket.optimistic) engine.borrows.requireFree(added, ticket)
    const isBehind = this.since.next !== undefined
    for (const name of engine.names ?? []) {
      if (!paths.some((path) => !path.length || path[0] === name) || root.node.isTouched(name)) continue
      // A path inside the slice may name a row, which has to be followed.
      const hasPathInside = ticket.paths.some((held) => held.length > 1 && held[0] === name)
      if (!hasPathInside && (isBehind || !Object.hasOwn(root.node.base, name))) this.baseline.renewSlice(name)
    }
    if (added.length) engine.borrows.extend(ticket, added)
    if (isBehind) for (const path of paths) this.baseline.catchUp(path)
  }

  /** The snapshot that a call which joined would see at a path: the latest commit, with this transaction's edits. */
  readLatest(path: Path): unknown {
    const { engine, root } = this
    const { names, state } = engine
    if (!root.node.dirty || (names && path.length && !root.node.isTouched(path[0]))) return readPath(state, path)
    if (names && !path.length)
      return Object.freeze(Object.fromEntries(names.map((name) => [name, this.readLatest([name])])))
    return this.since.next ? this.baseline.readLatest(path) : current(root.read(path))
  }

  /** The node of an edited value, if its draft is what `readLatest` would make a snapshot of. */
  editedNode(path: Path): DraftNode | undefined {
    const node = this.since.next ? undefined : this.root.existingNode(path)
    return node?.dirty ? node : undefined
  }

  /** The edits so far, for the log. A draft that can't be sealed has none to show. */
  describeEdits(): (Delta & { slices: string[] }) | undefined {
    try {
      const delta = this.seal(false)
      return { ...delta, slices: this.engine.slicesOf(delta.patches) }
    } catch {
      return undefined
    }
  }
}
