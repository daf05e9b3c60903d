import type { CodecOptions } from '../../../codec/codec.js'
import { replayed } from '../../../draft/diff.js'
import type { Patch } from '../../../types.js'
import { addToRanges } from '../../format/records.js'
import type { FoldRules } from '../../journal/fold.js'
import { replayJournal } from '../../journal/replay.js'
import { type Applied, type Confirmed, type Recent, advanced, appliedIn } from './confirmed.js'
import { Decider } from './decider.js'
import type { Log } from './log.js'
import type { Line, Pending } from './records.js'

type Outlook = Pick<Pending, 'ahead' | 'seen' | 'lost' | 'clock'>

function outlookAfter({ ahead, seen, lost, clock }: Outlook, { commit, race }: Line): Outlook {
  const { writer, number } = commit!
  if (race?.hasLost) addToRanges((lost = { ...lost, [writer]: [...(lost?.[writer] ?? [])] }), commit!)
  return {
    ahead: race?.hasLost ? ahead : ahead + 1,
    seen: { ...seen, [writer]: number },
    lost,
    clock: Math.max(clock, commit!.clock),
  }
}

const hasPatches = ({ patches }: Line) => patches.length > 0

const isSameCommit = ({ commit: a }: Line, { commit: b }: Line) => a?.writer === b?.writer && a?.number === b?.number

/** A log with the pending commits on top, as they would be decided now. A tab shows its plan, and then stores it. */
export class Plan {
  private outlook: Outlook | undefined

  /** @param lines One for each pending commit. */
  private constructor(
    public confirmed: Confirmed,
    public lines: Applied[],
    public state: unknown,
  ) {}

  /** @param commits In the agreed order. */
  static of(log: Log, commits: readonly Pending[], codec: CodecOptions, rules: FoldRules, checksEach = false): Plan {
    try {
      const { lines, state } = new Decider(log, codec, rules, checksEach).decideAll(commits)
      return new Plan(log.confirmed, lines, state)
    } catch (error) {
      if (checksEach) throw error
      return Plan.of(log, commits, codec, rules, true)
    }
  }

  /** What the save will be once the plan is stored. */
  get outcome(): Confirmed {
    return advanced(this.confirmed, this.lines, this.state)
  }

  /** What a commit that is made on this plan says of it. Its clock is the highest so far. */
  describe(): Outlook & Pick<Pending, 'epoch' | 'base'> {
    const { epoch, position } = this.confirmed
    this.outlook ??= this.lines.reduce(outlookAfter, { ahead: 0, seen: {}, clock: 0 })
    return { ...this.outlook, epoch, base: position }
  }

  /** Takes in a commit that was made on it. */
  add({ writer, number, clock, patches, defaults }: Pending, applied: readonly Patch[], state: unknown): void {
    const position = this.confirmed.position + this.lines.length + 1
    const line = { position, commit: { writer, number, clock }, patches, applied, defaults }
    this.lines.push(line)
    this.outlook &&= outlookAfter(this.outlook, line)
    this.state = state
  }

  /** Takes in that its first lines have been stored. */
  confirm(confirmed: Confirmed): void {
    this.lines = this.lines.slice(confirmed.position - this.confirmed.position)
    this.confirmed = confirmed
    this.outlook = undefined
    if (!this.lines.length) this.state = confirmed.saved.state
  }

  /** The patches from the state of an earlier plan of the same epoch. */
  patchesFrom(earlier: Plan, { lines }: Recent): Patch[] {
    const { position, saved } = earlier.confirmed
    const since = lines.slice(lines.findLastIndex((line) => line.position <= position) + 1)
    const [olds, news] = [earlier.lines.filter(hasPatches), [...since, ...this.lines].filter(hasPatches)]
    let kept = 0
    while (kept < olds.length && kept < news.length && isSameCommit(olds[kept]!, news[kept]!)) kept++
    const redone = appliedIn(news.slice(kept))
    if (kept === olds.length) return redone
    const parting = replayJournal(saved.state, appliedIn(olds.slice(0, kept)))
    return [...replayed(parting, appliedIn(olds.slice(kept))).inversePatches, ...redone]
  }
}
