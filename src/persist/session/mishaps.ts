// What a running tab does when its save has gone, or was overwritten, though nobody cleared it.
import { diff } from '../../draft/diff.js'
import { ConflictError, StorageError } from '../../errors.js'
import type { Origin } from '../../index.js'
import { placeOf } from '../../patch/patch.js'
import { isEqual } from '../../value/equal.js'
import { listPaths } from '../../value/path.js'
import { exportOf } from '../features/export.js'
import { rescueText } from '../storages/rescued.js'
import type { Task } from '../task.js'
import type { Parts } from './parts.js'

type Load = (origin: Origin) => Task

/** Only a mirror restores a save that has gone: the user may have deleted the site's data. */
export function* followLoss({ store, spec, loader, primary, mirrors, machine, onError }: Parts, load: Load): Task {
  const { projection } = spec
  const { saved } = primary.save.stored
  const shown = projection.pick(store.getState())
  const isKept = saved ? isEqual(projection.pick(saved.state), shown) : yield* mirrors.hasSurvivor()
  mirrors.updatePending(() => undefined)
  try {
    if (!isKept) yield* loader.reset(false)
    machine.noteApplied({ type: 'changed' })
    yield* load(saved ? 'remote' : 'load')
  } finally {
    // A mirror may lag behind what this tab showed, so a restored save is compared too.
    const patches = diff(projection.pick(store.getState()), shown)
    const message =
      "The save has gone from its storage: it was deleted or evicted, or it expired. The store now has what the storage has, and this error's patches bring back what it showed."
    if (patches.length) onError(Object.assign(new StorageError('STORAGE_FAILED', message), { patches }))
  }
}

/** zustand's `persist` can't be locked out. After its write, what the store shows is all that is left of the save. */
export function* followOverwrite({ store, spec, primary, machine, onError }: Parts, load: Load): Task {
  const shown = spec.projection.pick(store.getState())
  yield* machine.tidy(rescueText(primary.save.keys, exportOf({ state: shown, defaults: primary.defaults }, spec)))
  yield* load(primary.due?.isUrgent ? 'load' : 'remote')
  const patches = diff(spec.projection.pick(store.getState()), shown)
  const paths = patches.map(placeOf)
  const message = `A tab that runs zustand's persist has overwritten the save, and with it ${listPaths(paths)}. This error's patches bring back what was shown, and rescued() has it too.`
  if (patches.length) onError(Object.assign(new ConflictError(message, paths), { patches }))
}
