// Writes the checkpoint of a hybrid save.
import type { CodecOptions } from '../../../codec/codec.js'
import { encodePiecewise } from '../../../codec/piecewise.js'
import { SOLE_WRITER } from '../../format/suffixes.js'
import { aroundState } from '../../format/text.js'
import { type PartList, inParts, writeParts } from '../../pending/parts.js'
import { RESERVE_LENGTH } from '../../storages/database-keys.js'
import type { Confirmed, Recent } from './confirmed.js'
import { revisionOf } from './epochs.js'
import type { Expected, LogStore } from './log-store.js'
import { type Head, writeMovedText } from './records.js'
import { writeTrail } from './trail.js'

export class Checkpoints {
  constructor(
    private readonly store: LogStore,
    private readonly codec: CodecOptions,
  ) {}

  /** The checkpoint is that of a sole writer's journal, so that rescued text can be imported. */
  private *piecesOf({ epoch, position, saved }: Confirmed): Generator<string, void> {
    const covers = { [SOLE_WRITER]: position }
    const journal = { epoch, birth: epoch, clock: position, covers, forgotten: 0, floor: covers, trail: [], lost: {} }
    const [before, after] = aroundState({ ...saved, journal }, this.codec)
    yield before
    yield* encodePiecewise(saved.state, this.codec)
    yield after
  }

  private *partsOf(confirmed: Confirmed, trail: Recent): Generator<string, void> {
    yield JSON.stringify(confirmed.tally)
    yield writeTrail(trail, this.codec)
    yield* inParts(this.piecesOf(confirmed))
  }

  /**
   * Gives the new head, or nothing if the save was not as expected.
   * @param trail The log stays stored from its end on.
   */
  write(confirmed: Confirmed, trail: Recent, expected: Expected, isWanted?: () => boolean): Promise<Head | undefined> {
    const { store } = this
    const { epoch, position, saved } = confirmed
    async function use(list: PartList): Promise<Head | undefined> {
      const head = { epoch, position, since: trail.lines.at(-1)?.position ?? trail.start, ...list }
      const top = { revision: revisionOf(epoch), text: writeMovedText(saved.version, head) }
      if (!(await store.settle(expected, head, top))) return undefined
      store.keepReserve(head.length)
      return head
    }
    return writeParts(store, this.partsOf(confirmed, trail), use, isWanted)
  }

  /** In a full database, a checkpoint is all that frees the room of deleted data. It gets the reserve if it may fit there. */
  async makeRoomFor(confirmed: Confirmed): Promise<void> {
    let length = 0
    // Browsers compress text.
    for (const piece of this.piecesOf(confirmed)) if ((length += piece.length) > 2 * RESERVE_LENGTH) return
    await this.store.freeReserve()
  }
}
