// The ways to save one commit. Each is one write, and the next is tried if one finds no room.
import { type CodecOptions, encode } from '../../codec/codec.js'
import type { Patch } from '../../types.js'
import { codeOf, isFull } from '../faults.js'
import type { Shape } from '../format/defaults.js'
import type { Entry } from '../format/records.js'
import { withReferences } from '../format/references.js'
import { suffixFor } from '../format/suffixes.js'
import { writeEntry } from '../format/text.js'
import { LONG_TRAIL } from '../journal/trail.js'
import { type Task, wait } from '../task.js'
import { HUGE_ENTRY, LARGE_ENTRY, isOverdue } from './limits.js'
import type { Save } from './save.js'

const RETRY_ENTRIES = 32

/** A commit, as far as it is saved. */
export interface Addition {
  readonly before: unknown
  readonly after: unknown
  readonly patches: readonly Patch[]
  readonly defaults: Shape
  readonly hasNewDefaults: boolean
}

/** Gives the commit's entry, or nothing if it began a new save that no other writer shares. */
export function* append(save: Save, addition: Addition, codec: CodecOptions): Task<Entry | undefined> {
  const { journal, backend } = save
  const { before, after: state, patches, defaults, hasNewDefaults } = addition
  if (backend.hasNoJournal || (!journal.checkpoint && !save.isMerged))
    return void (yield* save.restart({ state, defaults, setAside: journal.piecesAfter(patches) }))
  // Two tabs that start a save from equal states write the same epoch, so that both their first commits count.
  if (!journal.checkpoint) yield* save.restart({ state: before, defaults })
  const entry = journal.nextEntry(
    save.nameWriter(),
    withReferences(patches, before),
    hasNewDefaults ? defaults : undefined,
  )
  const decision = { entry, patches }
  const text = writeEntry(entry, codec)

  function* asEntry(): Task {
    yield* save.putMakingRoom(suffixFor(entry), text)
    journal.append(decision, text, state)
  }

  function* asCheckpoint(trail = 0): Task {
    yield* save.compact(trail, { decision, state, defaults })
    // A huge entry's spare is bare, since a full copy would take the room that the rest of the page needs.
    if (save.isMerged) yield* save.spares.add(entry, text, text.length > HUGE_ENTRY)
  }

  /** The entries can be removed once a checkpoint includes them, which frees their room for this commit. */
  function* afterCompaction(): Task {
    yield* save.compact(0)
    yield* asCheckpoint()
  }

  /** For data that this commit or an earlier one has deleted. Only a checkpoint frees that, but an entry will do for now. */
  function* inReserve(): Task {
    const size = encode(before, codec).length
    const isMostlyDeleted = size < (journal.items.get('')!.length + journal.size) / 2
    if (!isMostlyDeleted && encode(state, codec).length >= size) throw refusal
    yield* wait(backend.freeReserve!())
    try {
      yield* isMostlyDeleted ? afterCompaction() : asCheckpoint()
    } catch (error) {
      if (!isFull(error) || isTooLarge) throw error
      yield* asEntry()
    }
  }

  const mayCompact = save.mayCompact || (text.length > HUGE_ENTRY && !journal.hasGaps)
  const isLarge = text.length > LARGE_ENTRY
  // A journal that was overdue before this commit has found no room. In a database, each further try is slow.
  const hasJustFailed = backend.sharing === 'fenced' && !isLarge && isOverdue(save) && entry.number % RETRY_ENTRIES > 0
  const isLate = !hasJustFailed && isOverdue(save, text.length)
  // A checkpoint without its spaces was written while the storage was full.
  const isDue = mayCompact && (isLate || !journal.items.get('')!.endsWith(' '))
  // A journal that has outgrown the room to fold it could be shrunk only by a deletion as large as itself.
  const isTooLarge = isDue && isLate && isLarge
  const ways = save.isKeptWhole
    ? [asCheckpoint]
    : [
        isDue && (() => asCheckpoint(LONG_TRAIL)),
        !isTooLarge && asEntry,
        mayCompact && asCheckpoint,
        backend.freeReserve ? inReserve : mayCompact && journal.decisions.length > 0 && afterCompaction,
      ].filter((way) => way !== false)
  let refusal: unknown
  for (let way = 0; ; way++) {
    try {
      yield* ways[way]!()
      return entry
    } catch (error) {
      // Where one way finds no room, another may. After any other failure, it is unknown what was written.
      refusal = error
      if (isFull(error) && way < ways.length - 1) continue
      // Another tab has just compacted. An entry still applies to its checkpoint.
      if (save.isMerged && codeOf(error) === 'SAVE_CHANGED') {
        yield* asEntry()
        return entry
      }
      // Only the compactor can make room by writing a commit as a checkpoint.
      if (isFull(error)) backend.election?.takeOver()
      throw error
    }
  }
}
