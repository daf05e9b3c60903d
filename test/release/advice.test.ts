import { readFileSync, readdirSync } from 'node:fs'
import { MutGuard } from 'mutguard'
import { beforeAll, describe, expect, test, vi } from 'vitest'
import { bundle } from '../../bench/size/bundle.js'
import { ENTRY_POINTS, fromRoot } from '../support/paths.js'

/** For each entry point, the end of a message's first sentence, and some of the advice that follows it. */
const SAMPLES = [
  ['mutguard', 'A recipe is a function that edits the draft.', 'To replace the value, use set().'],
  ['mutguard', 'already belongs to a store.', 'Make a new MutGuard for each.'],
  ['mutguard', "is opaque, so it can't hold a draft.", 'mark its class as draftable'],
  ['mutguard', ') and was rolled back.', 'End each transaction, or use mutate().'],
  ['mutguard/react', 'Only a store has slices.', 'For a part of anything else'],
  ['mutguard/history', 'is still being saved or recorded.', 'Async(), which waits for it.'],
  ['mutguard/table', 'takes [key, value] pairs, as a Map does.', 'For a record, give Object.entries(record).'],
  ['mutguard/derive', 'depends on itself, directly or through others.', 'Break the cycle.'],
  ['mutguard/structures', 'This read guard has been released.', 'Take a new one, or keep its value for later.'],
  ['mutguard/zustand', 'which would wipe the state.', 'Return the fields that change'],
]

/** The longest plain run of each text that the source gives to `advice`. No browser bundle has `src/node`. */
function adviceInSource(): string[] {
  return readdirSync(fromRoot('src'), { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.tsx?$/.test(file) && !/^node\b/.test(file))
    .flatMap((file) => [...readFileSync(fromRoot(`src/${file}`), 'utf8').matchAll(/\badvice\(\s*(['"`])(.+)\1/g)])
    .map(([, , text]) => text!.split(/\$\{.*?\}|\\.|['"`]/).sort((a, b) => b.length - a.length)[0]!)
}

describe('bundles', () => {
  let production: string
  let development: string

  beforeAll(async () => {
    const entryPoints = ENTRY_POINTS.filter(({ name }) => name !== 'mutguard/node')
    const app = entryPoints.map(({ name }, index) => `export * as part${index} from '${name}'`).join(';')
    production = (await bundle(app)).text
    development = (await bundle(app, 'development')).text
  })

  // Not `toContain`, whose failure would print the whole bundle.
  const found = (text: string, parts: string[]) => parts.filter((part) => text.includes(part))

  test.each(SAMPLES)('in production, %s keeps "%s" without its advice', (_, fact, advice) => {
    expect(found(production, [fact, advice])).toEqual([fact])
  })

  test.each(SAMPLES)('in development, %s has "%s" and its advice', (_, fact, advice) => {
    expect(found(development, [fact, advice])).toEqual([fact, advice])
  })

  test('production drops the text of every call of advice()', () => {
    const texts = adviceInSource()
    expect(texts.length).toBeGreaterThan(50)
    // Counted, since a message that is kept whole may use the same words.
    expect(texts.filter((text) => production.split(text).length >= development.split(text).length)).toEqual([])
  })

  test('production has every error code', () => {
    const codes = readFileSync(fromRoot('src/errors.ts'), 'utf8').match(/(?<=')[A-Z_]{4,}(?=')/g)!
    expect(codes).toContain('INVALID_ARGUMENT')
    expect(codes.filter((code) => !new RegExp(`['"\`]${code}['"\`]`).test(production))).toEqual([])
  })
})

test.each([
  ['production', 'A recipe is a function that edits the draft.'],
  ['development', 'A recipe is a function that edits the draft. To replace the value, use set().'],
])('in %s, a wrong argument has its code and a message of whole sentences', (mode, message) => {
  vi.stubEnv('NODE_ENV', mode)
  expect(() => new MutGuard(0).mutate(1 as never)).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT', message }),
  )
})
