// The drafts of a transaction live until the outermost ends, but those of a visit must die with it. So a visit or a
// guard that joins another transaction edits drafts of its own, and hands its patches over when it commits.
import { replay } from '../draft/apply.js'
import { RootDraft } from '../draft/root.js'
import { type Gate, Scope } from '../draft/scope.js'
import { current } from '../draft/snapshot.js'
import { ClosedError, type ClosedReason, ConflictError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Adapter, InnerTransaction } from '../store/internal.js'
import type { Path } from '../types.js'
import { isEqual } from '../value/equal.js'

/** Where the drafts of some cells are. */
export interface Drafts {
  readonly root: RootDraft
  readonly paths: readonly Path[]
  /** What ties them to the transaction's commit, check and savepoints, if they are not its own. */
  readonly adapter?: Adapter
}

function gateOf(transaction: InnerTransaction): Gate {
  const { ticket } = transaction.work
  return {
    get status() {
      return transaction.status
    },
    closedError: () =>
      ticket.status === 'open'
        ? new ClosedError(
            sentences(
              'The visit or guard that lent this draft has ended.',
              advice('Visit the cell again, or keep current(draft) for later.'),
            ),
            transaction.status as ClosedReason,
          )
        : ticket.closedError(),
  }
}

/** Makes drafts of the cells at `paths`, for a transaction that has joined another. */
export function ownDraftsOf(transaction: InnerTransaction, paths: readonly Path[]): Drafts {
  const { root: shared } = transaction.work
  const readShared = (path: Path) => current(shared.read(path))
  const before = paths.map(readShared)
  const scope = new Scope(gateOf(transaction), transaction.target.engine.draftSettings)
  // An object and not an array, so that a swap is two replacements and never a move.
  const root = new RootDraft(scope, { ...before }, true)

  function handOver(isFinal: boolean): void {
    const { patches } = root.seal(isFinal)
    for (const position of new Set(patches.map(({ path }) => Number(path[0])))) {
      if (isEqual(readShared(paths[position]!), before[position])) continue
      throw new ConflictError(
        sentences(
          'The outer transaction changed a cell while a visit or a guard was writing it.',
          advice('Edit it through one draft at a time.'),
        ),
        [paths[position]!],
      )
    }
    const moved = patches.map((patch) => ({
      ...patch,
      path: [...paths[Number(patch.path[0])]!, ...patch.path.slice(1)],
    }))
    replay(shared.node, shared.prefix, moved)
  }

  const adapter: Adapter = {
    beforeJoinedCommit: () => handOver(true),
    beforeCheck: () => handOver(false),
    savepoint() {
      const frame = scope.savepoint()
      return () => scope.rollbackTo(frame)
    },
  }
  return { root, paths: paths.map((_, position) => [position]), adapter }
}
