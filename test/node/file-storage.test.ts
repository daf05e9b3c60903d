import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import {
  chmodSync,
  chownSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { pathToFileURL } from 'node:url'
import { fileStorage } from 'mutguard/node'
import { memoryStorage } from 'mutguard/persist'
import { afterEach, beforeEach, describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { start } from '../support/storage.js'
import { sleep } from '../support/time.js'

let folder
let path
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'mutguard-file-'))
  path = join(folder, 'state.json')
})
afterEach(() => rmSync(folder, { recursive: true }))

const open = (options?) => start(fileStorage(path), options)

/** Runs a program on the built package, with `store` saved to the file. */
function startProgram(code) {
  const source = `
    import { writeSync } from 'node:fs'
    import { createStore } from 'mutguard'
    import { fileStorage } from 'mutguard/node'
    import { persist } from 'mutguard/persist'
    const store = createStore({ count: 0, notes: [] })
    persist(store, { name: 'app', storage: fileStorage(${JSON.stringify(path)}) })
    ${code}`
  return spawn(process.execPath, ['--input-type=module', '-e', source], { stdio: ['ignore', 'pipe', 'inherit'] })
}

test('each commit leaves one file of plain JSON, in a folder that is made if needed', () => {
  path = join(folder, 'new', 'state.json')
  const { store } = start(fileStorage(pathToFileURL(path)))
  store.auto.notes.push('é "quoted"')
  expect(readdirSync(join(folder, 'new'))).toEqual(['state.json'])
  expect(JSON.parse(readFileSync(path, 'utf8')).app.state).toEqual(store.value)
  expect(open().store.value).toEqual(store.value)
})

test('saves of several names share a file, and are cleared one by one', async () => {
  const [first, second] = [open(), open({ name: 'other' })]
  first.store.at('count').set(1)
  second.store.at('count').set(2)
  first.store.at('count').set(3)
  await first.saved.clear()
  expect([open().store.value.count, open({ name: 'other' }).store.value.count]).toEqual([0, 2])
})

test("the file's permissions stay, and a symbolic link stays one", () => {
  const target = join(folder, 'target.json')
  writeFileSync(target, '')
  chmodSync(target, 0o600)
  symlinkSync(target, path)
  open().store.at('count').set(1)
  expect([lstatSync(path).isSymbolicLink(), statSync(target).mode & 0o777, open().store.value.count]).toEqual([
    true,
    0o600,
    1,
  ])
})

test.each([
  ['reformatted, with a BOM and CRLF', (json) => `\ufeff${JSON.stringify(json, null, 2).replaceAll('\n', '\r\n')}`],
  ['as UTF-16', (json) => Buffer.from(`\ufeff${JSON.stringify(json)}`, 'utf16le')],
])('a file that an editor saved %s is read', (_, save) => {
  open().store.auto.notes.push('é')
  writeFileSync(path, save(JSON.parse(readFileSync(path, 'utf8'))))
  const { store, errors } = open()
  store.auto.notes.push('more')
  expect([open().store.value.notes, errors]).toEqual([['é', 'more'], []])
})

test.each([
  ['cut short', '{"app":{"mutguard":1,"vers', '{"app":{"mutguard":1,"vers'],
  ['a list', '[1, 2]', '[1, 2]'],
  ['not UTF-8', Buffer.from('{"caf\xe9"', 'latin1'), '{"café"'],
])('a file that is %s is kept beside the new one', async (_, content, kept) => {
  writeFileSync(path, content)
  const { store, status } = open()
  expect([status().phase, readFileSync(path)]).toEqual(['recovered', Buffer.from(content)])
  store.at('count').set(1)
  const again = open()
  expect([again.store.value.count, await again.saved.rescued()]).toEqual([1, [expect.stringContaining(kept)]])
  await again.saved.clear()
  expect(readdirSync(folder)).toEqual(['state.json'])
})

test('a path that cannot be read locks the save, and one that is no path is refused', () => {
  mkdirSync(path)
  const { store, status } = open()
  expect([status().phase, thrownBy(() => store.at('count').set(1)).message]).toEqual([
    'locked',
    expect.stringContaining('EISDIR'),
  ])
  expect(thrownBy(() => fileStorage('')).code).toBe('INVALID_ARGUMENT')
})

test('as a mirror, a file of a newer version stays untouched through every commit', () => {
  open({ version: 2 }).store.at('count').set(7)
  const before = readFileSync(path, 'utf8')
  const first = memoryStorage()
  start(first).store.at('count').set(1)
  const { store, errors } = start([first, fileStorage(path)])
  for (const count of [2, 3]) store.at('count').set(count)
  expect([readFileSync(path, 'utf8'), errors.map(({ code }) => code)]).toEqual([before, ['SAVE_NEWER', 'SAVE_NEWER']])
})

