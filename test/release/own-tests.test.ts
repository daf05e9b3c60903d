// The tests of a release are programs that were written against it, so they run on today's build too.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { RELEASES } from '../support/releases.js'
import { EXCEPTIONS } from './own-tests/exceptions.js'
import { PROBE_FILE, ruleAgainst, runOwnTests } from './own-tests/suite.js'

const TIMEOUT = 900_000

/** How many of each release's tests no rule leaves out. A release never changes, so neither does its number. */
const COUNTS = { '965f486': 1054, '6db58f6': 2048 }

const idOf = ({ file, name }) => `${file.replace('test/', '')} > ${name}`

describe("[G17] on today's build, the tests", () => {
  let runs
  beforeAll(async () => {
    runs = new Map(await Promise.all(RELEASES.map(async (each) => [each.commit, await runOwnTests(each, TIMEOUT)])))
  }, TIMEOUT + 60_000)

  describe.each(RELEASES)('of release $commit', ({ commit }) => {
    const excepted = EXCEPTIONS[commit].flatMap(({ tests }) => tests)

    test('all run, unless a rule leaves them out, and throw nothing outside of a test', () => {
      const { files, tests, strayErrors } = runs.get(commit)
      expect(strayErrors).toEqual([])
      expect(new Set(tests.map(({ file }) => file))).toEqual(new Set(files))
      expect(tests.filter(({ file }) => file !== PROBE_FILE).length).toBe(COUNTS[commit])
    })

    test('pass, apart from the exceptions', () => {
      const { tests } = runs.get(commit)
      expect(tests.filter((each) => each.state !== 'passed' && !excepted.includes(idOf(each)))).toEqual([])
    })

    test('fail wherever an exception says so', () => {
      const { tests } = runs.get(commit)
      const failed = tests.filter(({ state }) => state === 'failed').map(idOf)
      expect(excepted.filter((id) => !failed.includes(id))).toEqual([])
    })
  })
})

describe("a release's test file", () => {
  function checkout(files) {
    const folder = mkdtempSync(join(tmpdir(), 'mutguard-checkout-'))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    for (const [file, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, file)), { recursive: true })
      writeFileSync(join(folder, file), text)
    }
    return folder
  }

  const FILE = 'test/one.test.ts'
  const withSupport = (text) => ({
    [FILE]: "import './near.js'",
    'test/near.ts': "import './far.js'",
    'test/far.js': text,
  })

  test.each([
    ['browser', "import { chromium } from '@playwright/test'"],
    ['internals', "import { encode } from '../src/codec/codec.js'"],
    ['repository', "import { fromRoot } from './support/paths.js'"],
  ])('is left out by the rule "%s", also through its support files', (rule, text) => {
    expect(ruleAgainst(FILE, checkout(withSupport(text)))).toBe(rule)
  })

  test('runs if it uses the package by its name', () => {
    expect(ruleAgainst(FILE, checkout(withSupport("import { createStore } from 'mutguard'")))).toBeUndefined()
  })
})
