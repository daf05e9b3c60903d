import { type Delta, RootDraft } from '../draft/root.js'
import { type DraftSettings, Scope } from '../draft/scope.js'
import { Ticket } from './ticket.js'

/** Edits a draft that belongs to no transaction, for a merge or a repair. It is dead afterwards, like any other. */
export function withScratchDraft(
  state: unknown,
  isLone: boolean,
  settings: DraftSettings,
  edit: (root: RootDraft) => void,
): Delta {
  const gate = new Ticket(0, 'repair', [[]], true)
  gate.status = 'open'
  try {
    const root = new RootDraft(new Scope(gate, settings), state, isLone)
    edit(root)
    return root.seal(true)
  } finally {
    gate.close('committed')
  }
}
