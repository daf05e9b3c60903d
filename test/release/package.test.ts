// The package as users get it: packed or cloned, and installed outside the checkout.
import { execFileSync, spawnSync } from 'node:child_process'
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { INSTALL_TIMEOUT, USER_ENV } from '../adoption/apps.js'
import { fromRoot } from '../support/paths.js'

const folder = mkdtempSync(join(tmpdir(), 'mutguard-package-'))
const source = join(folder, 'source')
let tarball

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env: USER_ENV, encoding: 'utf8', stdio: 'pipe' })

// A copy is packed, since packing rebuilds `dist`, which other tests are reading.
beforeAll(() => {
  const files = ['package.json', 'package-lock.json', 'tsconfig.json', 'README.md', 'LICENSE', '.gitignore']
  const manual = ['docs', 'demo', 'CHANGELOG.md', 'llms.txt']
  for (const path of [...files, ...manual, 'scripts', 'src', 'test/support/older-versions/package.json'])
    cpSync(fromRoot(path), join(source, path), { recursive: true })
  run(source, 'git', 'init')
  run(source, 'git', 'add', '.')
  run(
    source,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    '-c',
    'commit.gpgsign=false',
    'commit',
    '-m',
    'Copy',
  )
  symlinkSync(fromRoot('node_modules'), join(source, 'node_modules'), 'junction')
  run(source, 'npm', 'pack', '--pack-destination', folder)
  tarball = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz')),
  )
})
afterAll(() => rmSync(folder, { recursive: true }))

function install(name, ...packages) {
  const app = join(folder, name)
  mkdirSync(app)
  writeFileSync(join(app, 'package.json'), '{ "type": "module" }')
  const args = ['install', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=warn', ...packages]
  const { status, stderr } = spawnSync('npm', args, { cwd: app, env: USER_ENV, encoding: 'utf8' })
  if (status !== 0) throw new Error(stderr)
  return {
    warnings: stderr.split('\n').filter((line) => /install-scripts|ERESOLVE/.test(line)),
    manifestOf: (dependency) => JSON.parse(readFileSync(join(app, 'node_modules', dependency, 'package.json'), 'utf8')),
    has: (dependency) => existsSync(join(app, 'node_modules', dependency)),
    print: (code) => JSON.parse(run(app, process.execPath, '--input-type=module', '-e', code)),
  }
}

const MAIN_JOB = `
  import { MutGuard, createStore } from 'mutguard'
  import { mutationLog } from 'mutguard/devtools'
  import { fileStorage } from 'mutguard/node'
  import { persist } from 'mutguard/persist'
  import 'mutguard/history'
  import 'mutguard/structures'
  import 'mutguard/zustand'
  const store = createStore({ count: MutGuard.wrap(0, (n) => n < 20 || 'must stay below 20') })
  persist(store, { name: 'app', storage: fileStorage('state.json') })
  const log = mutationLog(store)
  try {
    store.slices.count.set((n) => n + 10)
  } catch {}
  console.log(JSON.stringify([store.value.count, log.entries.map((entry) => entry.outcome)]))`

test.each([
  ['a tarball', () => tarball],
  ['a git URL', () => `git+${pathToFileURL(source)}`],
])('from %s it installs, and does the main job without React or a DOM', { timeout: INSTALL_TIMEOUT }, (name, spec) => {
  const app = install(name, spec())
  const runs = [app.print(MAIN_JOB), app.print(MAIN_JOB)]
  expect([app.has('react'), ...runs]).toEqual([false, [10, ['committed']], [10, ['refused']]])
  expect(app.warnings).toEqual([])
})

// npm warns of `prepare` in a tarball, so the build is in `prepack`, and for a git URL in `postprepare`.
test('the tarball has no script that npm counts as an install script', { timeout: INSTALL_TIMEOUT }, () => {
  const { scripts } = install('scripts', tarball).manifestOf('mutguard')
  expect(['preinstall', 'install', 'postinstall', 'prepare'].filter((name) => name in scripts)).toEqual([])
})

test('the tarball has the manual and llms.txt, and each relative link in them leads to a file in it', () => {
  run(folder, 'tar', '-xzf', tarball)
  const packed = readdirSync(join(folder, 'package'), { recursive: true })
  const pages = packed.filter((file) => /\.(md|txt)$/.test(file))
  const broken = pages.flatMap((page) =>
    [...readFileSync(join(folder, 'package', page), 'utf8').matchAll(/\]\((?!https:)([^)#]+)/g)]
      .filter(([, path]) => !packed.includes(join(dirname(page), path)))
      .map(([, path]) => `${page}: ${path}`),
  )
  expect(pages).toEqual(expect.arrayContaining(['README.md', 'llms.txt', join('docs', 'recipes.md')]))
  expect(broken).toEqual([])
})

test.each(['4.5.0', '5.0.0'])(
  'it installs beside zustand %s, and does the main job',
  { timeout: INSTALL_TIMEOUT },
  (version) => {
    const app = install(`zustand-${version}`, tarball, `zustand@${version}`)
    expect([app.manifestOf('zustand').version, app.warnings]).toEqual([version, []])
    expect(app.print(MAIN_JOB)).toEqual([10, ['committed']])
  },
)

test('with React, the installed hooks and inspector render', { timeout: INSTALL_TIMEOUT }, () => {
  const html = install('react', tarball, 'react', 'react-dom').print(`
    import { createStore } from 'mutguard'
    import { Inspector } from 'mutguard/inspector'
    import { useGuarded } from 'mutguard/react'
    import { createElement } from 'react'
    import { renderToString } from 'react-dom/server'
    const store = createStore({ count: 7 })
    const App = () => createElement('p', null, useGuarded(store, 'count')[0], createElement(Inspector, { store }))
    console.log(JSON.stringify(renderToString(createElement(App))))`)
  expect(html).toBe('<p>7</p>')
})

test.each([
  ['publint', '--strict'],
  ['attw', '--profile=strict'],
])('%s passes', (tool, option) => {
  const { status, stdout, stderr } = spawnSync(fromRoot(`node_modules/.bin/${tool}`), [tarball, option], {
    encoding: 'utf8',
  })
  expect(status ? stdout + stderr : status).toBe(0)
})
