// @vitest-environment happy-dom
import { act, fireEvent, render, screen } from '@testing-library/react'
import { MutGuard, createStore } from 'mutguard'
import { useTransaction } from 'mutguard/react'
import { Table } from 'mutguard/table'
import { memo } from 'react'
import * as v from 'valibot'
import { describe, expect, test, vi } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import { mount } from './forms.js'
import './strict.js'

const Profile = z.object({
  name: z.string().min(1, 'no name'),
  age: z.number('no age'),
  address: z.object({ city: z.string().min(1, 'no city'), zip: z.string().optional() }),
  tags: z.array(z.string().min(1, 'no tag')),
})
const makeProfile = () =>
  new MutGuard({ name: 'Ann', age: 30, address: { city: 'Rome' }, tags: ['a', 'b'] }, { schema: Profile })
const messagesOf = ({ issues }) => issues.map(({ message }) => message)
const touchedIn = (form) => [['name'], ['address'], ['address', 'city']].map((path) => form.field(...path).touched)

describe('form.field', () => {
  test('binds an input, also inside a memoised child', async () => {
    const profile = makeProfile()
    const City = memo(({ field }) => <input {...field('address', 'city').props} />)
    function Editor() {
      const { field, commit } = useTransaction(profile)
      return [<City key={0} field={field} />, <button key={1} onClick={commit} />]
    }
    render(<Editor />)
    const input = screen.getByRole('textbox')
    const shown = () => [input.name, input.value, input.getAttribute('aria-invalid')]
    fireEvent.change(input, { target: { value: '' } })
    expect(shown()).toEqual(['address.city', '', null])
    fireEvent.blur(input)
    expect(shown()).toEqual(['address.city', '', 'true'])
    fireEvent.change(input, { target: { value: 'Oslo' } })
    expect(shown()).toEqual(['address.city', 'Oslo', null])
    await act(async () => fireEvent.click(screen.getByRole('button')))
    expect(profile.value.address.city).toBe('Oslo')
  })

  test('has the issues at its path and inside it', () => {
    const profile = makeProfile()
    const form = mount(() => profile)
    act(() => [['name'], ['address', 'city'], ['tags', 1]].forEach((path) => form.field(...path).set('')))
    const paths = [['name'], ['age'], ['address'], ['tags', 0], ['tags', '1']]
    expect(paths.map((path) => messagesOf(form.field(...path)))).toEqual([['no name'], [], ['no city'], [], ['no tag']])
    expect(form.field().issues).toEqual(form.issues)
  })

  test('takes an updater, and two edits in one task', () => {
    const profile = makeProfile()
    const form = mount(() => profile)
    const { set } = form.field('age')
    act(() => (set((age) => age + 1), set((age) => age + 1)))
    expect([form.field('age').value, profile.value.age]).toEqual([32, 30])
  })

  test('gives an input no undefined and no NaN, and leaves a number one', () => {
    const profile = makeProfile()
    const form = mount(() => profile)
    expect([form.field('address', 'zip').props.value, form.field('age').props.value]).toEqual(['', 30])
    act(() => form.field('age').set(NaN))
    expect([form.field('age').props.value, messagesOf(form.field('age'))]).toEqual(['', ['no age']])
  })

  test('reaches the slices of a store, the rows of a Table, and a source that is a text', async () => {
    const store = createStore({ title: 'a', rows: new Table([[1, { text: '' }]]) })
    const [whole, title] = [mount(() => store), mount(() => store.at('title'))]
    act(() => (whole.field('rows', 1, 'text').set('typed'), title.field().props.onChange({ target: { value: 'b' } })))
    expect([await whole.commit(), await title.commit()]).toEqual([true, true])
    expect([store.value.rows.get(1).text, store.value.title]).toEqual(['typed', 'b'])
  })

  test('makes the optional objects on its way, unless its updater throws', () => {
    const profile = makeProfile()
    const form = mount(() => profile)
    act(() => expect(() => form.field('home', 'city').set(() => JSON.parse('{'))).toThrow(SyntaxError))
    expect(form.dirty).toBe(false)
    act(() => form.field('job', 'office', 'city').set('Oslo'))
    expect(form.value).toMatchObject({ name: 'Ann', job: { office: { city: 'Oslo' } } })
  })

  test.each([
    ['its row', undefined, 'CONFLICT', ['a']],
    ['the list of its new row', { name: '' }, 'NO_SUCH_PATH', ['a', 'new']],
  ])('shows an error, and brings nothing back, if it is typed in after %s has gone', async (_, initial, code, path) => {
    const rows = new MutGuard({ a: { name: '' } })
    const form = mount(() => rows.at(...path), { initial })
    act(() => void delete rows.auto.a)
    act(() => form.field('name').props.onChange({ target: { value: 'x' } }))
    expect(form.error.code).toBe(code)
    expect([await form.commit(), rows.value]).toEqual([false, {}])
  })

  test('gives a list to a multiple select, and tells of props on what is no text input', () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const profile = makeProfile()
    const form = mount(() => profile)
    expect(form.field('tags').props.value).toEqual(['a', 'b'])
    expect(() => form.field('name').props.onChange('Bo')).toThrow(/pass the field's set/)
    act(() => form.field('age').props.onChange({ target: { value: '31' } }))
    expect(warn.mock.calls).toEqual([[expect.stringContaining('a text over a number at age')]])
  })

  test('is touched by its blur and by a commit, until one lands or the form is rolled back', async () => {
    const profile = makeProfile()
    const form = mount(() => profile)
    act(() => form.field('name').set(''))
    expect(touchedIn(form)).toEqual([false, false, false])
    act(() => form.field('address', 'city').props.onBlur())
    expect(touchedIn(form)).toEqual([false, true, true])
    await form.commit()
    expect(touchedIn(form)).toEqual([true, true, true])
    form.rollback()
    expect(touchedIn(form)).toEqual([false, false, false])
    act(() => (form.field('name').set('Bo'), form.field('name').props.onBlur()))
    await form.commit()
    expect(touchedIn(form)).toEqual([false, false, false])
  })

  test('stays touched through the commits of autoCommit', () => {
    const profile = makeProfile()
    const form = mount(() => profile, { autoCommit: true })
    act(() => (form.field('name').props.onBlur(), form.field('name').set('Bo')))
    expect([profile.value.name, touchedIn(form)]).toEqual(['Bo', [true, false, false]])
  })
})

