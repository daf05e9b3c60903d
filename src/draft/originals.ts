// A draft of a new object never writes to that object, which may be a shared constant: it writes to a copy. From then
// on, what the caller writes to the object itself would be lost, so that is looked for, and refused.
import { UnsupportedValueError, sentences } from '../errors.js'
import { hasSameElements } from '../patch/align.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import { inspectKeys, isAccessor, keysOf, needsLocks, readKey, shallowCopy } from '../value/container.js'
import { haveSameRows, isEqual } from '../value/equal.js'
import type { Kind } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import type { DraftNode } from './node.js'
import type { Sealer } from './seal.js'

const canChange = ({ kind, base }: DraftNode) => needsLocks(kind) || !Object.isFrozen(base)

function writtenTwiceError(path: Path | undefined): UnsupportedValueError {
  return new UnsupportedValueError(
    'NOT_DRAFTABLE',
    sentences(
      `A new value${path ? ` at ${formatPath(path)}` : ''} was changed through the draft, and then through your own reference to it, so one of the two changes would be lost.`,
      advice('Once it is in the draft, read it back from there, as in `d.list ??= []; d.list.push(item)`.'),
    ),
    path ?? [],
  )
}

function hasSameContents(kind: Kind, a: object, b: object): boolean {
  if (kind === 'date' || kind === 'bytes') return isEqual(a, b)
  if (kind === 'array') return hasSameElements([...(a as unknown[])], b as unknown[])
  if (kind === 'table') return haveSameRows(a, b, Object.is)
  const keys = kind === 'object' ? inspectKeys(a) : keysOf(kind, a)
  return (
    hasSameElements(keys, keysOf(kind, b)) &&
    keys.every(
      (key) => (kind === 'object' && isAccessor(a, key)) || Object.is(readKey(kind, a, key), readKey(kind, b, key)),
    )
  )
}

/** Throws if the caller has moved an edited child of a new object. Its edits are filed under its old key. */
export function requireChildrenInPlace(node: DraftNode, sealer?: Sealer): void {
  const { kind, base } = node
  if (kind === 'set' || !node.dirty || !canChange(node)) return
  let values: Set<unknown> | undefined
  node.forEachChild((child, key) => {
    if (!child.dirty || readKey(kind, base, key) === child.base) return
    values ??= new Set(keysOf(kind, base).map((each) => readKey(kind, base, each)))
    if (values.has(child.base)) throw writtenTwiceError(sealer?.visiblePath())
  })
}

/** Before a draft of a new object gets its copy. */
export function rememberOriginal(node: DraftNode): void {
  if (!canChange(node)) return
  requireChildrenInPlace(node)
  ;(node.scope.originals ??= new Map()).set(node, shallowCopy(node.kind, node.base))
}

/** Before a draft of a new object is sealed. */
export function requireOneWriter(node: DraftNode, sealer: Sealer): void {
  const { kind, base, copy } = node
  if (!copy) return requireChildrenInPlace(node, sealer)
  const original = node.scope.originals?.get(node)
  if (!original || hasSameContents(kind, base, original)) return
  // A Date or a typed array is copied when it is read, so the draft may not have been written at all.
  const isLeaf = kind === 'date' || kind === 'bytes'
  if (!isLeaf || !isEqual(shallowCopy(kind, copy), original)) throw writtenTwiceError(sealer.visiblePath())
  node.overwriteLeaf(base)
  node.scope.originals!.set(node, shallowCopy(kind, base))
}
