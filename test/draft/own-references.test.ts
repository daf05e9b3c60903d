import fc from 'fast-check'
import { MutGuard, UnsupportedValueError } from 'mutguard'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { runSteps, scenarios, show } from '../support/recipes.js'
import { runsOf } from '../support/runs.js'

function after(recipe, state = {}) {
  const guard = new MutGuard(state)
  guard.mutate((draft) => void recipe(draft))
  return guard.value
}

describe('[G5] a new value that is written through the draft, and then through its own reference,', () => {
  test.each([
    ['an object', () => ({}), (draft) => (draft.title = 'x'), (own) => (own.done = true)],
    ['an array', () => [], (draft) => draft.push(1), (own) => own.push(2)],
    ['a Map', () => new Map(), (draft) => draft.set(1, 1), (own) => own.set(2, 2)],
    ['a Set', () => new Set(), (draft) => draft.add(1), (own) => own.add(2)],
    ['a Date', () => new Date(0), (draft) => draft.setUTCHours(1), (own) => own.setUTCMinutes(2)],
    ['a typed array', () => new Uint8Array(2), (draft) => (draft[0] = 1), (own) => (own[1] = 2)],
    ['a list whose edited row then moves', () => [{}, {}], (draft) => (draft[0].x = 1), (own) => own.reverse()],
  ])('is refused with its path: %s', (_, make, writeDraft, writeOwn) => {
    const error = thrownBy(() =>
      after((draft) => {
        const own = (draft.value = make())
        writeDraft(draft.value)
        writeOwn(own)
      }),
    )
    expect([error.code, error.path]).toEqual(['NOT_DRAFTABLE', ['value']])
  })

  test('keeps both writes if they are to different objects', () => {
    const value = after((draft) => {
      const own = (draft.row = { tags: [] })
      draft.row.tags.push('a')
      own.done = true
    })
    expect(value).toEqual({ row: { tags: ['a'], done: true } })
  })
})

test.each([
  [() => new Date(0), (own) => own.setTime(5), new Date(5)],
  [() => new Uint8Array(1), (own) => (own[0] = 5), Uint8Array.of(5)],
])('[G5] a write to a new Date or typed array lands though the draft has read it (%#)', (make, write, expected) => {
  const { value } = after((draft) => {
    const own = (draft.value = make())
    String(draft.value)
    write(own)
  })
  expect(value).toEqual(expected)
})

test('[G5] an edit of a part of the old snapshot lands, when a new object holds that part', () => {
  const guard = new MutGuard({ row: { parts: [{ n: 0 }] } })
  guard.mutate((draft) => {
    draft.row = { ...guard.value.row }
    draft.row.parts[0].n = 1
  })
  expect(guard.value.row.parts).toEqual([{ n: 1 }])
})

test('[G5] any edits through a draft and then through the own reference all land, or the commit throws', () => {
  const { state: states, steps: recipes } = scenarios(false)
  /** Writes a mark into one container of a value, of which there is then exactly one. */
  function mark(root, route, name) {
    let target = root
    for (const turn of route) {
      const children = (target instanceof Map ? [...target.values()] : Object.values(target)).filter(
        (child) => typeof child === 'object' && child && !(child instanceof Date || ArrayBuffer.isView(child)),
      )
      if (children.length) target = children[turn % children.length]
    }
    if (target instanceof Map) target.set(name, 1)
    else if (target instanceof Set) target.add(name)
    else if (Array.isArray(target)) target.unshift(name)
    else target[name] = 1
  }
  const outcomes = new Set()
  const marks = fc.array(fc.tuple(fc.boolean(), fc.array(fc.nat(3), { maxLength: 3 })), { minLength: 2, maxLength: 5 })
  const property = fc.property(states, recipes, marks, (state, steps, writes) => {
    const own = structuredClone(state)
    runSteps(own, steps)
    let text
    try {
      text = show(
        after((draft) => {
          draft.value = own
          writes.forEach(([isOwn, route], n) => mark(isOwn ? own : draft.value, route, `mark${n}`))
        }),
      )
    } catch (error) {
      if (!(error instanceof UnsupportedValueError)) throw error
    }
    outcomes.add(typeof text)
    expect(writes.map((_, n) => `mark${n}`).filter((name) => text && !text.includes(name))).toEqual([])
  })
  fc.assert(property, runsOf(1000))
  expect(outcomes).toEqual(new Set(['string', 'undefined']))
})
