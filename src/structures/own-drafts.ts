// The drafts of a transaction live until the outermost ends, but those of a visit must die with it. So a visit or a
// guard that joins another transaction edits drafts of its own, and hands its patches over when it commits.
import { replay } from '../draft/apply.js'
import { RootDraft } from '../draft/root.js'
import { type Gate, Scope } from '../draft/scope.js'
import { current } from '../draft/snapshot.js'
import { ClosedError, type ClosedReason, ConflictError } from '../errors.js'
import type { JoinedHandle } from '../store/joined.js'
import type { Path } from '../types.js'
import { isEqual } from '../value/equal.js'

/** Where the drafts of some cells are. */
export interface Drafts {
  readonly root: RootDraft
  readonly paths: readonly Path[]
}

function gateOf(transaction: JoinedHandle): Gate {
  const { ticket } = transaction.work
  return {
    get status() {
      return transaction.status
    },
    closedError: () =>
      ticket.status === 'open'
        ? new ClosedError(
            'The visit or guard that lent this draft has ended. Visit the cell again, or keep current(draft) for later.',
            transaction.status as ClosedReason,
          )
        : ticket.closedError(),
  }
}

/** Makes drafts of the cells at `paths`, and ties them to the transaction's commit, check and savepoints. */
export function giveOwnDrafts(transaction: JoinedHandle, paths: readonly Path[]): Drafts {
  const { root: shared, scope: sharedScope, engine } = transaction.work
  const readShared = (path: Path) => current(shared.read(path))
  const before = paths.map(readShared)
  const scope = new Scope(gateOf(transaction), engine.draftSettings)
  // An object and not an array, so that a swap is two replacements and never a move.
  const root = new RootDraft(scope, { ...before }, true)

  function handOver(isFinal: boolean): void {
    const { patches } = root.seal(isFinal)
    for (const position of new Set(patches.map(({ path }) => Number(path[0])))) {
      if (isEqual(readShared(paths[position]!), before[position])) continue
      throw new ConflictError(
        'The outer transaction changed a cell while a visit or a guard was writing it. Edit it through one draft at a time.',
        [paths[position]!],
      )
    }
    const moved = patches.map((patch) => ({
      ...patch,
      path: [...paths[Number(patch.path[0])]!, ...patch.path.slice(1)],
    }))
    replay(shared.node, shared.prefix, moved)
  }

  const { commit, check, savepoint } = transaction
  transaction.commit = () => {
    transaction.assertOpen()
    try {
      handOver(true)
    } catch (error) {
      transaction.fail(error)
      throw error
    }
    return commit.call(transaction)
  }
  transaction.check = () => {
    transaction.assertOpen()
    const frame = sharedScope.savepoint()
    try {
      handOver(false)
      return check.call(transaction)
    } finally {
      sharedScope.rollbackTo(frame)
      sharedScope.release(frame)
    }
  }
  transaction.savepoint = () => {
    const sharedSavepoint = savepoint.call(transaction)
    const frame = scope.savepoint()
    return {
      rollback() {
        sharedSavepoint.rollback()
        scope.rollbackTo(frame)
      },
    }
  }
  return { root, paths: paths.map((_, position) => [position]) }
}
