import { replay } from '../draft/apply.js'
import type { Delta, RootDraft } from '../draft/root.js'
import { editScratch } from '../draft/scratch.js'
import {
  BorrowError,
  ConflictError,
  MutGuardError,
  StorageError,
  asyncStorageError,
  messageOf,
  noSuchSlice,
} from '../errors.js'
import { placeOf } from '../patch/patch.js'
import { rebase } from '../patch/rebase.js'
import type { Patch } from '../types.js'
import { type Fields, freeze } from '../value/container.js'
import { isThenable } from '../value/kind.js'
import { listPaths } from '../value/path.js'
import type { Commit, Origin } from './api.js'
import { type Engine, emptyCommit } from './engine.js'
import type { Change, Hooks } from './hooks.js'
import { LONE, runRepair } from './rules.js'
import type { Ticket } from './ticket.js'
import { validate } from './validate.js'
import type { Work } from './work.js'

/** Origins that tell of what is already saved. */
export const isAlreadySaved = (origin: Origin) => origin === 'load' || origin === 'remote' || origin === 'reset'

/**
 * The commit, from a transaction's sealed edits to the last subscriber. It gives a promise only if `canWait`.
 * @param author The extension that made the edits, if one did.
 */
export function runCommit(
  work: Work,
  edits: Delta,
  canWait: boolean,
  author?: Hooks<unknown>,
): Commit | Promise<Commit> {
  const { engine, ticket } = work
  let change: Change<unknown> | undefined
  let saved: Promise<void> | undefined
  try {
    const merged = merge(work, edits) // 1
    const repaired = repair(engine, merged) // 2
    if (repaired.patches.length) {
      change = describe(engine, ticket, repaired, canWait)
      requireTurn(work, change, merged)
      validate(engine, change) // 3
      saved = save(engine, change, author) // 4
    }
  } catch (error) {
    throw refuse(work, error, edits)
  }
  return saved ? publishWhenSaved(work, change!, saved, edits) : publish(engine, ticket, change) // 5 and 6
}

export function refuse({ engine, ticket }: Pick<Work, 'engine' | 'ticket'>, error: unknown, edits?: Delta): unknown {
  if (edits && error instanceof MutGuardError) error.patches = edits.patches
  engine.abandon(ticket, 'refused', error, edits && { ...edits, slices: engine.slicesOf(edits.patches) })
  return error
}

/** Gives the edits as a change to the latest state. */
export function merge(work: Work, edits: Delta): Delta {
  const { engine, root } = work
  const { state, names } = engine
  if (!edits.patches.length) return edits
  if (names) {
    const stray = edits.patches.find(({ op, path }) => path.length < 2 && op !== 'replace')
    if (stray) throw noSuchSlice(stray.path[0], Object.keys(root.base as object))
  }
  const unseen = work.unseenPatches()
  if (!unseen && root.base === state) return edits

  const { mine, conflicts } = rebase(edits.patches, unseen ?? [])
  if (conflicts.length) {
    const places = listPaths(conflicts)
    throw new ConflictError(
      `Another commit changed or removed ${places} while the ${work.ticket.describe()} was open. Start again from the latest value.`,
      conflicts,
    )
  }
  const slices = engine.slicesOf(mine)
  const isUndisturbed = names && slices.every((name) => (root.base as Fields)[name] === (state as Fields)[name])
  return isUndisturbed ? { ...edits, next: withSlices(engine, edits.next, slices) } : redraft(engine, mine)
}

/** The latest state, with some slices taken from `source`. */
function withSlices(engine: Engine, source: unknown, slices: readonly string[]): unknown {
  const next = { ...(engine.state as Fields) }
  for (const name of slices) next[name] = (source as Fields)[name]
  if (engine.draftSettings.freeze) freeze('object', next)
  return next
}

/** Applies patches to a new draft of the latest state. */
function redraft(engine: Engine, patches: readonly Patch[], edit?: (root: RootDraft) => void): Delta {
  return editScratch(engine.state, { settings: engine.draftSettings, isSlices: !!engine.names }, (root) => {
    replay(root.node, root.prefix, patches)
    edit?.(root)
  })
}

export function repair(engine: Engine, delta: Delta): Delta {
  if (!engine.hasRepairs || !delta.patches.length) return delta
  const owners = (engine.names ? engine.slicesOf(delta.patches) : LONE).filter(
    (slice) => engine.slices.get(slice)!.repair,
  )
  if (!owners.length) return delta
  engine.checking++
  try {
    // Replaying first gives one set of patches for the edits and their repair, and none if the repair undoes them.
    return redraft(engine, delta.patches, (root) => {
      for (const slice of owners) runRepair(slice, engine.slices.get(slice)!.repair!, root)
    })
  } finally {
    engine.checking--
  }
}

