import { readFileSync, rmSync } from 'node:fs'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { requireArgument } from '../errors.js'
import { saveChangedError } from '../persist/faults.js'
import type { Opening } from '../persist/save.js'
import { SoleSave } from '../persist/saves/sole/sole-save.js'
import { type Backend, type BuiltInStorage, CONNECT } from '../persist/storages/backend.js'
import { isObject } from '../value/kind.js'
import { followLinks, ifExists, replaceFile, whenFree } from './replace-file.js'

/**
 * Saves to a JSON file, which each commit replaces atomically and flushes to disk. If another process has changed the
 * save, the commit is refused.
 * @example persist(store, { name: 'settings', storage: fileStorage('settings.json') })
 */
export function fileStorage(path: string | URL): BuiltInStorage {
  requireArgument(path instanceof URL || (typeof path === 'string' && path), 'fileStorage() takes the path of a file.')
  const absolute = path instanceof URL ? fileURLToPath(path) : resolve(path)
  return { [CONNECT]: (name) => (opening: Opening) => new SoleSave(connectFile(absolute, name), opening) }
}

/** The file's saves by name, or its text if that is not what it holds. A file that is missing or blank gives nothing. */
function readSaves(path: string): Map<string, string> | { unreadable: string } | undefined {
  const bytes = ifExists(() => whenFree(() => readFileSync(path))) ?? Buffer.alloc(0)
  let text: string
  try {
    text = new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8', { fatal: true }).decode(bytes)
  } catch {
    // Each byte becomes one character, so that the rescued text loses none.
    return { unreadable: `Not UTF-8, shown as Latin-1:\n${bytes.toString('latin1')}` }
  }
  if (!text.trim()) return undefined
  try {
    const saves: unknown = JSON.parse(text)
    if (!isObject(saves) || Array.isArray(saves)) return { unreadable: text }
    return new Map(Object.entries(saves).map(([name, save]) => [name, JSON.stringify(save)]))
  } catch {
    return { unreadable: text }
  }
}

function connectFile(givenPath: string, name: string): Backend {
  const pathOf = (suffix: string) => followLinks(givenPath) + (suffix && `.${encodeURIComponent(name)}${suffix}`)
  const ownText = (saves: ReturnType<typeof readSaves>) => (saves instanceof Map ? saves.get(name) : saves?.unreadable)
  let lastSeen: string | undefined
  let hasRead = false
  let wasBlank = false

  function writeSave(text: string | undefined): void {
    replaceFile(pathOf(''), () => {
      const found = readSaves(pathOf(''))
      if (ownText(found) !== lastSeen) throw saveChangedError()
      const saves = found instanceof Map ? found : new Map<string, string>()
      if (text === undefined) saves.delete(name)
      else saves.set(name, text)
      return `{${[...saves].map(([key, save]) => `${JSON.stringify(key)}:${save}`).join(',\n')}}\n`
    })
    lastSeen = text
  }

  return {
    address: givenPath,
    isAsync: false,
    hasNoJournal: true,
    get: (suffix) => ifExists(() => readFileSync(pathOf(suffix), 'utf8')),
    put: (suffix, text) => (suffix ? replaceFile(pathOf(suffix), () => text, pathOf('')) : writeSave(text)),
    remove: (suffixes) => suffixes.forEach((suffix) => whenFree(() => rmSync(pathOf(suffix), { force: true }))),
    clear() {
      lastSeen = ownText(readSaves(pathOf('')))
      if (lastSeen !== undefined) writeSave(undefined)
    },
    // A clear leaves a JSON object in the file.
    wasLost: () => wasBlank,
    readAll() {
      const saves = readSaves(pathOf(''))
      const text = ownText(saves)
      wasBlank = !saves
      if (hasRead && text === lastSeen) return undefined
      hasRead = true
      lastSeen = text
      return new Map(text === undefined ? [] : [['', text]])
    },
  }
}
