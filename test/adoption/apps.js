// Temporary apps outside the checkout, which install the packed package as a user's would.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { afterAll, beforeAll } from 'vitest'
import { fromRoot } from '../support/paths.js'

export const INSTALL_TIMEOUT = 600_000

/** Without the settings of the npm and the test runner that are running, such as the folder to install to. */
export const USER_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(config_local|package|lifecycle)|GIT_|VITEST|NODE_ENV$|FORCE_COLOR$)/.test(name),
  ),
)

/** Gives what a command has printed, and throws that if it fails. */
export async function run(cwd, command, ...args) {
  const child = spawn(command, args, {
    cwd,
    env: USER_ENV,
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: INSTALL_TIMEOUT,
  })
  const printed = { stdout: '', stderr: '' }
  for (const name in printed) child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text))
  const [status] = await once(child, 'close')
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${printed.stdout}${printed.stderr}`)
  return printed
}

/** Packs `dist` as it is, since other tests are reading it, and gives the tarball's path. */
export async function pack(folder) {
  const { stdout } = await run(fromRoot('.'), 'npm', 'pack', '--ignore-scripts', '--pack-destination', folder)
  return join(folder, stdout.trim().split('\n').at(-1))
}

/**
 * An app for the tests of the calling file or `describe`.
 * @param {string | undefined} fixture The folder in `apps` that holds its files, if it has any.
 * @param {string[]} packages What it installs beside mutguard, at exact versions.
 */
export function useApp(fixture, packages) {
  let folder
  const app = {
    path: (...parts) => join(folder, ...parts),
    read: (file) => readFileSync(app.path(file), 'utf8'),
    write(file, text) {
      mkdirSync(dirname(app.path(file)), { recursive: true })
      writeFileSync(app.path(file), text)
    },
    run: (command, ...args) => run(folder, command, ...args),
    node: (...args) => run(folder, process.execPath, ...args),
  }
  beforeAll(async () => {
    folder = realpathSync(mkdtempSync(join(tmpdir(), `mutguard-${fixture ?? 'app'}-`)))
    if (fixture) cpSync(join(import.meta.dirname, 'apps', fixture), folder, { recursive: true })
    app.write('package.json', '{ "name": "app", "private": true }')
    await app.run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', await pack(folder), ...packages)
  }, INSTALL_TIMEOUT)
  afterAll(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  return app
}

/** The `js` sample of a page that begins with a comment which names `file`. */
export function sampleOf(file, page = 'docs/platforms.md') {
  const samples = [...readFileSync(fromRoot(page), 'utf8').matchAll(/^```js\n(.*?)^```/gms)]
  const sample = samples.find(([, code]) => code.startsWith(`// ${file}\n`))
  if (!sample) throw new Error(`${page} has no sample of ${file}.`)
  return sample[1]
}

/** Runs an app's Jest, which must succeed, and gives the number of tests that passed. */
export async function passedUnderJest(app, ...args) {
  const options = ['--json', '--runInBand', '--no-watchman', '--testTimeout=120000', '--cacheDirectory=.cache/jest']
  const { stdout } = await app.node('node_modules/jest/bin/jest.js', ...options, ...args)
  return JSON.parse(stdout).numPassedTests
}
