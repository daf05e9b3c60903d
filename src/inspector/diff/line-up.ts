// Finds the most items that two lists have in the same order. The store's own `align` is greedy, and may find fewer.
import { countBelow } from '../../patch/align.js'

/** The search among repeated items takes time with the square of the edits, so it stops here. */
const MOST_EDITS = 1000

type Pair = readonly [from: number, to: number]

/** For items that occur once in each list: the longest rising run of their old places. */
function amongUnique(before: readonly number[], after: readonly number[]): Pair[] {
  const places = new Map(before.map((item, from) => [item, from]))
  const ends: number[] = []
  const lengths = after.map((item) => {
    const length = countBelow(ends, places.get(item)!)
    ends[length] = places.get(item)!
    return length
  })
  const pairs: Pair[] = []
  for (let to = after.length - 1, wanted = ends.length - 1; wanted >= 0; to--) {
    if (lengths[to] !== wanted) continue
    pairs.push([places.get(after[to]!)!, to])
    wanted--
  }
  return pairs
}

/** Myers's algorithm. `reach[edits][added]` is how far into `before` so many edits get, if so many of them add. */
function amongRepeated(before: readonly number[], after: readonly number[]): Pair[] | undefined {
  const reach: Int32Array[] = []
  const byAdding = (edits: number, added: number) => reach[edits - 1]?.[added - 1] ?? -1
  const byRemoving = (edits: number, added: number) => (reach[edits - 1]?.[added] ?? -1) + 1
  const startOf = (edits: number, added: number) => Math.max(byAdding(edits, added), byRemoving(edits, added))

  function walkBack(edits: number, added: number): Pair[] {
    const pairs: Pair[] = []
    for (; edits >= 0; edits--) {
      const start = startOf(edits, added)
      for (let from = start; from < reach[edits]![added]!; from++) pairs.push([from, from + 2 * added - edits])
      if (start === byAdding(edits, added)) added--
    }
    return pairs
  }

  for (let edits = 0; edits <= MOST_EDITS; edits++) {
    const row = (reach[edits] = new Int32Array(edits + 1))
    for (let added = 0; added <= edits; added++) {
      let from = startOf(edits, added)
      let to = from + 2 * added - edits
      for (; from < before.length && to < after.length && before[from] === after[to]; to++) from++
      row[added] = from
      if (from >= before.length && to >= after.length) return walkBack(edits, added)
    }
  }
  return undefined
}

/** The places of the items that the other list has too. */
function sharedPlaces(items: readonly string[], others: { has(item: string): boolean }, start: number, tail: number) {
  const places: number[] = []
  for (let at = start; at < items.length - tail; at++) if (others.has(items[at]!)) places.push(at)
  return places
}

/**
 * For each item of `after`, its place in `before`, or -1 if it is new or has moved. Gives nothing if items repeat and
 * the edits are too many.
 */
function lineUp(before: readonly string[], after: readonly string[]): number[] | undefined {
  const shortest = Math.min(before.length, after.length)
  let head = 0
  let tail = 0
  while (head < shortest && before[head] === after[head]) head++
  while (tail < shortest - head && before.at(-1 - tail) === after.at(-1 - tail)) tail++

  if (head === before.length && head === after.length) return after.map((_, at) => at)

  // Numbers compare faster than texts.
  const numbers = new Map(before.slice(head, before.length - tail).map((item, at) => [item, at]))
  const froms = sharedPlaces(before, new Set(after.slice(head, after.length - tail)), head, tail)
  const tos = sharedPlaces(after, numbers, head, tail)
  const [olds, news] = [froms.map((at) => numbers.get(before[at]!)!), tos.map((at) => numbers.get(after[at]!)!)]
  const isUnique = olds.length === news.length && new Set(olds).size === olds.length
  const pairs = isUnique ? amongUnique(olds, news) : amongRepeated(olds, news)
  if (!pairs) return undefined

  // Among equal neighbours, an edit in place is the likelier story.
  const inPlace = before.length === after.length ? after.map((item, at) => (item === before[at] ? at : -1)) : undefined
  if (inPlace && inPlace.filter((at) => at >= 0).length >= head + pairs.length + tail) return inPlace

  const shift = before.length - after.length
  const places = after.map((_, at) => (at < head ? at : at >= after.length - tail ? at + shift : -1))
  for (const [from, to] of pairs) places[tos[to]!] = froms[from]!
  return places
}

export const isBlank = (value: unknown) => typeof value === 'string' && !value.trim()

/** `lineUp`, in which spaces and blank lines only fill the gaps: keeping two of them is not worth losing a word. */
export function lineUpPast(blanks: ReadonlySet<string>, before: readonly string[], after: readonly string[]) {
  if (!blanks.size) return lineUp(before, after)
  const isSolid = { has: (item: string) => !blanks.has(item) }
  const [froms, tos] = [sharedPlaces(before, isSolid, 0, 0), sharedPlaces(after, isSolid, 0, 0)]
  const solid = lineUp(
    froms.map((at) => before[at]!),
    tos.map((at) => after[at]!),
  )
  if (!solid) return undefined
  const anchors = solid.flatMap((place, at): Pair[] => (place < 0 ? [] : [[froms[place]!, tos[at]!]]))
  const places: number[] = []
  let start = 0
  for (const [from, to] of [...anchors, [before.length, after.length] as const]) {
    const gap = lineUp(before.slice(start, from), after.slice(places.length, to))
    if (!gap) return undefined
    for (const place of gap) places.push(place < 0 ? -1 : start + place)
    if (to < after.length) places.push(from)
    start = from + 1
  }
  return places
}
