// Windows refuses a file while another program has it open. libuv gives these codes for that.
import { mkdtempSync, renameSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileStorage } from 'mutguard/node'
import { expect, onTestFinished, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { start } from '../support/storage.js'

vi.mock('node:fs', async (original) => {
  const fs = await original()
  return { ...fs, renameSync: vi.fn(fs.renameSync) }
})

function openBusy(platform, code) {
  const folder = mkdtempSync(join(tmpdir(), 'mutguard-busy-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform)
  renameSync.mockImplementationOnce(() => {
    throw Object.assign(new Error(`${code}: rename`), { code })
  })
  return () => start(fileStorage(join(folder, 'save.json'))).store
}

test.each(['EPERM', 'EACCES', 'EBUSY'])('on Windows, a rename that gives %s is tried again', (code) => {
  const open = openBusy('win32', code)
  open().at('count').set(1)
  expect(open().value.count).toBe(1)
})

test('elsewhere such a failure refuses the commit', () => {
  const open = openBusy('linux', 'EPERM')
  expect(thrownBy(() => open().at('count').set(1)).code).toBe('STORAGE_FAILED')
})
