import { ClosedError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import { type Delta, RootDraft } from './root.js'
import { type DraftSettings, Scope } from './scope.js'

export interface ScratchOptions {
  readonly settings: DraftSettings
  /** Whether the state is a store's object of slices, and not a value that can be replaced whole. */
  readonly isSlices?: boolean
  /** Whether the state may be a caller's own data, and not a snapshot. */
  readonly isForeign?: boolean
}

// A repair rule is the only code of a user's that is handed such a draft.
const closedError = () =>
  new ClosedError(
    sentences(
      "This draft was lent to a repair rule, which has returned, so it can't be used.",
      advice('Keep current(draft) for later.'),
    ),
    'committed',
  )

/** Edits a draft that belongs to no transaction, and gives the change. The draft is dead afterwards, like any other. */
export function editScratch(
  state: unknown,
  { settings, isSlices = false, isForeign = false }: ScratchOptions,
  edit: (root: RootDraft) => void,
): Delta {
  const gate = { status: 'open', closedError }
  try {
    const root = new RootDraft(new Scope(gate, settings), state, !isSlices, isForeign)
    edit(root)
    return root.seal(true)
  } finally {
    gate.status = 'closed'
  }
}
