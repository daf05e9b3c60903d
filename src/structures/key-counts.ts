import { changedKeys } from '../patch/changed-keys.js'
import type { SliceChange } from '../store/internal.js'
import type { Patch, Path } from '../types.js'
import { isEqual } from '../value/equal.js'

/** How a commit would change the counts. */
interface Tally {
  readonly changes: Map<unknown, number>
  /** The array that it comes to, once that is known. */
  items?: readonly unknown[]
}

/** How often each key is in a UniqueVec. With that, a commit needs the keys of its own items alone. */
export class KeyCounts {
  private readonly keyOf: (item: unknown, index: number) => unknown
  /** Whether items with the same key may still differ. */
  private readonly mayShareKeys: boolean
  private counts = new Map<unknown, number>()
  /** The array that `counts` is of. */
  private counted: readonly unknown[] | undefined = undefined
  /** Of the last commit that was tried. It counts once the next one shows that it went through. */
  private tally: Tally | undefined = undefined

  constructor(keyOf: (item: unknown, index: number) => unknown, mayShareKeys: boolean) {
    this.keyOf = keyOf
    this.mayShareKeys = mayShareKeys
  }

  /** The patches of a commit, with its duplicates dropped. Gives nothing if all items have to be compared. */
  withoutDuplicates(
    items: readonly unknown[],
    { previous, patches, inversePatches, prefix }: SliceChange,
  ): readonly Patch[] | undefined {
    const { tally: last } = this
    this.tally = undefined
    const before = previous as readonly unknown[]
    const [changed, gone] = [patches, inversePatches].map(
      (list) => changedKeys(list, prefix) as Set<number> | undefined,
    )
    if (!changed || !gone) return undefined
    this.catchUp(before, last)

    const changes = new Map<unknown, number>()
    for (const index of gone) addTo(changes, this.keyOf(before[index], index), -1)
    const repeated = new Set<unknown>()
    const late: number[] = []
    for (const index of [...changed].sort((a, b) => a - b)) {
      const key = this.keyOf(items[index], index)
      const isRepeat = (this.counts.get(key) ?? 0) + (changes.get(key) ?? 0) > 0
      if (isRepeat) repeated.add(key)
      if (isRepeat) late.push(index)
      else addTo(changes, key, 1)
    }
    if (late.length && this.mayShareKeys) return undefined
    this.tally = { changes }
    if (!late.length) return patches
    // Where they were all appended, they are the later ones. If not, their twins have to be found.
    const areLast = [...changed].every((index) => index >= items.length - changed.size)
    return withRemovals(patches, prefix, areLast ? late : this.findLater(items, repeated))
  }

  /** Notes the array that the last result of `withoutDuplicates` has led to. */
  expect(items: readonly unknown[]): void {
    if (this.tally) this.tally.items ??= items
  }

  /** For a commit that is repaired in another way. */
  forgetAttempt(): void {
    this.tally = undefined
  }

  private catchUp(committed: readonly unknown[], last: Tally | undefined): void {
    if (committed === this.counted) return
    this.counted = undefined
    if (committed === last?.items) {
      for (const [key, change] of last.changes) if (!addTo(this.counts, key, change)) this.counts.delete(key)
    } else {
      this.counts = new Map()
      committed.forEach((item, index) => addTo(this.counts, this.keyOf(item, index), 1))
    }
    this.counted = committed
  }

  /** The indices of the items that have one of these keys, and are not the first to. */
  private findLater(items: readonly unknown[], keys: ReadonlySet<unknown>): number[] {
    const met = new Set<unknown>()
    const later: number[] = []
    items.forEach((item, index) => {
      const key = this.keyOf(item, index)
      if (keys.has(key) && met.size === met.add(key).size) later.push(index)
    })
    return later
  }
}

function addTo(counts: Map<unknown, number>, key: unknown, change: number): number {
  const count = (counts.get(key) ?? 0) + change
  counts.set(key, count)
  return count
}

/** @param indices In rising order. An item that the last patch adds is not added at all, which may leave nothing to copy. */
function withRemovals(patches: readonly Patch[], prefix: Path, indices: readonly number[]): Patch[] {
  const repaired = [...patches]
  for (const index of [...indices].reverse()) {
    const path = [...prefix, index]
    const last = repaired.at(-1)
    if (last?.op === 'add' && isEqual(last.path, path)) repaired.pop()
    else repaired.push({ op: 'remove', path })
  }
  return repaired
}
