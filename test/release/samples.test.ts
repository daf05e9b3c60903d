// @vitest-environment happy-dom
// Each code sample is compiled against the built package, and run. A comment after `console.log` says what it prints.
// The samples of a release are programs that were written against it, so they run on today's package too.
import { spawnSync } from 'node:child_process'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { formatWithOptions } from 'node:util'
import { act, render } from '@testing-library/react'
import { createElement } from 'react'
import { beforeAll, describe, expect, test, vi } from 'vitest'
import '../react/strict.js'
import { fromRoot } from '../support/paths.js'
import { RELEASES } from '../support/releases.js'
import { pagesIn } from './pages.js'

const PRINTING = /console\.log\((.*)\) \/\/ (.*)/g

describe.each([
  ["today's docs", 'today', fromRoot('.')],
  ...RELEASES.map(({ commit, folder }) => [`[G17] the docs of release ${commit}`, commit, folder]),
])('%s', (_title, version, checkout) => {
  const folder = fromRoot(`.cache/samples/${version}`)
  // The guide's samples are the files of one app, which test/adoption/guide.test.ts runs.
  const pages = pagesIn(checkout).filter(({ page }) => page !== 'docs/guide.md')
  const samples = pages.flatMap(({ page, text }) =>
    [...text.matchAll(/^```(tsx?)\n(.*?)^```/gms)].map(([, extension, code], index) => ({
      name: `${page.replaceAll(/\W/g, '-')}-${index + 1}.${extension}`,
      code,
    })),
  )

  beforeAll(() => {
    rmSync(folder, { recursive: true, force: true })
    for (const kind of ['typed', 'run']) mkdirSync(join(folder, kind), { recursive: true })
    for (const { name, code } of samples) {
      writeFileSync(join(folder, 'typed', name), code)
      const checked = code.replace(
        PRINTING,
        (_, values, comment) => `expectPrinted([${values}], ${JSON.stringify(comment)})`,
      )
      writeFileSync(join(folder, 'run', name), checked)
    }
    process.chdir(folder)
  })

  test('the samples compile, strictly', () => {
    const compilerOptions = {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      target: 'es2022',
      module: 'nodenext',
      jsx: 'react-jsx',
      lib: ['es2023', 'dom', 'esnext.disposable'],
      types: ['vite/client'],
    }
    writeFileSync('typed/tsconfig.json', JSON.stringify({ compilerOptions }))
    const { stdout, status } = spawnSync(process.execPath, [fromRoot('node_modules/typescript/bin/tsc'), '-p', 'typed'])
    expect([`${stdout}`, status, samples.length > 20]).toEqual(['', 0, true])
  })

  test.each(samples)('$name runs, prints what it says, and its App renders', async ({ name, code }) => {
    localStorage.clear()
    const checked = new Set()
    vi.stubGlobal('expectPrinted', (values, comment) => {
      const printed = formatWithOptions({ breakLength: Infinity }, ...values)
      expect(`${comment},`.slice(0, printed.length + 1)).toBe(`${printed},`)
      checked.add(comment)
    })
    const { default: App } = await import(/* @vite-ignore */ join(folder, 'run', name))
    if (App) await act(async () => void render(createElement(App)))
    expect(checked).toEqual(new Set([...code.matchAll(PRINTING)].map(([, , comment]) => comment)))
  })
})
