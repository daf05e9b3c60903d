import type { Origin } from '../../index.js'
import { storageError } from '../faults.js'
import type { SavedState } from '../format/records.js'
import type { SaveSpec } from '../format/spec.js'
import type { Task } from '../task.js'
import type { Loader } from './loader.js'
import type { Mirror } from './mirror.js'
import type { Primary } from './primary.js'

interface Host {
  isStopped(): boolean
  /** @param fault What was wrong with the states that came before the one that was loaded. */
  onLoaded(fault: unknown): void
  tidy(task: Task): Task
}

/** Loads the whole state: from the primary's save, or else from the first mirror that has a good one. */
export function* loadFirstGood(
  primary: Primary,
  mirrors: readonly Mirror[],
  origin: Origin,
  { loader, spec }: { loader: Loader; spec: SaveSpec },
  host: Host,
): Task {
  let ownFault: unknown
  let firstFault: unknown
  let mustRewrite = false
  for (const source of [primary.save, ...mirrors.map((mirror) => mirror.save), undefined]) {
    const isOwn = source === primary.save
    try {
      if (source && !isOwn) yield* source.read()
    } catch (error) {
      throw storageError(error, 'a mirror, which may hold the only copy, could not be read')
    }
    if (host.isStopped()) return
    const settle = (loaded: SavedState | undefined, fault?: unknown) => {
      primary.settle(loaded, (isOwn ? fault : ownFault) ? 'rescue' : loaded && !isOwn ? 'restart' : undefined)
      // A migration is written at once, so that tabs of the old version stop.
      mustRewrite = primary.needs === 'restart' && (!isOwn || loaded!.version < spec.version)
      host.onLoaded(firstFault ?? fault)
    }
    if (!source) return settle(undefined)
    // The mirrors may hold more than the damaged save. They are copied aside before a subscriber of the load can commit
    // and overwrite them.
    if (isOwn && source.journal.damage && source.journal.checkpoint)
      for (const mirror of mirrors) yield* host.tidy(mirror.rescue())
    const { isLoaded, fault } = yield* loader.load(source.journal, origin, settle)
    if (fault && !isOwn) yield* host.tidy(source.keys.rescue(source.journal.rawText))
    if (isOwn) ownFault = fault
    firstFault ??= fault
    if (isLoaded) break
  }
  // If this rewrite fails, the next commit tries it again.
  if (mustRewrite && primary.needs) yield* host.tidy(primary.rewrite())
}
