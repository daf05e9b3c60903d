import { randomUUID } from 'node:crypto'
import {
  closeSync,
  fchmodSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { basename, dirname, join } from 'node:path'

/** A temporary file this old is a dead writer's, even if its process id is in use again. */
const ABANDONED_AFTER_MS = 30_000
const PATIENCE_MS = 5000

export function ifExists<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined
    throw error
  }
}

/**
 * Replaces a file atomically, with one writer at a time between `makeText` and the rename.
 *
 * The temporary file is the lock: a writer creates its own, and goes on only if it then sees no other. A dead
 * writer's is simply deleted, and if that writer was alive after all, its rename fails.
 * @param modeOf The file whose permissions the new one takes.
 */
export function replaceFile(path: string, makeText: () => string, modeOf = path): void {
  const folder = dirname(path)
  mkdirSync(folder, { recursive: true })
  const prefix = `.${basename(path)}.writing.`
  const ownName = `${prefix}${process.pid}.${randomUUID()}`
  const temporary = join(folder, ownName)
  const deadline = Date.now() + PATIENCE_MS
  for (;;) {
    const file = openSync(temporary, 'wx')
    try {
      const isAlone = readdirSync(folder).every(
        (name) =>
          name === ownName ||
          !name.startsWith(prefix) ||
          removeIfAbandoned(join(folder, name), parseInt(name.slice(prefix.length))),
      )
      if (isAlone) {
        const mode = ifExists(() => statSync(modeOf).mode)
        if (mode !== undefined) fchmodSync(file, mode)
        writeFileSync(file, makeText())
        fsyncSync(file)
        renameSync(temporary, path)
        return flushFolder(folder)
      }
    } finally {
      closeSync(file)
      rmSync(temporary, { force: true })
    }
    if (Date.now() > deadline) throw new Error(`another process has been writing ${path} for ${PATIENCE_MS} ms`)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1 + Math.random() * 10)
  }
}

function removeIfAbandoned(path: string, pid: number): boolean {
  const modified = ifExists(() => statSync(path).mtimeMs)
  if (modified === undefined) return true
  if (isRunning(pid) && Date.now() - modified < ABANDONED_AFTER_MS) return false
  rmSync(path, { force: true })
  return true
}

function isRunning(pid: number): boolean {
  try {
    // Signal 0 is never delivered: it only asks whether the process exists.
    return process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM'
  }
}

/** Makes the rename itself durable. */
function flushFolder(folder: string): void {
  try {
    const handle = openSync(folder, 'r')
    try {
      fsyncSync(handle)
    } finally {
      closeSync(handle)
    }
  } catch {
    // Windows can't open a folder. The new file is in place either way, so the commit must not be refused.
  }
}
