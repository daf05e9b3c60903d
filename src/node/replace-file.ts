import { randomUUID } from 'node:crypto'
import {
  closeSync,
  fchmodSync,
  fchownSync,
  lstatSync,
  readlinkSync,
  realpathSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { threadId } from 'node:worker_threads'
import { codeOf } from '../persist/faults.js'

/** A temporary file this old is a dead writer's, even if its process id is in use again. */
const ABANDONED_AFTER_MS = 30_000
const PATIENCE_MS = 5000
const BUSY_MS = 2000

export function ifExists<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined
    throw error
  }
}

const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1 + Math.random() * 10)

/** Windows refuses a file for as long as a virus scanner, an indexer or a reader has it open, so this tries again. */
export function whenFree<T>(use: () => T): T {
  for (const deadline = Date.now() + BUSY_MS; ; pause()) {
    try {
      return use()
    } catch (error) {
      const isBusy = process.platform === 'win32' && /^(EPERM|EACCES|EBUSY)$/.test(`${codeOf(error)}`)
      if (!isBusy || Date.now() > deadline) throw error
    }
  }
}

/** The file that a path leads to, which need not exist yet. A rename would replace a symbolic link, and not its file. */
export function followLinks(path: string): string {
  const real = ifExists(() => realpathSync(path))
  if (real !== undefined || dirname(path) === path) return real ?? path
  const folder = followLinks(dirname(path))
  const place = join(folder, basename(path))
  return ifExists(() => lstatSync(place))?.isSymbolicLink() ? followLinks(resolve(folder, readlinkSync(place))) : place
}

/**
 * Replaces a file atomically, with one writer at a time between `makeText` and the rename.
 *
 * The temporary file is the lock: a writer creates its own, and goes on only if it then sees no other. A dead
 * writer's is simply deleted, and if that writer was alive after all, its rename fails.
 * @param modeOf The file whose owner and permissions the new one takes.
 */
export function replaceFile(path: string, makeText: () => string, modeOf = path): void {
  const folder = dirname(path)
  mkdirSync(folder, { recursive: true })
  const prefix = `.${basename(path)}.writing.`
  const ownName = `${prefix}${process.pid}.${threadId}.${randomUUID()}`
  const temporary = join(folder, ownName)
  const deadline = Date.now() + PATIENCE_MS
  for (;;) {
    const file = openSync(temporary, 'wx')
    try {
      const isAlone = readdirSync(folder).every(
        (name) =>
          name === ownName ||
          !name.startsWith(prefix) ||
          removeIfAbandoned(join(folder, name), name.slice(prefix.length)),
      )
      if (isAlone) {
        copyAccess(modeOf, file)
        writeFileSync(file, makeText())
        fsyncSync(file)
        whenFree(() => renameSync(temporary, path))
        return flushFolder(folder)
      }
    } finally {
      closeSync(file)
      whenFree(() => rmSync(temporary, { force: true }))
    }
    if (Date.now() > deadline) throw new Error(`another process has been writing ${path} for ${PATIENCE_MS} ms`)
    pause()
  }
}

function copyAccess(from: string, file: number): void {
  const model = ifExists(() => statSync(from))
  if (!model) return
  // Only root may give a file away, but its group's members may keep the group.
  for (const owner of [model.uid, -1]) {
    try {
      fchownSync(file, owner, model.gid)
      break
    } catch {
      // The file then belongs to this user, as with any program that replaces a file.
    }
  }
  fchmodSync(file, model.mode)
}

/** @param writer Begins with the id of a process, and then that of its thread. */
function removeIfAbandoned(path: string, writer: string): boolean {
  const [, pid, thread = threadId] = /^(\d*)\.(?:(\d+)\.)?/.exec(writer) ?? []
  // This thread writes one file at a time, so its own ids are those of a killed run, as after a container's restart.
  const isOwnId = Number(pid) === process.pid && Number(thread) === threadId
  const modified = ifExists(() => statSync(path).mtimeMs)
  if (modified === undefined) return true
  if (!isOwnId && isRunning(Number(pid)) && Date.now() - modified < ABANDONED_AFTER_MS) return false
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
