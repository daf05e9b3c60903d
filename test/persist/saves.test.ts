// Saves that releases have written. They are never edited: a new format adds files, and these must still open.
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileStorage } from 'mutguard/node'
import { memoryStorage } from 'mutguard/persist'
import { describe, expect, onTestFinished, test } from 'vitest'
import { asyncStorage, start, storageWith, threeMethods } from '../support/storage.js'
import { expectSampleState, options, sampleStore } from './sample-app.js'

const pathOf = (name) => new URL(`saves/format-1/${name}.json`, import.meta.url)
const keysOf = (name) => storageWith(JSON.parse(readFileSync(pathOf(name), 'utf8')))

function copiedFile() {
  const folder = mkdtempSync(join(tmpdir(), 'mutguard-save-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  copyFileSync(pathOf('file'), join(folder, 'file.json'))
  return fileStorage(join(folder, 'file.json'))
}

describe('[G18] format 1', () => {
  test.each([
    ['a checkpoint and a journal', () => keysOf('journal')],
    ['two tabs that raced around a compaction', () => keysOf('tabs')],
    ['a race with a trail whose patches are given as numbers', () => keysOf('short-runs')],
    ['one writer, synchronous', () => threeMethods(keysOf('one-writer'))],
    ['one writer, asynchronous', () => asyncStorage(keysOf('one-writer'))],
    ['a file', copiedFile],
  ])('%s opens whole, and takes further commits', async (_, makeStorage) => {
    const storage = makeStorage()
    const { store, saved, errors, status } = start(storage, options, sampleStore())
    await saved.ready
    expect([status().phase, errors]).toEqual(['ready', []])
    expectSampleState(store)
    await store.at('settings', 'theme').setAsync('sepia')
    const again = start(storage, options, sampleStore())
    await again.saved.ready
    expect(again.store.value).toEqual(store.value)
  })

  test('an export is imported whole', async () => {
    const { store, saved } = start(memoryStorage(), options, sampleStore())
    await saved.import(readFileSync(pathOf('export')))
    expectSampleState(store)
    expect(store.value.settings.theme).toBe('dark')
  })
})
