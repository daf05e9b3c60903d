// Backups are made and read by `persist`, which a shared budget and the server don't have. So these borrow one in memory.
import { type Snapshot, ValidationError, createStore } from 'mutguard'
import { type Persistence, memoryStorage, persist } from 'mutguard/persist'
import { PlainError } from '../plain-error.js'
import type { Contents } from './model.js'
import { createEmptyBudget } from './shared-app.js'
import { createBudget } from './slices.js'
import { VERSIONS } from './versions.js'

const inMemory = () => ({ name: 'envelopes', storage: memoryStorage(), ...VERSIONS })

export function backupOf(contents: Snapshot<Contents>): string {
  const saved = persist(createBudget(contents), inMemory())
  try {
    return saved.export()
  } finally {
    saved.dispose()
  }
}

/** An import gives a slice that the file lacks its initial value. So this tries it on a store where those are `null`. */
async function requireEverySlice(bytes: ArrayBuffer): Promise<void> {
  const trial = createStore({ envelopes: null, ledger: null, tags: null, bills: null })
  const saved = persist(trial, inMemory())
  await saved.import(bytes).finally(saved.dispose)
  const [missing] = Object.entries(trial.value).find(([, slice]) => slice === null) ?? []
  if (missing) throw new PlainError(`That file is damaged: it has no ${missing}.`)
}

export async function importBackup(saved: Persistence, bytes: ArrayBuffer): Promise<void> {
  await requireEverySlice(bytes)
  try {
    await saved.import(bytes)
  } catch (error) {
    // A slice's own rules speak of a form's fields, or of types. The rule across slices makes sense for a file too.
    const slice = error instanceof ValidationError && error.issues[0]?.slice
    throw slice ? new PlainError(`That file is damaged: something is wrong with its ${slice}.`) : error
  }
}

/** Rejects if the bytes are no backup, or break a rule. */
export async function readBackup(bytes: ArrayBuffer): Promise<Snapshot<Contents>> {
  const budget = createEmptyBudget()
  const saved = persist(budget, inMemory())
  try {
    await importBackup(saved, bytes)
    return budget.value
  } finally {
    saved.dispose()
  }
}
