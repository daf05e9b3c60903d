// Picks the tests of a release that are programs against its package, and runs them on today's build.
import { execFile, spawnSync } from 'node:child_process'
import { cpSync, existsSync, readFileSync, readdirSync, rmSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { fromRoot } from '../../support/paths.js'

const CONFIG = fileURLToPath(new URL('./vitest.config.js', import.meta.url))
const VITEST = [fromRoot('node_modules/vitest/vitest.mjs'), 'run', '--config', CONFIG]
const PROBE = fileURLToPath(new URL('./probe.js', import.meta.url))
export const PROBE_FILE = 'test/probe.test.js'

/** A test file is left out if one of these is in its text, or in that of a file which it imports. */
const LEFT_OUT = {
  browser: /from '(@playwright\/test|puppeteer-core)'/,
  // No program can import a module of `src` by its path.
  internals: /\.\.\/src\//,
  // Tests of the layout, the docs and the package find the repository through `paths.js`.
  repository: /\/paths\.js'/,
}

/** A file's text, and that of each file which it imports by a relative path, directly or not. */
function textsOf(file, texts = new Map()) {
  if (texts.has(file)) return texts
  texts.set(file, readFileSync(file, 'utf8'))
  for (const [, path] of texts.get(file).matchAll(/(?:from |import[ (])'(\.[^']*)'/g)) {
    const stem = join(dirname(file), path)
    const imported = [stem, stem.replace(/\.js$/, '.ts'), stem.replace(/\.js$/, '.tsx')].find(existsSync)
    if (imported) textsOf(imported, texts)
  }
  return texts
}

/** The name of the rule that leaves out a test file of the release in `folder`, if one does. */
export function ruleAgainst(file, folder) {
  const texts = [...textsOf(join(folder, file)).values()]
  return Object.keys(LEFT_OUT).find((name) => texts.some((text) => LEFT_OUT[name].test(text)))
}

/**
 * Copies a release's tests, and the demo that they use, away from its code. The copy has no package.json, so `mutguard`
 * is today's package also in a process that a test starts.
 */
function copyTests({ commit, folder }) {
  const root = fromRoot(`.cache/own-tests/${commit}`)
  rmSync(root, { recursive: true, force: true })
  for (const name of ['test', 'demo']) cpSync(join(folder, name), join(root, name), { recursive: true })
  const files = readdirSync(join(folder, 'test'), { recursive: true })
    .filter((name) => /\.test\.tsx?$/.test(name))
    .map((name) => `test/${name.replaceAll('\\', '/')}`)
  const leftOut = files.filter((file) => ruleAgainst(file, folder))
  for (const file of leftOut) rmSync(join(root, file))
  symlinkSync(fromRoot('dist'), join(root, 'dist'), 'junction')
  cpSync(PROBE, join(root, PROBE_FILE))
  return { root, files: [PROBE_FILE, ...files.filter((file) => !leftOut.includes(file))] }
}

/**
 * Runs a release's tests in a Vitest of their own, so that they add nothing to the coverage of today's tests. Gives
 * the files that had to run, and what `reporter.js` has written.
 */
export async function runOwnTests(release, timeout) {
  const { root, files } = copyTests(release)
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('VITEST')))
  // Vitest exits with an error for the exceptions too, so the report decides.
  const output = await new Promise((resolve) => {
    execFile(process.execPath, VITEST, { cwd: root, env, timeout, maxBuffer: Infinity }, (error, stdout) =>
      resolve(`${stdout}${error?.message ?? ''}`),
    )
  })
  const report = join(root, 'report.json')
  if (!existsSync(report)) throw new Error(`The tests of release ${release.commit} did not finish.\n${output}`)
  return { files, ...JSON.parse(readFileSync(report, 'utf8')) }
}

/** Runs those of a release's tests that Vitest's arguments pick, with Vitest's own output. Gives its exit code. */
export function showOwnTests(release, args) {
  return spawnSync(process.execPath, [...VITEST, ...args], { cwd: copyTests(release).root, stdio: 'inherit' }).status
}
