// A ZIP archive whose entries are written through several handles at once.
// Run it with: node demo/examples/zip-archive.js site.zip
import { realpathSync } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { fileURLToPath } from 'node:url'
import { Zip, ZipDeflate } from 'fflate'
import { Prison } from 'mutguard/structures'

export class ArchiveError extends Error {
  name = 'ArchiveError'

  constructor(code, message, options) {
    super(message, options)
    this.code = code
  }
}

export class Archive {
  /** A cell for each name. It has no `chunks` until its first handle is closed, so a discarded one leaves no entry. */
  #entries
  #keys = new Map()

  /** @param settings `onLeak` and `timeoutMs`, for handles that are never closed. */
  constructor(settings) {
    this.#entries = new Prison(settings)
  }

  /** Opens a new entry. */
  insert(name) {
    if (typeof name !== 'string' || name.split(/[/\\]/).some((part) => !part || part === '..'))
      throw new ArchiveError('BAD_NAME', `An entry's name is a path inside the archive, not "${String(name)}".`)
    if (this.#has(name)) throw new ArchiveError('EXISTS', `${name} is already in the archive. Use update().`)
    if (!this.#keys.has(name)) this.#keys.set(name, this.#entries.insert({ name }))
    const entry = this.#open(name)
    entry.draft.chunks = []
    return handleOf(entry)
  }

  /** Opens an existing entry, to append to it or to truncate it. */
  update(name) {
    const entry = this.#keys.has(name) ? this.#open(name) : undefined
    if (this.#has(name)) return handleOf(entry)
    entry?.rollback()
    throw new ArchiveError('MISSING', `${name} is not in the archive. Use insert().`)
  }

  /** Writes the file once every handle is closed: borrowing the whole Prison waits for each of its cells. */
  async save(path) {
    const parts = await this.#entries.mutateAsync(() => compress(this.#entries.values()))
    await writeFile(path, parts)
  }

  #has(name) {
    return this.#keys.has(name) && this.#entries.get(this.#keys.get(name)).chunks !== undefined
  }

  #open(name) {
    try {
      return this.#entries.guardMut(this.#keys.get(name), { label: name })
    } catch (cause) {
      if (cause.code !== 'BEING_WRITTEN') throw cause
      throw new ArchiveError('ALREADY_OPEN', `${name} is already open. Close its handle first.`, { cause })
    }
  }
}

function handleOf(entry) {
  return {
    /** Bytes are copied, so that the caller can use its buffer again. */
    write(data) {
      entry.draft.chunks.push(new Uint8Array(Buffer.from(data)))
    },
    truncate() {
      entry.draft.chunks = []
    },
    close() {
      entry.commit()
    },
    discard() {
      entry.rollback()
    },
  }
}

function compress(entries) {
  const parts = []
  const zip = new Zip((error, part) => {
    if (error) throw error
    parts.push(part)
  })
  for (const { name, chunks } of entries) {
    if (!chunks) continue
    const file = new ZipDeflate(name)
    zip.add(file)
    file.push(Buffer.concat(chunks), true)
  }
  zip.end()
  return parts
}

async function main(path = 'site.zip') {
  const archive = new Archive()
  const readme = archive.insert('README.txt')
  readme.write('Pages:\n')
  readme.close()

  const handles = [archive.update('README.txt'), archive.insert('index.html'), archive.insert('css/site.css')]
  const [index, page, style] = handles
  const saved = archive.save(path)
  for (const name of ['home', 'about']) {
    index.write(`- ${name}\n`)
    page.write(`<h1 id="${name}">${name}</h1>\n`)
    style.write(`#${name} { color: teal }\n`)
  }

  const mistakes = [
    () => archive.insert('README.txt'),
    () => archive.update('logo.svg'),
    () => archive.update('index.html'),
  ]
  for (const mistake of mistakes) {
    try {
      mistake()
    } catch (error) {
      console.log(`${error.code}: ${error.message}`)
    }
  }

  for (const handle of handles) handle.close()
  await saved
  console.log(`Wrote ${path}`)
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) await main(process.argv[2])