describe("an issue's field", () => {
  const Row = z.object({ name: z.string().min(1) })
  const blankAt = (rows) => rows.findIndex(({ name }) => !name)
  const complaint = (rows, ...above) =>
    blankAt(rows) < 0 || [{ message: 'blank', path: [...above, blankAt(rows), 'name'] }]
  const byName = (rows) => void rows.sort((a, b) => a.name.localeCompare(b.name))
  const RULES = {
    zod: [{ schema: z.array(Row) }],
    valibot: [{ schema: v.array(v.object({ name: v.pipe(v.string(), v.minLength(1)) })) }],
    yup: [{ schema: yup.array(yup.object({ name: yup.string().required() })) }],
    'each with a schema': [{ each: Row }],
    'each with a function': [{ each: ({ name }) => !!name || [{ message: 'blank', path: ['name'] }] }],
    "a slice's finish": [{ finish: (rows) => complaint(rows) }],
    'a parse in finish': [{ finish: (rows) => void z.array(Row).parse(rows) }],
    "the store's finish": [{}, { finish: ({ rows }) => complaint(rows, 'rows') }],
  }

  describe.each([
    ['', {}, true],
    [', after a repair has sorted the rows', { repair: byName }, true],
    [', after a repair has sorted rows without ids', { repair: byName }, false],
  ])('counts from the form%s', (_, more, hasIds) => {
    test.each(Object.keys(RULES))('for %s', (rule) => {
      const [ofSlice, ofStore] = RULES[rule]
      const rows = [...'abc'].map((name) => (hasIds ? { id: name, name } : { name }))
      const store = createStore({ rows: new MutGuard(rows, { ...ofSlice, ...more }) }, ofStore)
      const path = ['rows', 2, 'name']
      const fields = [0, 1, 2, 3].map((depth) => {
        const form = mount(() => store.at(...path.slice(0, depth)))
        act(() => form.field(...path.slice(depth)).set(''))
        return form.issues.map(({ field }) => field)
      })
      expect(fields).toEqual([[path], [[2, 'name']], [['name']], [[]]])
    })
  })
})
