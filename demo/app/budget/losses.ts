// Tells the user of changes that were shown and are gone, since no action of theirs is there to refuse.
import { ConflictError, MutGuardError, StorageError } from 'mutguard'
import { notify } from '../notify.js'

export function reportLostRace(): void {
  notify('bad', 'Another tab changed the same thing first, so your change was taken back.')
}

/** A form that has left the screen can't show why its edits were not saved, so the store gets the error. */
export function reportLostEdit(error: unknown): void {
  console.error(error)
  if (error instanceof MutGuardError && error.patches?.length)
    notify('bad', 'Your edit of an envelope was not saved, since its form had closed.')
}

/** Faults that lose nothing show in the save's status. */
export function reportFault(error: unknown): void {
  console.error(error)
  if (error instanceof ConflictError) notify('bad', 'A change from another tab clashed, and was taken back.')
  if (error instanceof StorageError && error.patches?.length) notify('bad', 'The browser has lost saved changes.')
}
