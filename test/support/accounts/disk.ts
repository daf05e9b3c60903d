// Files on a disk that fails, with the errors that Node gives.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { getSystemErrorMap } from 'node:util'
import { fileStorage } from 'mutguard/node'
import { onTestFinished, vi } from 'vitest'

const disk = vi.hoisted(() => ({ outage: undefined }))

vi.mock('node:fs', async (importOriginal) => {
  const fs = await importOriginal()
  const breakable =
    (method, call = fs[method]) =>
    (...args) =>
      disk.outage?.[method] ? disk.outage[method](call, ...args) : call(...args)
  return {
    ...fs,
    openSync: breakable('openSync'),
    readFileSync: breakable('readFileSync'),
    writeFileSync: breakable('writeFileSync'),
    renameSync: breakable('renameSync'),
    // No test here cuts the power, and flushing is most of the time that a commit to a file takes.
    fsyncSync: breakable('fsyncSync', () => {}),
  }
})

function fail(code, syscall, places = {}) {
  const [errno, [, meaning]] = [...getSystemErrorMap()].find(([, [name]]) => name === code)
  const quoted = Object.values(places).map((place) => `'${place}'`)
  const message = `${code}: ${meaning}, ${syscall} ${quoted.join(' -> ')}`.trimEnd()
  throw Object.assign(new Error(message), { errno, code, syscall, ...places })
}

const failToOpen = (code) => (_call, path) => fail(code, 'open', { path })

/** What each outage puts in the place of some functions of `node:fs`. */
const OUTAGES = [
  {
    writeFileSync(write, file, text) {
      write(file, text.slice(0, text.length >> 1))
      fail('ENOSPC', 'write')
    },
  },
  { renameSync: (_call, path, dest) => fail('EIO', 'rename', { path, dest }) },
  { fsyncSync: () => fail('EIO', 'fsync') },
  { openSync: failToOpen('EMFILE'), readFileSync: failToOpen('EMFILE') },
  { openSync: failToOpen('EROFS') },
  { readFileSync: () => fail('EIO', 'read') },
]

/** Makes a new folder, and gives the storages of some files in it, with the traits of a world that is on them. */
export function files(names) {
  const folder = mkdtempSync(join(tmpdir(), 'mutguard-accounts-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const paths = names.map((name) => join(folder, name))
  return {
    storages: () => paths.map((path) => fileStorage(path)),
    breakDown(n) {
      disk.outage = OUTAGES[n]
      return () => (disk.outage = undefined)
    },
    lose: (n) => (n % 2 ? writeFileSync(paths[0], '') : rmSync(paths[0], { force: true })),
  }
}
