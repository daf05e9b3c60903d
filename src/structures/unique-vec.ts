import { current } from '../draft/snapshot.js'
import { requireArgument, sentences } from '../errors.js'
import { MutGuard, type MutGuardOptions } from '../index.js'
import { advice } from '../platform.js'
import type { Snapshot } from '../types.js'
import { isObject } from '../value/kind.js'
import { KeyCounts } from './key-counts.js'
import { checkListArguments, invalidItems, listRepair } from './list-rules.js'

export interface UniqueVecOptions<T> extends MutGuardOptions<T[]> {
  /** Items with the same key are duplicates. It gives a primitive, such as an id. */
  key?: ((item: Snapshot<T>) => string | number | bigint | boolean | symbol | null) | undefined
  /** For items that have no key. Beside `key`, it is asked only about items whose keys are the same. */
  equals?: ((a: Snapshot<T>, b: Snapshot<T>) => boolean) | undefined
}

type Sameness<T> = Pick<UniqueVecOptions<T>, 'key' | 'equals'>

/**
 * An ordered list without duplicates. They are dropped at each commit, and the first stays.
 * @example
 * const tags = new UniqueVec(['a', 'b'])
 * tags.auto.push('a', 'c') // ['a', 'b', 'c']
 */
export class UniqueVec<T> extends MutGuard<T[]> {
  constructor(items: Iterable<T> = [], options: NoInfer<UniqueVecOptions<T>> = {}) {
    checkListArguments('UniqueVec', items, options)
    const { key, equals, repair, ...rest } = options
    requireArgument(
      [key, equals].every((option) => option === undefined || typeof option === 'function'),
      'The key and equals options of a UniqueVec must be functions, as in { key: (item) => item.id }.',
    )
    let committed = (): readonly unknown[] => []
    const counts = new KeyCounts((item, index) => keyOf<T>(item as Snapshot<T>, index, { key, equals }), !!equals)
    const dropDuplicates = (draft: T[]) => {
      counts.forgetAttempt()
      removeAll(draft, findDuplicates(current(draft) as readonly Snapshot<T>[], committed(), { key, equals }))
    }
    const { finish } = rest
    super([...items], {
      ...rest,
      repair: listRepair('UniqueVec', repair, dropDuplicates, (next, change) =>
        counts.withoutDuplicates(next as unknown[], change),
      ),
      finish(next, context) {
        counts.expect(next)
        return finish?.call(this, next, context)
      },
    })
    committed = () => this.value
  }
}

function keyOf<T>(item: Snapshot<T>, index: number, { key, equals }: Sameness<T>): unknown {
  if (!key) {
    if (equals) return undefined
    if (!isObject(item)) return item
    throw invalidItems('A UniqueVec of objects needs a key or an equals option, to tell which are the same.', [index])
  }
  const found: unknown = key(item)
  // Missing keys would all be the same, and objects would all differ.
  if (found !== undefined && !isObject(found)) return found
  const kind = found ? 'an object' : 'undefined'
  throw invalidItems(
    sentences(`The key of this item is ${kind}.`, advice('A UniqueVec needs a primitive, such as an id.')),
    [index],
  )
}

/** The indices of the items that repeat an earlier one, in rising order. */
function findDuplicates<T>(
  items: readonly Snapshot<T>[],
  committed: readonly unknown[],
  sameness: Sameness<T>,
): number[] {
  const { equals } = sameness
  const isRepeat = equals ? repeatsByEquals<Snapshot<T>>(equals, committed) : repeatsByKey()
  const duplicates: number[] = []
  for (let index = 0; index < items.length; index++) {
    const item = items[index] as Snapshot<T>
    if (isRepeat(keyOf<T>(item, index, sameness), item)) duplicates.push(index)
  }
  return duplicates
}

function repeatsByKey(): (key: unknown) => boolean {
  const keys = new Set()
  return (key) => keys.size === keys.add(key).size
}

/** Committed items are known to differ from each other, so only pairs with a new or changed item are compared. */
function repeatsByEquals<V>(equals: (a: V, b: V) => boolean, committed: readonly unknown[]) {
  const unchanged = new Set(committed)
  const groups = new Map<unknown, { all: V[]; changed: V[] }>()
  return (key: unknown, item: V): boolean => {
    let group = groups.get(key)
    if (!group) groups.set(key, (group = { all: [], changed: [] }))
    const isUnchanged = unchanged.delete(item)
    if ((isUnchanged ? group.changed : group.all).some((earlier) => equals(earlier, item))) return true
    group.all.push(item)
    if (!isUnchanged) group.changed.push(item)
    return false
  }
}

/** Each splice is a pass over the array, so past this many the items are closed up in one. */
const MOST_SPLICES = 16

function removeAll(draft: unknown[], indices: number[]): void {
  if (indices.length <= MOST_SPLICES) {
    for (const index of indices.reverse()) draft.splice(index, 1)
    return
  }
  const dropped = new Set(indices)
  let kept = indices[0]!
  for (let index = kept; index < draft.length; index++) if (!dropped.has(index)) draft[kept++] = draft[index]
  draft.length = kept
}
