// Runs the samples of docs/testing.md under both test runners.
import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { fromRoot } from '../support/paths.js'
import { useApp } from './apps.js'

const app = useApp('testing', [
  '@babel/plugin-transform-modules-commonjs@7.29.17',
  '@electric-sql/pglite@0.5.17',
  'jest@30.5.2',
  'vitest@4.1.12',
  'zustand@5.1.1',
])

const samples = [...readFileSync(fromRoot('docs/testing.md'), 'utf8').matchAll(/^```js\n\/\/ (\S+)\n(.*?)^```/gms)]

/** Gives a runner a folder of its own, with its name for the object that has the fake timers. */
function writeTests(folder, timers) {
  for (const [, file, code] of [...samples, ['', 'claims.test.js', app.read('claims.test.js')]])
    app.write(`${folder}/${file}`, code.replaceAll(/\bvi\./g, `${timers}.`))
}

test('the samples pass under Vitest', async () => {
  writeTests('vitest', 'vi')
  const options = ['--globals', '--dir=vitest', '--testTimeout=120000', '--reporter=json', '--outputFile=result.json']
  await app.node('node_modules/vitest/vitest.mjs', 'run', '--reporter=default', ...options)
  expect(JSON.parse(app.read('result.json')).numPassedTests).toBe(13)
})

test('the samples pass under Jest', async () => {
  writeTests('jest', 'jest')
  app.write('jest/.babelrc', '{ "plugins": ["@babel/plugin-transform-modules-commonjs"] }')
  const options = ['--roots=jest', '--json', '--runInBand', '--no-watchman', '--testTimeout=120000', '--no-cache']
  const { stdout } = await app.node('--experimental-vm-modules', 'node_modules/jest/bin/jest.js', ...options)
  expect(JSON.parse(stdout).numPassedTests).toBe(13)
})
