import { readFileSync } from 'node:fs'
import { join } from 'node:path'

export const fromRoot = (path) => join(import.meta.dirname, '../..', path)

const { exports } = JSON.parse(readFileSync(fromRoot('package.json'), 'utf8'))

/** Each import path of the package, with its built file. */
export const ENTRY_POINTS = Object.entries(exports)
  .filter(([path]) => path !== './package.json')
  .map(([path, file]) => ({ name: `mutguard${path.slice(1)}`, file: fromRoot(file) }))
