// What a new snapshot says about the journal.
import { type Step, covers, trailSteps } from './fold.js'
import {
  type EntryId,
  type JournalHead,
  type Ranges,
  type Vector,
  addToRanges,
  parseSuffix,
  suffixFor,
  withoutValues,
} from './format.js'
import type { Journal } from './journal.js'
import { advance, packTrail, unpackTrail } from './trail.js'
import { cover, randomId } from './writers.js'

/** For each writer, in ranges. */
const REMEMBERED_LOSSES = 500

/** The patches that a trail keeps after a pause, and in a burst, when other tabs may not have seen any of it. */
export const SHORT_TRAIL = 50
export const LONG_TRAIL = 2000
/** Each entry names all writers of the trail and the journal, and each page load adds one, so those are limited too. */
const writersIn = (trailPatches: number) => (trailPatches > SHORT_TRAIL ? 16 : 4)

function hash(text: string): string {
  let sum = 0x811c9dc5
  for (let at = 0; at < text.length; at++) sum = Math.imul(sum ^ text.charCodeAt(at), 0x01000193)
  return (sum >>> 0).toString(36)
}

function withLosses(known: Ranges, losses: readonly EntryId[], listed: Vector): Ranges {
  const ranges: Ranges = {}
  for (const writer in listed) if (known[writer]) ranges[writer] = known[writer].slice(-2 * REMEMBERED_LOSSES)
  for (const id of losses) addToRanges(ranges, id)
  return ranges
}

/** @param content If given, the epoch follows from it, so that tabs which do the same at once agree. */
export function restartedHead({ head, suffixes, steps }: Journal, content: string | undefined): JournalHead {
  const included = head?.covers ?? {}
  const listed = cover(head, suffixes.map(parseSuffix))
  const winners = new Set(steps.filter((step) => step.patches).map((step) => suffixFor(step.entry)))
  const newlyCovered = Object.entries(listed.covers).flatMap(([writer, last]) => {
    const length = Math.min(last - (included[writer] ?? 0), suffixes.length + LONG_TRAIL)
    return Array.from({ length }, (_, index) => ({ writer, number: last - length + index + 1 }))
  })
  return {
    epoch: content === undefined ? randomId() : hash((head?.epoch ?? '') + content),
    birth: head?.birth ?? randomId(),
    clock: 0,
    ...listed,
    floor: {},
    trail: [],
    lost: withLosses(
      head?.lost ?? {},
      newlyCovered.filter((id) => !winners.has(suffixFor(id))),
      listed.covers,
    ),
  }
}

export function compactedHead(
  journal: Journal,
  steps: readonly Step[],
  dropped: readonly Step[],
  trailPatches: number,
): JournalHead {
  const head = journal.head!
  const losses = dropped.filter((step) => !step.patches).map((step) => step.entry)
  const listed = cover(head, [...journal.suffixes.map(parseSuffix), ...steps.map((step) => step.entry)])
  return {
    ...head,
    ...cutTrail(head, steps, trailPatches),
    clock: Math.max(head.clock, steps.at(-1)?.entry.clock ?? 0),
    ...listed,
    lost: withLosses(head.lost, losses, listed.covers),
  }
}

/** A trail may only begin where all of it has seen all that is before it. */
function cutTrail(head: JournalHead, steps: readonly Step[], room: number): Pick<JournalHead, 'trail' | 'floor'> {
  const window = [...trailSteps(head), ...steps]
  let earliest = window.length
  const writers = new Set<string>()
  for (let left = room; earliest > 0; earliest--) {
    const { writer, patches } = window[earliest - 1]!.entry
    if ((left -= patches.length || 1) < 0 || writers.add(writer).size > writersIn(room)) break
  }
  const floor = { ...head.floor }
  let cut = 0
  const isClean = () => window.slice(cut).every(({ entry }) => covers(entry.seen, floor))
  while (cut < earliest || !isClean()) advance(floor, window[cut++]!.entry)
  const known = unpackTrail(head.trail)
  const added = window.slice(Math.max(cut, known.length)).map(({ entry, patches }) => ({
    ...entry,
    defaults: undefined,
    withdrawn: patches ? undefined : true,
    patches: withoutValues(entry.patches),
  }))
  return { trail: packTrail([...known.slice(cut), ...added]), floor }
}
