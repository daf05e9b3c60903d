// What a checkpoint and lines of the log add up to.
import type { Patch } from '../../../types.js'
import { shapeOf } from '../../format/defaults.js'
import { carry } from '../../format/pieces.js'
import { type Checkpoint, type SavedState, type StoredPatch, type Vector, includes } from '../../format/records.js'
import { isReference, resolveReferences } from '../../format/references.js'
import { replayJournal } from '../../journal/replay.js'
import type { Line, Tally } from './records.js'

/** Each page load that commits is a writer. */
const REMEMBERED_WRITERS = 256

/** The save at one position of its log. */
export interface Confirmed {
  readonly epoch: string
  readonly position: number
  readonly saved: SavedState & Pick<Checkpoint, 'rescued'>
  readonly tally: Tally
}

/** Applies patches in batches, so that a long run of them copies each container once. */
export class Replay {
  private waiting: Patch[] = []

  constructor(private applied: unknown) {}

  /** Throws if some patches didn't fit. */
  get state(): unknown {
    if (this.waiting.length) this.applied = replayJournal(this.applied, this.waiting.splice(0))
    return this.applied
  }

  /** Gives the patches without references. */
  add(stored: readonly StoredPatch[]): readonly Patch[] {
    const patches = stored.some(isReference) ? resolveReferences(stored, this.state) : stored
    for (const patch of patches) this.waiting.push(patch)
    return patches
  }
}

/** A line, with its patches as they applied. */
export interface Applied extends Line {
  readonly applied: readonly Patch[]
  /** It is of a trail, and has no values. */
  readonly isBare?: true
  /** For a leap, whose one patch replaces everything: what has really changed, as far as a comparison can tell. */
  readonly places?: () => readonly Patch[]
}

/** The end of a log. */
export interface Recent {
  /** The position before the first line. */
  readonly start: number
  readonly lines: readonly Applied[]
}

export const appliedIn = (lines: readonly Applied[]) => lines.flatMap(({ applied }) => applied)

/** The number of each remembered writer's last commit that the log has decided. */
export const takenIn = ({ taken }: Tally): Vector => Object.fromEntries(taken.map(([writer, last]) => [writer, last]))

function tallied(tally: Tally, lines: readonly Line[]): Tally {
  const latest = new Map<string, Tally['taken'][number]>()
  let owed = [...tally.owed]
  let { isBlank } = tally
  for (const { position, patches, commit, race, told } of lines) {
    if (patches.length) isBlank = undefined
    if (told) owed = owed.filter((loss) => !includes(told, loss))
    if (!commit) continue
    const { writer, number } = commit
    latest.delete(writer)
    latest.set(writer, [writer, number, position])
    if (race?.hasLost) owed.push({ writer, number, text: race.text })
  }
  const taken = [...tally.taken.filter(([writer]) => !latest.has(writer)), ...latest.values()]
  const forgotten = taken.at(-REMEMBERED_WRITERS - 1)?.[2] ?? tally.forgotten
  return { ...tally, taken: taken.slice(-REMEMBERED_WRITERS), forgotten, owed, isBlank }
}

/** @param state The state after the lines. */
export function advanced(confirmed: Confirmed, lines: readonly Applied[], state: unknown): Confirmed {
  const { epoch, position, saved, tally } = confirmed
  let { defaults } = saved
  for (const line of lines) if (line.defaults) defaults = shapeOf(line.defaults, defaults)
  const setAside = saved.setAside && carry(saved.setAside, saved.state, appliedIn(lines))
  return {
    epoch,
    position: lines.at(-1)?.position ?? position,
    saved: { ...saved, state, defaults, setAside },
    tally: tallied(tally, lines),
  }
}
