/** A stretch in which two lists differ: `removed` items from `from` in the old one give way to `added` at `at` in the new. */
export interface Gap {
  from: number
  removed: number
  at: number
  added: number
}

const NATIVE_SEARCHES = 16
const REPEATED = -2

/** Searches natively at first, which is quickest for a few edits, then through an index, so that many stay linear. */
function searcher(items: readonly unknown[]): (item: unknown, start: number) => number {
  let searches = 0
  let positions: Map<unknown, number> | undefined
  return (item, start) => {
    if (searches++ < NATIVE_SEARCHES) return items.indexOf(item, start)
    if (!positions) {
      positions = new Map()
      for (let index = 0; index < items.length; index++) {
        positions.set(items[index], positions.has(items[index]) ? REPEATED : index)
      }
    }
    const position = positions.get(item) ?? -1
    return position === REPEATED ? items.indexOf(item, start) : position >= start ? position : -1
  }
}

/**
 * Finds where two lists differ, comparing by identity. Exact for one edit, and greedy for several.
 * @param firstEdit Where the first edit is known to be, which tells equal neighbours apart.
 */
export function align(before: readonly unknown[], after: readonly unknown[], firstEdit = Infinity): Gap[] {
  let beforeEnd = before.length
  let afterEnd = after.length
  let from = 0
  const headLimit = Math.min(beforeEnd, afterEnd, firstEdit)
  while (from < headLimit && before[from] === after[from]) from++
  while (beforeEnd > from && afterEnd > from && before[beforeEnd - 1] === after[afterEnd - 1]) {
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
      if (before[from] === after[at]) {
        from++
        at++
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
