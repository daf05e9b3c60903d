import { decode } from '../codec/codec.js'
import { applyPatches } from '../draft/apply.js'
import { StorageError, messageOf, requireArgument } from '../errors.js'
import type { Extensible } from '../index.js'
import type { Patch, Path } from '../types.js'
import { readPath } from '../value/container.js'
import { requireStore } from './attach.js'
import type { LogEntry } from './entry.js'
import { FORMAT, VERSION } from './export.js'
import { type Classes, checkClasses, restore, unescaped, withBackslashesKept } from './portable.js'
import { type Leg, travel } from './travel.js'

interface ReplayOptions {
  /** The `classes` that the log was given. */
  classes?: Classes
}

interface LogFile {
  readonly format: string
  readonly version: number
  readonly redacted: boolean
  /** The first two releases put no backslash before a user's text that looks like a note. */
  readonly escaped?: boolean
  readonly state: unknown
  readonly entries: readonly Pick<LogEntry, 'outcome' | 'label' | 'patches'>[]
}

/** Reads the file and tries its patches, so that a damaged one is refused before anything is committed. */
function read(text: string, classes: Classes): LogFile {
  try {
    const file = decode(text, { classes }) as LogFile | null
    if (file?.format !== FORMAT || !Array.isArray(file.entries)) throw new TypeError('log.export() did not write it')
    if (file.version !== VERSION)
      throw new TypeError(`it is of version ${file.version}, and this mutguard reads ${VERSION}`)
    const entries = file.entries.filter(({ outcome }) => outcome === 'committed')
    applyPatches(
      file.state,
      entries.flatMap(({ patches }) => patches),
    )
    const upgraded = <T>(part: T) => (file.escaped ? part : (withBackslashesKept(part) as T))
    return {
      ...file,
      state: upgraded(file.state),
      entries: entries.map((entry) => ({ ...entry, patches: upgraded(entry.patches) })),
    }
  } catch (cause) {
    throw new StorageError('IMPORT_INVALID', `That text is not a log that can be replayed: ${messageOf(cause)}`, {
      cause,
    })
  }
}

function restorePatches(patches: readonly Patch[], state: unknown, isRedacted: boolean): Patch[] {
  const restored: Patch[] = []
  let applied = 0
  for (const patch of patches) {
    // A path counts the insertions and removals before it.
    if (patch.op === 'replace' && restored.at(-1) && restored.at(-1)!.op !== 'replace') {
      state = applyPatches(state, restored.slice(applied))
      applied = restored.length
    }
    const path = unescaped(patch.path) as Path
    const own = patch.op === 'replace' ? readPath(state, path) : undefined
    restored.push({ ...patch, path, value: restore(patch.value, own, isRedacted) })
  }
  return restored
}

/**
 * Commits the state at the start of an exported log, and then each of its commits, through the store's rules and
 * storage. Where the export has a secret or a function left out, the store keeps its own.
 * @example await replayLog(store, log.export())
 */
export async function replayLog<T>(store: Extensible<T>, text: string, options: ReplayOptions = {}): Promise<void> {
  const target = requireStore(store, options, 'replayLog()')
  requireArgument(typeof text === 'string', 'replayLog() takes a store, and the text that log.export() gave.')
  checkClasses(options.classes)
  const { state, entries, redacted } = read(text, options.classes)
  const start: Leg = {
    edit: () => ({ value: restore(state, target.getState(), redacted) }),
    origin: 'import',
    label: 'start of the replay',
  }
  const commits = entries.map(({ label, patches }): Leg => ({
    edit: () => ({ patches: restorePatches(patches, target.getState(), redacted) }),
    origin: 'import',
    label: String(label),
  }))
  await travel(target, [start, ...commits])
}
