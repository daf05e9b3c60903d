// On a storage that can't check and write in one step, each text says which writes it was built on. That shows an
// entry which doesn't follow from the one before it, and a write that another has overwritten.
import { now, randomId } from '../../platform.js'
import { SOLE_WRITER } from '../format/suffixes.js'
import { isCount } from '../format/text.js'

/** A tab, and the place of one of its writes among all the writes to the save. */
export type Stamp = readonly [author: string, position: number]

/** The last write of each of the last few authors, latest first. */
export type Lineage = readonly Stamp[]

/** Few, since a cookie has to hold them. A write is watched for seconds, in which hardly more tabs write. */
const AUTHORS = 4

export function extend(lineage: Lineage, author: string): Lineage {
  const stamp: Stamp = [author, (lineage[0]?.[1] ?? 0) + 1]
  return [stamp, ...lineage.filter(([other]) => other !== author)].slice(0, AUTHORS)
}

/** Texts of format 1 have no lineage, and follow from anything. */
export const followsFrom = (next: Lineage, before: Lineage) =>
  !next.length || `${extend(before, next[0]![0])}` === `${next}`

/** Whether a write led to a lineage. It is unknown if more authors have written since than that lists. */
export function ledTo([author, position]: Stamp, lineage: Lineage): boolean | undefined {
  const last = lineage.find(([other]) => other === author)
  if (last) return last[1] >= position
  return lineage.length === AUTHORS && lineage.at(-1)![1] > position ? undefined : false
}

export const withLineage = (text: string, lineage: Lineage) =>
  text.replace(/^\{("mutguard":\d+,"version":\d+,)?/, (start) => `${start}"lineage":${JSON.stringify(lineage)},`)

/** What a backend needs to know of a stored text. Of damaged text, it is what can still be made out. */
export interface Label {
  readonly lineage: Lineage
  readonly epoch: string | undefined
  readonly birth?: string | undefined
  /** The last entry that a checkpoint includes. */
  readonly covered: number
}

/** How our own checkpoints and entries begin. It is anchored, and ends before any data of the app can stand. */
const OWN_START =
  /^\{(?:"mutguard":\d+,"version":\d+,)?(?:"lineage":(\[(?:\["\w+",\d+\],?)+\]),)?(?:"journal":\{"epoch":"(\w+)","birth":"(\w*)","clock":\d+,"covers":\{(?:"0":(\d+)|\})|"epoch":"(\w+)")/

/** Reads the start of a text, which works if it is large or cut short. Only one in another layout is parsed whole. */
export function labelOf(text: string): Label {
  try {
    const [start, lineage = '[]', epoch, birth, covered = 0, entryEpoch] = OWN_START.exec(text) ?? []
    if (start) return { lineage: JSON.parse(lineage), epoch: epoch ?? entryEpoch, birth, covered: Number(covered) }
    const fields = JSON.parse(text)
    const head = fields.journal ?? fields
    return {
      lineage: Array.isArray(fields.lineage) && fields.lineage.every(Array.isArray) ? fields.lineage : [],
      epoch: typeof head.epoch === 'string' ? head.epoch : undefined,
      birth: head.birth,
      covered: isCount(head.covers?.[SOLE_WRITER]) ? head.covers[SOLE_WRITER] : 0,
    }
  } catch {
    return { lineage: [], epoch: undefined, covered: 0 }
  }
}

/** The writes that may yet turn out to have been overwritten. */
export class WatchedWrites {
  author = randomId()
  private writes: { readonly stamp: Stamp; readonly time: number; onOverwritten(): void }[] = []

  get count(): number {
    return this.writes.length
  }

  add(stamp: Stamp, onOverwritten: () => void): void {
    this.writes.push({ stamp, time: now(), onOverwritten })
  }

  /** Tells of each write that did not lead to `lineage`, and lets go of those older than `watchMs`. */
  check(lineage: Lineage, watchMs: number): void {
    const oldest = now() - watchMs
    this.writes = this.writes.filter(({ stamp, time, onOverwritten }) => {
      if (ledTo(stamp, lineage) !== false) return time > oldest
      // Under its old name, this tab's next write could get the stamp of the lost one.
      this.author = randomId()
      onOverwritten()
      return false
    })
  }

  forget(): void {
    this.writes = []
  }
}
