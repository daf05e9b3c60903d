import { readFileSync } from 'node:fs'
import { PGlite } from '@electric-sql/pglite'
import pg from 'pg'
import { createRequire } from 'node:module'
import { expect, test } from 'vitest'
import { fromRoot } from './support/paths.js'

const OLDEST = 'test/support/older-versions'
const manifestIn = (folder) => JSON.parse(readFileSync(fromRoot(`${folder}/package.json`), 'utf8'))

test.each(Object.entries(manifestIn('.').peerDependencies))('the oldest %s is where %s begins', (name, range) => {
  expect(manifestIn(`${OLDEST}/node_modules/${name}`).version).toBe(/[\d.]+/.exec(range)[0])
})

test(`this project has the ${process.env.PEERS ?? 'newest'} pg and PGlite`, async () => {
  const folder = process.env.PEERS ? OLDEST : '.'
  const embedded = await import(fromRoot(`${folder}/node_modules/@electric-sql/pglite/dist/index.js`))
  expect(PGlite).toBe(embedded.PGlite)
  expect(pg.Client).toBe(createRequire(fromRoot(`${folder}/package.json`))('pg').Client)
})
