// Standard Schemas of real libraries.
import { type as ark3 } from 'arktype'
import { type as ark2 } from 'arktype-2'
import Joi from 'joi'
import { MutGuard } from 'mutguard'
import { Prison } from 'mutguard/structures'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import * as zodMini from 'zod/mini'
import * as zod3 from 'zod/v3'
import { thrownBy } from '../support/errors.js'

// Each wants rows whose names have two letters once trimmed, and runs `check` on each name.
const withZod = (lib) => (check) =>
  lib.object({ rows: lib.array(lib.object({ name: lib.string().trim().min(2).refine(check) })) })
const withArk = (type) => (check) =>
  type({ rows: type({ name: type('string.trim').to('string >= 2').narrow(check), rank: 'number = 1' }).array() })

const LIBRARIES = {
  'zod 4': withZod(z),
  'zod 3': withZod(zod3),
  'zod mini': (check) =>
    zodMini.object({
      rows: zodMini.array(
        zodMini.object({ name: zodMini.string().check(zodMini.trim(), zodMini.minLength(2), zodMini.refine(check)) }),
      ),
    }),
  valibot: (check) =>
    v.object({ rows: v.array(v.object({ name: v.pipe(v.string(), v.trim(), v.minLength(2), v.check(check)) })) }),
  yup: (check) => yup.object({ rows: yup.array(yup.object({ name: yup.string().trim().min(2).test(check) })) }),
  'ArkType 2': withArk(ark2),
  'ArkType 3': withArk(ark3),
  joi: (check) =>
    Joi.object({
      rows: Joi.array().items(
        Joi.object({
          name: Joi.string()
            .trim()
            .min(2)
            .custom((name) => (check(name), name)),
        }),
      ),
    }),
}

function throwsOnBoom(name) {
  if (name === 'boom') throw new Error('the check is at fault')
  return true
}

describe.each(Object.entries(LIBRARIES))('[G3] a schema of %s', (_, schemaWith) => {
  const make = () => new MutGuard({ rows: [{ name: 'Ann' }] }, { schema: schemaWith(throwsOnBoom) })

  test('accepts a valid change, and transforms nothing', () => {
    const guard = make()
    guard.auto.rows.push({ name: ' Bo ' })
    expect(guard.value).toEqual({ rows: [{ name: 'Ann' }, { name: ' Bo ' }] })
  })

  test('refuses an invalid one, with its path', () => {
    const error = thrownBy(() => make().auto.rows.push({ name: ' B ' }))
    expect([error.code, error.issues.map(({ path }) => path)]).toEqual(['INVALID', [['rows', 1, 'name']]])
  })

  test("refuses with a check's own error, if that throws", () => {
    const error = thrownBy(() => make().at('rows', 0, 'name').set('boom'))
    expect([error.code, error.message]).toEqual(['INVALID', expect.stringContaining('the check is at fault')])
  })

  test('checks the cells of a Prison', () => {
    const cells = new Prison({ schema: schemaWith(throwsOnBoom) })
    cells.insert({ rows: [{ name: ' Bo ' }] })
    expect(thrownBy(() => cells.insert({ rows: [{ name: 'B' }] })).issues[0].path).toEqual([1, 'rows', 0, 'name'])
  })
})

test.each(['zod 4', 'zod 3', 'zod mini', 'yup'])('an async check of %s is an error that says so', (library) => {
  const schema = LIBRARIES[library](async () => true)
  const error = thrownBy(() => new MutGuard({ rows: [{ name: 'Ann' }] }, { schema }))
  expect([error.code, error.message]).toEqual(['ASYNC_RULE', expect.stringContaining('async check')])
})

test("a key with a dot in it stays one key of yup's path", () => {
  const schema = yup.object({ 'a.b': yup.number().min(1) })
  expect(thrownBy(() => new MutGuard({ 'a.b': 0 }, { schema })).issues[0].path).toEqual(['a.b'])
})