export function describe(
  engine: Engine,
  { id, label, origin }: Ticket,
  { next, patches, inversePatches }: Delta,
  canWait: boolean,
): Change<unknown> {
  return {
    id,
    label,
    origin,
    slices: engine.slicesOf(patches),
    patches,
    inversePatches,
    previous: engine.state,
    next,
    canWait,
  }
}

function requireTurn({ engine, ticket }: Work, change: Change<unknown>, merged: Delta): void {
  engine.subscribers.requireNoLoop(ticket.generation)
  if (ticket.optimistic && !isAlreadySaved(ticket.origin)) {
    engine.borrows.requireFree(merged.patches.map(placeOf), ticket)
  }
  const { saving } = engine
  // Slices that share no rule with the one being saved need not fail because a save is slow.
  if (
    saving &&
    (!engine.names || engine.options.finish || change.slices.some((name) => saving.slices.includes(name)))
  ) {
    throw new BorrowError(
      'COMMIT_IN_PROGRESS',
      'Another commit is waiting for its storage, and commits go one at a time. Use mutateAsync() or commitAsync(), which wait for it.',
    )
  }
}

/** Runs each extension's `save` in turn. If one fails, those before it take theirs back. */
function save(engine: Engine, change: Change<unknown>, author: Hooks<unknown> | undefined): Promise<void> | undefined {
  if (!engine.hooks.length) return undefined
  const savers = engine.hooks.filter((hooks) => hooks.save && !(hooks === author && isAlreadySaved(change.origin)))
  const fail = (cause: unknown, at: number): never => {
    for (const hooks of savers.slice(0, at)) {
      new Promise((resolve) => resolve(hooks.revert?.(change))).catch((error) => engine.report(error))
    }
    throw cause instanceof MutGuardError
      ? cause
      : new StorageError('STORAGE_FAILED', `The change could not be saved, so it was not made: ${messageOf(cause)}`, {
          cause,
        })
  }
  const saveFrom = (start: number): Promise<void> | undefined => {
    for (let at = start; at < savers.length; at++) {
      engine.checking++
      try {
        const pending = savers[at]!.save!(change)
        if (!isThenable(pending)) continue
        if (change.canWait)
          return Promise.resolve(pending).then(
            () => saveFrom(at + 1),
            (cause) => fail(cause, at),
          )
        pending.then(() => savers[at]!.revert?.(change)).then(undefined, (error) => engine.report(error))
        throw asyncStorageError()
      } catch (cause) {
        fail(cause, at)
      } finally {
        engine.checking--
      }
    }
    return undefined
  }
  return saveFrom(0)
}

async function publishWhenSaved(
  work: Work,
  change: Change<unknown>,
  saved: Promise<void>,
  edits: Delta,
): Promise<Commit> {
  const { engine, ticket } = work
  engine.saving = change
  try {
    await saved.catch((error) => {
      engine.saving = undefined
      throw refuse(work, error, edits)
    })
    engine.saving = undefined
    const { state } = engine
    return publish(
      engine,
      ticket,
      state === change.previous
        ? change
        : { ...change, previous: state, next: withSlices(engine, change.next, change.slices) },
    )
  } finally {
    while (!engine.saving && engine.commitQueue.length) engine.commitQueue.shift()!()
  }
}

function publish(engine: Engine, ticket: Ticket, change: Change<unknown> | undefined): Commit {
  const { borrows, active } = engine
  borrows.remove(ticket)
  if (!change) {
    ticket.close('committed')
    // An undo history has to forget the last user, even if the state looks the same.
    if (ticket.origin === 'reset') engine.record(ticket, 'committed', emptyCommit(ticket), engine.state)
    borrows.wakeAfter(ticket)
    return emptyCommit(ticket)
  }
  const { id, label, origin, slices, patches, inversePatches, previous, next } = change
  const commit = { id, label, origin, slices, patches, inversePatches }
  engine.committed.setState(typeof next === 'function' ? () => next : next, true)
  // Only open transactions read the chain. A dead link in the old generation would drag every later one there too.
  if (!borrows.isEmpty) engine.head = engine.head.next = { version: engine.head.version + 1, patches, next: undefined }
  ticket.close('committed')
  // A subscriber's write is its own transaction, even if this commit was made inside another's recipe.
  engine.active = undefined
  engine.subscribers.notify(
    previous,
    next,
    patches,
    ticket.generation,
    engine.hooks.length ? () => engine.record(ticket, 'committed', commit, previous) : undefined,
  )
  engine.active = active
  borrows.wakeAfter(ticket)
  return commit
}
