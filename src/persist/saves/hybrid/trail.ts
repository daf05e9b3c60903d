// The lines before those that are stored, without their values. A commit that was made without them can still be merged.
import { type CodecOptions, decode, encode } from '../../../codec/codec.js'
import { withoutValues } from '../../format/records.js'
import type { Applied, Recent } from './confirmed.js'
import { type Pending, readPending, withText } from './records.js'

/** A line counts for one at least. */
const TRAIL_PATCHES = 4000

/** A commit that raced, as later merges need it. */
export function bareText(commit: Pending, codec: CodecOptions): string {
  return withText({ ...commit, label: undefined, defaults: undefined, patches: withoutValues(commit.patches) }, codec)
    .text
}

/** As many of the last lines as a trail has room for. */
export function trailOf({ start, lines }: Recent, codec: CodecOptions): Recent {
  let room = TRAIL_PATCHES
  const lastUnfit = lines.findLastIndex(({ patches }) => (room -= patches.length || 1) < 0)

  function bare(line: Applied): Applied {
    const { position, commit, race, patches } = line
    if (line.isBare) return line
    const lost = race?.hasLost && readPending({ ...commit!, text: race.text }, codec)
    const text = lost ? bareText(lost, codec) : race?.hasLost ? '' : race?.text
    const bareRace = race && { race: { ...race, text: text! } }
    return {
      position,
      ...(commit && { commit }),
      ...bareRace,
      patches: withoutValues(patches),
      applied: [],
      isBare: true,
    }
  }
  return { start: lines[lastUnfit]?.position ?? start, lines: lines.slice(lastUnfit + 1).map(bare) }
}

export function writeTrail({ start, lines }: Recent, codec: CodecOptions): string {
  return encode({ start, lines: lines.map(({ applied: _applied, isBare: _isBare, ...line }) => line) }, codec)
}

/** A trail that can't be read is an empty one: the commits that would need it are reported as lost. */
export function readTrail(text: string | undefined, since: number, codec: CodecOptions): Recent {
  try {
    const { start, lines } = decode(text!, codec) as Recent
    if ((lines.at(-1)?.position ?? start) === since && lines.every(({ patches }) => Array.isArray(patches)))
      return { start, lines: lines.map((line) => ({ ...line, applied: [], isBare: true })) }
  } catch {
    // It may hold a key of a class that this release lacks.
  }
  return { start: since, lines: [] }
}
