import { readFileSync } from 'node:fs'
import { join } from 'node:path'

export const fromRoot = (path) => join(import.meta.dirname, '../..', path)

/** Each import path of the package in a folder, with its built file. */
export function entryPointsIn(folder) {
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  return Object.entries(exports)
    .filter(([path]) => path !== './package.json')
    .map(([path, file]) => ({ name: `mutguard${path.slice(1)}`, file: join(folder, file) }))
}

export const ENTRY_POINTS = entryPointsIn(fromRoot('.'))
