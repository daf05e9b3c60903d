import { ConflictError } from '../../errors.js'
import type { Patch, Path } from '../../types.js'
import { listPaths } from '../../value/path.js'
import { isTextEdit } from '../../value/text-edits.js'
import type { Entry, StoredPatch } from '../format/records.js'
import { lacksValue } from '../format/references.js'
import type { Loss } from '../save.js'

function lostError(
  whose: string,
  patches: readonly Patch[],
  remains = 'Its patches are on this error.',
): ConflictError {
  const paths = patches.map((patch) => patch.path)
  const message = `${whose} to ${listPaths(paths)} lost a race with another tab, and was taken back. ${remains}`
  return Object.assign(new ConflictError(message, paths), { patches })
}

/** The text that stored patches have typed, and where. */
function typedIn(patches: readonly StoredPatch[], prefix: Path = []): { path: Path; index: number; text: string }[] {
  return patches.flatMap((patch) => {
    const path = [...prefix, ...patch.path]
    return isTextEdit(patch) ? { path, index: patch.splice[0], text: patch.value } : typedIn(patch.edits ?? [], path)
  })
}

function orphanError({ bare, patches }: Pick<Entry, 'bare' | 'patches'>): ConflictError {
  if (!patches.length) {
    return new ConflictError(
      'Two tabs have rewritten the save in the same moment, and commits of one of them may be gone. No copy was kept.',
      [],
    )
  }
  const lacksValues = bare || patches.some(lacksValue) || undefined
  const typed = typedIn(patches)
  const remains = typed.length ? "The text that it inserted is this error's cause." : 'No copy of it was kept.'
  const error = lostError("A closed tab's commit", patches, lacksValues && remains)
  if (typed.length) error.cause = typed
  // An app that applied patches without their values would damage its state.
  if (lacksValues) error.patches = []
  return error
}

/** Owns each lost commit, from the save's verdict on it until the app has been told. */
export class Ledger {
  private readonly losses: Loss[] = []

  constructor(private readonly app: Record<'onConflict' | 'onError', (error: ConflictError) => void>) {}

  add(loss: Loss): void {
    this.losses.push(loss)
  }

  /** For a moment when the store no longer shows those commits, so that the app can make them again. */
  report(): void {
    for (const loss of this.losses.splice(0)) {
      if ('orphan' in loss) this.app.onError(orphanError(loss.orphan))
      else
        this.app.onConflict(lostError(loss.own.label ? `The commit "${loss.own.label}"` : 'A commit', loss.own.patches))
      loss.onReported?.()
    }
  }
}
