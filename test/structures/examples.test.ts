import { spawnSync } from 'node:child_process'
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import yauzl from 'yauzl'
import { Archive } from '../../demo/examples/zip-archive.js'
import { thrownBy } from '../support/errors.js'
import { collectGarbage, sleep } from '../support/time.js'

function temporaryFile(name) {
  const folder = mkdtempSync(join(tmpdir(), 'mutguard-example-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return join(folder, name)
}

/** Runs an example as the manual says, against the built package. */
function runExample(name, ...args) {
  const script = fileURLToPath(new URL(`../../demo/examples/${name}`, import.meta.url))
  return spawnSync(process.execPath, [script, ...args], { encoding: 'utf8', timeout: 30_000 })
}

/** Reads with yauzl, which shares no code with the writer. */
async function unzip(path) {
  const zip = await promisify(yauzl.fromBuffer)(readFileSync(path), {})
  const entries = []
  await new Promise((resolve, reject) =>
    zip
      .on('entry', (entry) => entries.push(entry))
      .on('end', resolve)
      .on('error', reject),
  )
  const open = promisify(zip.openReadStream.bind(zip))
  const read = async (entry) => [entry.fileName, String(await buffer(await open(entry)))]
  return Object.fromEntries(await Promise.all(entries.map(read)))
}

describe('the ZIP archive', () => {
  test('the program interleaves three handles, shows the three errors, and writes a ZIP file', async () => {
    const path = temporaryFile('site.zip')
    const { status, stdout, stderr } = runExample('zip-archive.js', path)
    expect([status, stderr, stdout.match(/^[A-Z_]+(?=:)/gm)]).toEqual([0, '', ['EXISTS', 'MISSING', 'ALREADY_OPEN']])
    expect(await unzip(path)).toEqual({
      'README.txt': 'Pages:\n- home\n- about\n',
      'index.html': '<h1 id="home">home</h1>\n<h1 id="about">about</h1>\n',
      'css/site.css': '#home { color: teal }\n#about { color: teal }\n',
    })
  })

  test('is written only once every handle is closed', async () => {
    const [archive, path] = [new Archive(), temporaryFile('out.zip')]
    const [first, second] = [archive.insert('a.txt'), archive.insert('ü/b.txt')]
    const saved = archive.save(path)
    const reused = new Uint8Array(1)
    for (const [turn, handle] of [first, second, first, second].entries()) handle.write(reused.fill(97 + turn))
    second.close()
    await sleep(20)
    expect(existsSync(path)).toBe(false)
    first.write('é')
    first.close()
    await saved
    expect(await unzip(path)).toEqual({ 'a.txt': 'acé', 'ü/b.txt': 'bd' })
  })

  test('a mistake, a discarded handle or a leaked one leaves the other entries as they are', async () => {
    const onLeak = vi.fn()
    const [archive, path] = [new Archive({ onLeak }), temporaryFile('out.zip')]
    const first = archive.insert('kept')
    first.write('old')
    expect(thrownBy(() => archive.insert('kept')).code).toBe('ALREADY_OPEN')
    first.close()
    const second = archive.update('kept')
    second.truncate()
    second.write('new')
    second.close()
    archive.insert('discarded').discard()
    archive.insert('empty').close()
    const mistakes = [() => archive.update('discarded'), () => archive.insert('empty'), () => archive.insert('../up')]
    expect(mistakes.map((mistake) => thrownBy(mistake).code)).toEqual(['MISSING', 'EXISTS', 'BAD_NAME'])
    const leak = () => archive.update('kept').write(' and half an edit')
    leak()
    await Promise.all([archive.save(path), collectGarbage(() => onLeak.mock.calls.length > 0)])
    expect([await unzip(path), onLeak.mock.calls[0][0].label]).toEqual([{ kept: 'new', empty: '' }, 'kept'])
  })
})

describe('the JSON file', () => {
  const tagsIn = (text) => JSON.parse(text).tags.state

  test('is rewritten after every change, and the next run goes on from it', () => {
    const path = temporaryFile('tags.json')
    const { status, stdout } = runExample('json-file.js', path, 'red', 'green', 'red')
    expect([status, stdout.trim().split('\n').map(tagsIn)]).toEqual([0, [['red'], ['red', 'green']]])
    runExample('json-file.js', path, 'green', 'blue')
    expect(tagsIn(readFileSync(path, 'utf8'))).toEqual(['red', 'green', 'blue'])
  })

  test('a change that is refused leaves it as it was', () => {
    const path = temporaryFile('tags.json')
    runExample('json-file.js', path, 'red')
    const before = readFileSync(path, 'utf8')
    const { status, stderr } = runExample('json-file.js', path, ' ')
    expect([status, stderr, readFileSync(path, 'utf8')]).toEqual([1, expect.stringContaining('blank'), before])
  })
})
