// Each rule of docs/guarantees.md is proved by tests whose names begin with its number.
import { readFileSync, readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { fromRoot } from './support/paths.js'

const numbersIn = (path, pattern) =>
  [...readFileSync(fromRoot(path), 'utf8').matchAll(pattern)].map(([, n]) => Number(n))

const rules = numbersIn('docs/guarantees.md', /^\*\*G(\d+)\. /gm)
const proved = new Set(
  readdirSync(fromRoot('test'), { recursive: true })
    .filter((file) => /\.test\.tsx?$/.test(file) && !file.includes('node_modules'))
    .flatMap((file) => numbersIn(`test/${file}`, /(?<=[([]\s*['"`](?:\[G\d+\] )*)\[G(\d+)\] /g)),
)

test('the rules are numbered from 1, each once', () => {
  expect(rules.length).toBeGreaterThan(0)
  expect(rules.toSorted((a, b) => a - b)).toEqual(rules.map((_, index) => index + 1))
})

test('each rule has a test', () => {
  expect(rules.filter((rule) => !proved.has(rule))).toEqual([])
})

test('each number on a test is that of a rule', () => {
  expect([...proved].filter((number) => !rules.includes(number))).toEqual([])
})
