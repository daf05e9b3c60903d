// What a new checkpoint says about the journal.
import {
  type EntryId,
  type JournalHead,
  type Ranges,
  type Run,
  type Vector,
  addToRanges,
  withoutValues,
} from '../format/records.js'
import { parseSuffix, suffixFor } from '../format/suffixes.js'
import { type Decision, covers } from './fold.js'
import type { Journal } from './journal.js'
import { LONG_TRAIL, SHORT_TRAIL, advance, extendTrail, patchCounts, splitRun } from './trail.js'
import { cover, randomId } from './writers.js'

/** How many ranges of lost entries a checkpoint keeps for each writer. */
const REMEMBERED_LOSSES = 500

/** How many writers a trail of this length keeps. Each page load adds one, and each entry has to name them all. */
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

/**
 * The head of a checkpoint that begins a new epoch.
 * @param content If given, the epoch is a hash of it, so that two tabs which begin the same save agree on one.
 */
export function restartedHead({ head, suffixes, decisions }: Journal, content: string | undefined): JournalHead {
  const included = head?.covers ?? {}
  const listed = cover(head, suffixes.map(parseSuffix))
  const winners = new Set(decisions.filter((decision) => decision.patches).map((decision) => suffixFor(decision.entry)))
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

/** The head of a checkpoint that includes `decisions`. Those of `dropped` that did not win are listed as lost. */
export function compactedHead(
  journal: Journal,
  decisions: readonly Decision[],
  dropped: readonly Decision[],
  trailPatches: number,
): JournalHead {
  const head = journal.head!
  const losses = dropped.filter((decision) => !decision.patches).map((decision) => decision.entry)
  const listed = cover(head, [
    ...[...journal.items.keys()].filter(Boolean).map(parseSuffix),
    ...decisions.map((decision) => decision.entry),
  ])
  return {
    ...head,
    ...cutTrail(head, decisions, trailPatches),
    clock: Math.max(head.clock, decisions.at(-1)?.entry.clock ?? 0),
    ...listed,
    lost: withLosses(head.lost, losses, listed.covers),
  }
}

/** Shortens the trail to `room` patches. It is cut only where every entry that stays has seen every entry that goes. */
function cutTrail(
  head: JournalHead,
  decisions: readonly Decision[],
  room: number,
): Pick<JournalHead, 'trail' | 'floor'> {
  const added = decisions.map(({ entry, patches }) => ({
    ...entry,
    defaults: undefined,
    withdrawn: patches ? undefined : true,
    patches: withoutValues(entry.patches),
  }))
  const [dropped, trail] = splitAtRoom(extendTrail(head.trail, added), room)
  const floor = { ...head.floor }
  for (const run of dropped) advance(floor, run)
  while (!trail.every(({ seen }) => covers(seen, floor))) advance(floor, trail.shift()!)
  return { trail, floor }
}

/** Splits runs into the older entries, which don't fit in `room` patches, and the latest, which do. */
function splitAtRoom(runs: readonly Run[], room: number): [Run[], Run[]] {
  const writers = new Set<string>()
  let left = room
  for (let at = runs.length - 1; at >= 0; at--) {
    const counts = patchCounts(runs[at]!)
    const hasRoomForWriter = writers.add(runs[at]!.writer).size <= writersIn(room)
    const lastUnfit = counts.findLastIndex((count) => !hasRoomForWriter || (left -= count || 1) < 0)
    if (lastUnfit < 0) continue
    const [unfit, ...fitting] = lastUnfit < counts.length - 1 ? splitRun(runs[at]!, lastUnfit + 1) : [runs[at]!]
    return [
      [...runs.slice(0, at), unfit],
      [...fitting, ...runs.slice(at + 1)],
    ]
  }
  return [[], [...runs]]
}
