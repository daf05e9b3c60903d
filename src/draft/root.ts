import type { Patch, Path } from '../types.js'
import { type Fields, hasKey, readKey, shallowCopy } from '../value/container.js'
import { isGetter } from '../value/getters.js'
import { nodeOf } from './marker.js'
import { DraftNode } from './node.js'
import type { Scope } from './scope.js'
import { Sealer } from './seal.js'

/** A change from one snapshot to the next. */
export interface Delta {
  readonly next: unknown
  readonly patches: readonly Patch[]
  readonly inversePatches: readonly Patch[]
}

const BOX_KEY = 'value'

/** A draft of a whole state. A lone value sits in a box, so that it can be replaced like any other. */
export class RootDraft {
  readonly node: DraftNode
  private readonly isBoxed: boolean

  constructor(scope: Scope, state: unknown, isBoxed: boolean, isForeign = false) {
    this.isBoxed = isBoxed
    this.node = new DraftNode(scope, undefined, isBoxed ? { value: state } : (state as object), 'object', isForeign)
    this.node.holdsSlices = true
  }

  get base(): unknown {
    return this.isBoxed ? (this.node.base as Fields).value : this.node.base
  }

  /** The keys that lead from `node` to the state. */
  get prefix(): Path {
    return this.isBoxed ? [BOX_KEY] : []
  }

  /** The last key of a path, as its parent's node files it. */
  keyOf(parent: DraftNode, path: Path): unknown {
    return path.length ? keyIn(parent, path[path.length - 1]) : BOX_KEY
  }

  /** The node of the container that holds `path`, if there is one. */
  parentOf(path: Path): DraftNode | undefined {
    let node: DraftNode | undefined = this.node
    for (let depth = this.isBoxed ? -1 : 0; node && depth < path.length - 1; depth++) {
      node = childOf(node, depth < 0 ? BOX_KEY : keyIn(node, path[depth]))
    }
    return node?.kind === 'date' ? undefined : node
  }

  /** The node at a path, if a draft of it has been made. */
  existingNode(path: Path): DraftNode | undefined {
    return [...this.prefix, ...path].reduce<DraftNode | undefined>(
      (node, key) => node?.childAt(keyIn(node, key)),
      this.node,
    )
  }

  /** The start of a path, up to the first array on it whose elements may have moved. */
  unshiftedPart(path: Path): Path {
    const end = path.findIndex((_, depth) => {
      const node = this.existingNode(path.slice(0, depth))
      return node?.kind === 'array' && (node.isNew || node.reordered || node.splicedFrom >= 0)
    })
    return end < 0 ? path : path.slice(0, end)
  }

  isWhole(path: Path): boolean {
    return !this.isBoxed && path.length === 0
  }

  read(path: Path): unknown {
    if (!path.length)
      return this.isBoxed ? this.node.draftFor(BOX_KEY, (this.node.source as Fields).value) : this.node.draft
    const parent = this.parentOf(path)
    if (!parent) return undefined
    const key = this.keyOf(parent, path)
    const { kind, source } = parent
    if (isGetter(source, key)) return (parent.draft as Fields)[key as string]
    return hasKey(kind, source, key) ? parent.draftFor(key, readKey(kind, source, key)) : undefined
  }

  /** Makes a slice that has not been touched start from a later value, also after a rollback to a savepoint. */
  renewSlice(name: string, latest: unknown): void {
    const { node } = this
    if (Object.hasOwn(node.base, name) && Object.is((node.base as Fields)[name], latest)) return
    node.base = shallowCopy('object', node.base)
    const saved = node.scope.frames?.map((frame) => frame.states.get(node)?.copy) ?? []
    for (const copy of [node.base, node.copy, ...saved]) if (copy) (copy as Fields)[name] = latest
  }

  seal(isFinal: boolean): Delta {
    const { node, base } = this
    if (!node.dirty) return { next: base, patches: [], inversePatches: [] }
    const sealer = new Sealer(node.scope, isFinal)
    let next: unknown
    if (this.isBoxed) {
      sealer.hiddenKeys = sealer.path.push(BOX_KEY)
      next = sealer.update(base, (node.source as Fields).value, node.firstChild, false)
    } else {
      sealer.sealsSlices = true
      next = sealer.build(node.base, node, node.base)
    }
    return {
      next,
      patches: sealer.patches,
      inversePatches: sealer.inverses.length > 1 ? sealer.inverses.reverse() : sealer.inverses,
    }
  }
}

/** A key of a path, as the node files it. */
export function keyIn({ kind }: DraftNode, key: unknown): unknown {
  if (kind === 'object') return typeof key === 'symbol' ? key : String(key)
  return kind === 'array' && typeof key === 'string' && /^(0|[1-9]\d*)$/.test(key) ? +key : key
}

export function childOf(node: DraftNode, key: unknown): DraftNode | undefined {
  const { kind, source } = node
  if (isGetter(source, key)) return nodeOf((node.draft as Fields)[key as string])
  return hasKey(kind, source, key) ? node.childFor(key, readKey(kind, source, key)) : undefined
}
