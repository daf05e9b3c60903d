// Compiles the cases as a user's project would: against the built package, and checking its declarations too.
import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { ENTRY_POINTS, fromRoot } from '../support/paths.js'
import { RELEASES } from '../support/releases.js'

const LATEST = fromRoot('node_modules')
const OLDEST = fromRoot('test/support/older-versions/node_modules')

/** A folder outside the repository, so that nothing is found by accident, such as Node's types. */
function makeProject(modules, checkout = fromRoot('.')) {
  const project = mkdtempSync(join(tmpdir(), 'mutguard-types-'))
  onTestFinished(() => rmSync(project, { recursive: true }))
  cpSync(join(checkout, 'test/types/cases'), project, { recursive: true })
  for (const path of ['dist', 'package.json'])
    cpSync(fromRoot(path), join(project, 'node_modules/mutguard', path), { recursive: true })
  const link = (name, from) => {
    const path = join(project, 'node_modules', name)
    mkdirSync(dirname(path), { recursive: true })
    symlinkSync(join(from, name), path, 'junction')
  }
  link('zustand', modules)
  for (const name of ['@standard-schema/spec', '@types/react']) link(name, LATEST)
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }')
  const imports = ENTRY_POINTS.map(({ name }, index) => `export * as entry${index} from '${name}'\n`)
  writeFileSync(join(project, 'entry-points.ts'), imports.join(''))
  return project
}

function tsc(modules, ...args) {
  const { stdout, stderr, status } = spawnSync(process.execPath, [join(modules, 'typescript/bin/tsc'), ...args])
  return { output: `${stdout}${stderr}`, status }
}

function compile(modules, project, options, exclude = []) {
  const compilerOptions = { strict: true, noEmit: true, target: 'es2022', jsx: 'react-jsx', types: [], ...options }
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['*'], exclude }))
  return tsc(modules, '-p', project, '--pretty', 'false')
}

const CLEAN = { output: '', status: 0 }
const LIB = ['es2022', 'dom']
const STRICTEST = {
  lib: [...LIB, 'esnext.disposable'],
  module: 'nodenext',
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
}

describe.each([
  ['7.', LATEST],
  ['5.4.', OLDEST],
])('TypeScript %sx', (version, modules) => {
  test('is the compiler that runs', () => {
    expect(tsc(modules, '--version').output).toContain(`Version ${version}`)
  })

  test('compiles the cases with the esnext.disposable lib, for Node, with the strictest options', () => {
    expect(compile(modules, makeProject(modules), STRICTEST)).toEqual(CLEAN)
  })

  test.each(RELEASES)('[G17] compiles the cases of release $commit', ({ folder }) => {
    expect(compile(modules, makeProject(modules, folder), STRICTEST)).toEqual(CLEAN)
  })

  test('compiles the cases without that lib, for a bundler, where only `using` fails', () => {
    const project = makeProject(modules)
    const options = { lib: LIB, module: 'esnext', moduleResolution: 'bundler' }
    expect(compile(modules, project, options, ['using.ts'])).toEqual(CLEAN)
    expect(compile(modules, project, options).output).toMatch(/Disposable/)
  })

  test("writes declarations for a user's exported stores, hooks and contexts", () => {
    const options = { lib: LIB, module: 'nodenext', noEmit: false, declaration: true, emitDeclarationOnly: true }
    expect(compile(modules, makeProject(modules), { ...options, outDir: 'out' }, ['using.ts'])).toEqual(CLEAN)
  })
})
