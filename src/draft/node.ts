import { type Gap, addSplice } from '../patch/align.js'
import { type Fields, hasKey, inspectKeys, markIrregular, readKey, shallowCopy, writeKey } from '../value/container.js'
import { type Kind, isCollection, isObject, kindOf, markAsRoot } from '../value/kind.js'
import { INSPECT } from '../value/printing.js'
import { createArrayDraft } from './array-draft.js'
import { createCollectionDraft } from './collection-draft.js'
import { createBytesDraft, createDateDraft } from './leaf-draft.js'
import { nodeOf } from './marker.js'
import { createObjectDraft } from './object-draft.js'
import { rememberOriginal, requireChildrenInPlace } from './originals.js'
import { type Scope, freezesSlice } from './scope.js'
import { describeDraft, snapshotOf } from './snapshot.js'

export const NO_KEY: unique symbol = Symbol()

export type Lane = (DraftNode | undefined)[]

export type NodeState = Pick<
  DraftNode,
  'copy' | 'firstKey' | 'firstChild' | 'moreChildren' | 'lane' | 'gaps' | 'splicedFrom' | 'reordered'
> & { readonly undoCount: number }

/**
 * The bookkeeping behind one draft.
 *
 * `copy` holds plain values alone. Where a child has a draft, the copy holds the child's base and the child is
 * filed beside it, under the same key. So native methods work on a copy, and sealing visits touched keys alone.
 */
export class DraftNode {
  readonly scope: Scope
  readonly parent: DraftNode | undefined
  readonly kind: Kind
  /** The base came from the caller, not from a snapshot: it may hold drafts, and has yet to be checked and frozen. */
  readonly isNew: boolean
  /** Whether the snapshots of its slice are frozen. */
  readonly freezes: boolean
  base: object
  copy: object | undefined = undefined
  /** It, or something below it, may have been written. */
  dirty = false
  /** Keys or elements may have changed places, so the touched keys alone don't describe the change. */
  reordered = false
  /** Its children are slices, where a class instance is drafted without a marker. */
  holdsSlices = false
  /** The committed value, once there is one. */
  sealed: object | undefined = undefined
  // Most drafts touch one key, which is kept inline to save a Map. A key that was written may have no child.
  firstKey: unknown = NO_KEY
  firstChild: DraftNode | undefined = undefined
  moreChildren: Map<unknown, DraftNode | undefined> | undefined = undefined
  /** Once an array's elements have moved, its children are here instead, and move in step with the copy. */
  lane: Lane | undefined = undefined
  /** Until there is a lane: where an array's elements were inserted and removed, so that no comparison has to find out. */
  gaps: Gap[] | undefined = undefined
  /** The lowest index at which elements were inserted or removed. */
  splicedFrom = -1
  removals = 0
  hasNewKeys = false
  private handle: object | undefined = undefined
  /** Takes back the writes to `moreChildren` since the first savepoint. A copy for each would make many joined calls quadratic. */
  private undos: (() => void)[] | undefined = undefined

  constructor(scope: Scope, parent: DraftNode | undefined, base: object, kind: Kind, isNew: boolean, key?: unknown) {
    this.scope = scope
    this.parent = parent
    this.kind = kind
    this.isNew = isNew
    this.freezes = parent?.holdsSlices ? freezesSlice(scope.settings, key) : (parent?.freezes ?? scope.settings.freeze)
    this.base = base
  }

  /** What the user holds. */
  get draft(): object {
    return (this.handle ??= this.createDraft())
  }

  get source(): object {
    return this.copy ?? this.base
  }

  private createDraft(): object {
    switch (this.kind) {
      case 'object':
        if (this.isNew) inspectKeys(this.base)
        return createObjectDraft(this)
      case 'array':
        return createArrayDraft(this)
      case 'date':
        return createDateDraft(this)
      case 'bytes':
        return createBytesDraft(this)
      default:
        return createCollectionDraft(this)
    }
  }

  childAt(key: unknown): DraftNode | undefined {
    if (this.lane) return this.lane[key as number]
    if (this.firstChild === undefined && this.moreChildren === undefined) return undefined
    return key === this.firstKey ? this.firstChild : this.moreChildren?.get(key)
  }

  forEachChild(visit: (child: DraftNode, key: unknown) => void): void {
    const visitIfAny = (child: DraftNode | undefined, key: unknown) => child && visit(child, key)
    if (this.lane) return this.lane.forEach(visitIfAny)
    visitIfAny(this.firstChild, this.firstKey)
    this.moreChildren?.forEach(visitIfAny)
  }

  isTouched(key: unknown): boolean {
    return key === this.firstKey || this.moreChildren?.has(key) === true
  }

  touch(key: unknown, child: DraftNode | undefined): void {
    if (this.lane) {
      this.lane[key as number] = child
    } else if (this.firstKey === NO_KEY ? !Number.isNaN(key) && !this.moreChildren : key === this.firstKey) {
      this.firstKey = key
      this.firstChild = child
    } else {
      const children = (this.moreChildren ??= new Map())
      this.undos?.push(undoOfWrite(children, key))
      children.set(key, child)
    }
  }

