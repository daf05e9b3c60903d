import type { Extensible } from '../index.js'
import { warnOfIgnored } from '../mistakes.js'
import { advice } from '../platform.js'
import { requireStore } from './attach.js'
import type { LogEntry } from './entry.js'
import { exportLog } from './export.js'
import { type MutationLogOptions, Recorder } from './recorder.js'

export interface MutationLog {
  /** Oldest first. It is a new array after each change. */
  readonly entries: readonly LogEntry[]
  /** Calls the listener with each new entry, and with none when the old ones change, as in `clear`. */
  subscribe(listener: (entry: LogEntry | undefined) => void): () => void
  clear(): void
  /** Commits the state as it was just after an entry. Rules and storage can refuse it, like any commit. */
  jumpTo(entry: LogEntry): Promise<void>
  /** The log as JSON text, without its secrets, for `replayLog`. */
  export(): string
  /** Stops recording. The entries can still be read and exported, but not jumped to. */
  dispose(): void
}

/**
 * Records every commit, refusal, rollback and leak. It starts again when the save is cleared or switched.
 * @example
 * const log = mutationLog(store, { redact: ['session.token'] })
 * log.entries.filter((entry) => entry.outcome === 'refused')
 */
export function mutationLog<T>(store: Extensible<T>, options: MutationLogOptions = {}): MutationLog {
  warnOfIgnored(options, advice('mutationLog(): limit, redact, classes'))
  const recorder = new Recorder(requireStore(store, options, 'mutationLog()'), options)
  recorder.share()
  return {
    get entries() {
      return recorder.entries
    },
    subscribe: (listener) => recorder.subscribe(listener),
    clear: () => recorder.clear(),
    jumpTo: (entry) => recorder.jumpTo(entry),
    export: () => exportLog(recorder),
    dispose: () => recorder.dispose(),
  }
}
