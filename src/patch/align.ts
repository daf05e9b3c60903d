/** A stretch in which two lists differ: `removed` items from `from` in the old one give way to `added` at `at` in the new. */
export interface Gap {
  from: number
  removed: number
  at: number
  added: number
}

const NATIVE_SEARCHES = 16

/** `Object.is`, which is slower than `===` on objects, and differs from it for numbers alone. */
const isSame = (a: unknown, b: unknown) => (typeof a === 'number' ? Object.is(a, b) : a === b)

/** How many of the sorted numbers are below `limit`. */
export function countBelow(sorted: readonly number[], limit: number): number {
  let low = 0
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >> 1
    if (sorted[middle]! < limit) low = middle + 1
    else high = middle
  }
  return low
}

/** Searches natively at first, which is quickest for a few edits, then through an index, so that many stay linear. */
export function searcher(items: readonly unknown[]): (item: unknown, start: number) => number {
  let searches = 0
  let positions: Map<unknown, number | number[]> | undefined
  return (item, start) => {
    if (searches++ < NATIVE_SEARCHES) return items.indexOf(item, start)
    const found = (positions ??= positionsOf(items)).get(item) ?? -1
    return typeof found !== 'number' ? (found[countBelow(found, start)] ?? -1) : found >= start ? found : -1
  }
}

/** For each item its index, or its indices if it is repeated. */
function positionsOf(items: readonly unknown[]): Map<unknown, number | number[]> {
  const positions = new Map<unknown, number | number[]>()
  for (let index = 0; index < items.length; index++) {
    const known = positions.get(items[index])
    if (typeof known === 'object') known.push(index)
    else positions.set(items[index], known === undefined ? index : [known, index])
  }
  return positions
}

function sharedRun(
  before: readonly unknown[],
  from: number,
  after: readonly unknown[],
  at: number,
  limit: number,
): number {
  let run = 0
  while (run < limit && isSame(before[from + run], after[at + run])) run++
  return run
}

/**
 * Finds where two lists differ, comparing by identity. Exact for one edit, and greedy for several.
 * @param firstEdit Where the first edit is known to be, which tells equal neighbours apart.
 */
export function align(before: readonly unknown[], after: readonly unknown[], firstEdit = Infinity): Gap[] {
  let beforeEnd = before.length
  let afterEnd = after.length
  let from = sharedRun(before, 0, after, 0, Math.min(beforeEnd, afterEnd, firstEdit))
  while (beforeEnd > from && afterEnd > from && isSame(before[beforeEnd - 1], after[afterEnd - 1])) {
    beforeEnd--
    afterEnd--
  }

  if (from === beforeEnd && from === afterEnd) return []

  const findBefore = searcher(before)
  const findAfter = searcher(after)
  const gaps: Gap[] = []
  let at = from
  while (from < beforeEnd || at < afterEnd) {
    let removed = beforeEnd - from
    let added = afterEnd - at
    if (removed > 0 && added > 0) {
      if (isSame(before[from], after[at])) {
        const run = sharedRun(before, from, after, at, Math.min(removed, added))
        from += run
        at += run
        continue
      }
      const toRemove = findBefore(after[at], from) - from
      const toAdd = findAfter(before[from], at) - at
      const isNew = toRemove <= 0 || toRemove >= removed
      const isGone = toAdd <= 0 || toAdd >= added
      removed = isGone ? 1 : isNew || toAdd < toRemove ? 0 : toRemove
      added = isNew ? 1 : removed > 0 ? 0 : toAdd
    }
    const last = gaps[gaps.length - 1]
    if (last && last.from + last.removed === from && last.at + last.added === at) {
      last.removed += removed
      last.added += added
    } else {
      gaps.push({ from, removed, at, added })
    }
    from += removed
    at += added
  }
  return gaps
}

/** The gaps of two lists when nothing is taken to have moved. */
export function alignByPosition(before: readonly unknown[], after: readonly unknown[]): Gap[] {
  const gaps: Gap[] = []
  const shared = Math.min(before.length, after.length)
  for (let at = 0; at < shared; at++) {
    if (!Object.is(before[at], after[at])) gaps.push({ from: at, removed: 1, at, added: 1 })
  }
  if (before.length !== after.length) {
    gaps.push({ from: shared, removed: before.length - shared, at: shared, added: after.length - shared })
  }
  return gaps
}

/** How many patches the gaps come to. */
export function costOf(gaps: readonly Gap[]): number {
  return gaps.reduce((cost, gap) => cost + Math.max(gap.removed, gap.added), 0)
}

export function hasSameElements(a: readonly unknown[], b: readonly unknown[]): boolean {
  if (a.length !== b.length) return false
  for (let index = 0; index < a.length; index++) if (!isSame(a[index], b[index])) return false
  return true
}

/** Adds one splice to the gaps of those before it, joining the gaps that it meets. */
export function addSplice(gaps: Gap[], start: number, count: number, added: number): void {
  let first = 0
  let offset = 0
  for (let gap; (gap = gaps[first]) && gap.at + gap.added < start; first++) offset += gap.removed - gap.added
  let at = start
  let end = start + count
  let surplus = 0
  let last = first
  for (let gap; (gap = gaps[last]) && gap.at <= start + count; last++) {
    at = Math.min(at, gap.at)
    end = Math.max(end, gap.at + gap.added)
    surplus += gap.removed - gap.added
  }
  for (let later = last; later < gaps.length; later++) gaps[later]!.at += added - count
  gaps.splice(first, last - first, {
    from: at + offset,
    removed: end - at + surplus,
    at,
    added: end - at - count + added,
  })
}