  /** The node for `value`, which was read from `source` at `key`. */
  childFor(key: unknown, value: unknown): DraftNode | undefined {
    if (!isObject(value)) return undefined
    const known = this.childAt(key)
    if (known !== undefined && known.base === value) return known
    if (known?.dirty && this.isNew && !this.copy) requireChildrenInPlace(this)
    const wrapped = this.isNew ? nodeOf(value) : undefined
    if (wrapped?.scope === this.scope) return wrapped
    const base = wrapped ? snapshotOf(wrapped) : value
    const kind = kindOf(base)
    if (!kind) return undefined
    if (wrapped) writeKey(this.kind, this.edit(), key, base)
    const child = new DraftNode(this.scope, this, base, kind, this.isNew, key)
    this.touch(key, child)
    this.scope.frames?.at(-1)?.births.push([child, key])
    return child
  }

  draftFor(key: unknown, value: unknown): unknown {
    return this.childFor(key, value)?.draft ?? value
  }

  /** Gives the copy, ready to be written to. */
  edit(): object {
    const { scope } = this
    scope.assertOpen()
    scope.writes++
    if (scope.frames) this.save()
    const copy = this.copy ?? this.makeCopy()
    this.markDirty()
    return copy
  }

  makeCopy(): object {
    if (this.isNew) rememberOriginal(this)
    const copy = (this.copy = shallowCopy(this.kind, this.base))
    this.scope.announceCopy(this)
    return copy
  }

  markDirty(): void {
    this.dirty = true
    for (let node = this.parent; node && !node.dirty; node = node.parent) node.dirty = true
  }

  /** The node for a value that the user puts in. */
  adopt(value: unknown, key?: unknown): DraftNode | undefined {
    if (!isObject(value)) return undefined
    const node = nodeOf(value)
    if (node?.scope === this.scope) return node
    const base = node ? snapshotOf(node) : value
    if (this.holdsSlices) markAsRoot(base)
    const kind = kindOf(base)
    return kind && new DraftNode(this.scope, this, base, kind, !this.scope.isTakingSnapshots, key)
  }

  put(key: unknown, value: unknown): void {
    const child = this.adopt(value, key)
    const copy = this.edit()
    // A key that comes back after its deletion moves to the end, and a new key that is an object has to be sealed.
    const needsFullComparison = isObject(key) || (this.removals > 0 && this.kind !== 'array' && this.isTouched(key))
    if (needsFullComparison && !hasKey(this.kind, copy, key)) this.reordered = true
    if (typeof key === 'symbol') markIrregular(copy)
    if (this.kind === 'array') this.growTo((key as number) + 1)
    writeKey(this.kind, copy, key, child ? child.base : value)
    this.touch(key, child)
  }

  /** Notes that an array is about to get this long, if it is shorter. */
  growTo(length: number): void {
    const end = (this.copy as unknown[]).length
    if (length > end && !this.lane) addSplice((this.gaps ??= []), end, 0, length - end)
  }

  remove(key: unknown): boolean {
    const copy = this.edit()
    const wasThere = isCollection(this.kind)
      ? (copy as Set<unknown>).delete(key)
      : Object.hasOwn(copy, key as string) && delete (copy as Fields)[key as string]
    if (!wasThere) return false
    this.touch(key, undefined)
    this.removals++
    return true
  }

  /** Remembers the present state for the latest savepoint. */
  save(): void {
    const states = this.scope.frames?.at(-1)?.states
    if (!states || states.has(this)) return
    states.set(this, {
      copy: this.copy && shallowCopy(this.kind, this.copy),
      firstKey: this.firstKey,
      firstChild: this.firstChild,
      moreChildren: this.moreChildren,
      undoCount: (this.undos ??= []).length,
      lane: this.lane?.slice(),
      gaps: this.gaps?.map((gap) => ({ ...gap })),
      splicedFrom: this.splicedFrom,
      reordered: this.reordered,
    })
  }

  restore({ undoCount, ...state }: NodeState): void {
    if (this.kind === 'date' || this.kind === 'bytes') return this.overwriteLeaf(state.copy!)
    for (const undo of this.undos!.splice(undoCount).reverse()) undo()
    Object.assign(this, state)
  }

  /** The user holds the copy of a Date or a typed array, so it is changed in place. */
  overwriteLeaf(value: object): void {
    if (this.kind === 'date') Date.prototype.setTime.call(this.copy, +value)
    else (this.copy as Uint8Array).set(value as Uint8Array)
  }

  /** Files a child again after `restore` forgot it. Elements may have moved since it was read. */
  reattach(child: DraftNode, keyAtBirth: unknown): void {
    const { kind, source } = this
    const isFree = (key: unknown) =>
      hasKey(kind, source, key) && readKey(kind, source, key) === child.base && (this.childAt(key) ?? child) === child
    const key =
      kind !== 'array' || isFree(keyAtBirth) ? keyAtBirth : (source as unknown[]).findIndex((_, at) => isFree(at))
    if (isFree(key)) this.touch(key, child)
  }

  [INSPECT](): unknown {
    // Node finds this method on the proxy's target, but calls it on the proxy.
    return describeDraft(nodeOf(this) ?? this)
  }
}

function undoOfWrite<K, V>(map: Map<K, V>, key: K): () => void {
  const old = map.get(key) as V
  return map.has(key) ? () => map.set(key, old) : () => map.delete(key)
}