describe('a second writer', () => {
  test('is refused, catches up, and can then commit', async () => {
    const [first, second] = [open(), open()]
    first.store.auto.notes.push('first')
    expect(thrownBy(() => second.store.auto.notes.push('refused')).code).toBe('SAVE_CHANGED')
    await sleep(5)
    second.store.auto.notes.push('second')
    expect(open().store.value.notes).toEqual(['first', 'second'])
  })

  test.each([
    ['has ended', () => spawnSync(process.execPath, ['-e', '']).pid, 0],
    ['seems to run, but last wrote a minute ago', () => process.pid, 60],
  ])('that %s holds nobody up with its temporary file', (_, pidOf, ageInSeconds) => {
    const temporary = join(folder, `.state.json.writing.${pidOf()}.left`)
    writeFileSync(temporary, 'half a sa')
    utimesSync(temporary, 0, Date.now() / 1000 - ageInSeconds)
    open().store.at('count').set(1)
    expect([readdirSync(folder), open().store.value.count]).toEqual([['state.json'], 1])
  })

  test('that is in the middle of a write is waited for, and in the end the commit is refused', () => {
    writeFileSync(join(folder, `.state.json.writing.${process.ppid}.busy`), '')
    const { store } = open()
    expect([thrownBy(() => store.at('count').set(1)).message, store.value.count]).toEqual([
      expect.stringContaining('another process has been writing'),
      0,
    ])
  })

  test('in another process loses no increment that was acknowledged', async () => {
    const code = `let done = 0
      for (let n = 0; n < 100; n++) await store.at('count').setAsync((count) => count + 1).then(() => done++, (error) => {
        if (error.code !== 'SAVE_CHANGED') throw error
      })
      console.log(String(done))`
    const counts = await Promise.all([0, 1].map(async () => Number(await text(startProgram(code).stdout))))
    expect(Math.min(...counts)).toBeGreaterThan(0)
    expect(JSON.parse(readFileSync(path, 'utf8')).app.state.count).toBe(counts[0] + counts[1])
  })
})

test('after SIGKILL, the file holds the last acknowledged commit or the one in flight, and the next run goes on', async () => {
  const code = `for (;;) {
    store.mutate((draft) => void (draft.notes = Array(2000).fill('note ' + ++draft.count)))
    writeSync(1, store.value.count + '\\n')
  }`
  for (let round = 0; round < 8; round++) {
    const program = startProgram(code)
    let output = ''
    program.stdout.on('data', (chunk) => (output += chunk))
    await once(program.stdout, 'data')
    await sleep(round * 3)
    program.kill('SIGKILL')
    await once(program, 'close')
    const acknowledged = Number(output.trim().split('\n').at(-1))
    const { count, notes } = JSON.parse(readFileSync(path, 'utf8')).app.state
    expect([acknowledged, acknowledged + 1]).toContain(count)
    expect(notes).toEqual(Array(2000).fill(`note ${count}`))
  }
  await once(startProgram('store.auto.count++'), 'close')
  expect(readdirSync(folder)).toEqual(['state.json'])
})

test('a link whose file is yet to be written stays a link', () => {
  symlinkSync(join('volume', 'real.json'), path)
  open().store.at('count').set(1)
  expect([lstatSync(path).isSymbolicLink(), readdirSync(join(folder, 'volume'))]).toEqual([true, ['real.json']])
})

test('a file keeps its owner and its group', () => {
  // Only root can give a file to another user, and anyone else may choose among their own groups.
  const owner = process.getuid() ? [process.getuid(), process.getgroups().at(-1)] : [1234, 4321]
  writeFileSync(path, '{}')
  chownSync(path, ...owner)
  open().store.at('count').set(1)
  expect([statSync(path).uid, statSync(path).gid]).toEqual(owner)
})

test('what a killed run with this same process id has left is in no way', () => {
  writeFileSync(join(folder, `.state.json.writing.${process.pid}.a1`), '')
  open().store.at('count').set(1)
  expect(readdirSync(folder)).toEqual(['state.json'])
})

test('a file that has gone is restored from its mirror', async () => {
  const { store } = start([fileStorage(path), memoryStorage()])
  store.at('count').set(1)
  rmSync(path)
  await store.at('count').setAsync((n) => n + 1)
  expect(open().store.value.count).toBe(2)
})
