// @vitest-environment happy-dom
import { act, fireEvent, render, renderHook, screen } from '@testing-library/react'
import { ClosedError, ConflictError, MutGuard, StorageError, ValidationError, createStore } from 'mutguard'
import { useGuarded, useTransaction } from 'mutguard/react'
import { useEffect } from 'react'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { sleep } from '../support/time.js'
import { mount, slowStorage } from './forms.js'
import { CALLS_PER_RENDER, thrownByRender } from './strict.js'

const User = z.object({ name: z.string().min(1, 'needed'), city: z.string(), tags: z.array(z.string()) })
const user = (name) => ({ name, city: 'Rome', tags: [] })

const make = (options?, rules?) =>
  createStore(
    {
      profile: new MutGuard(user('Ann'), { schema: User, ...rules }),
      users: new MutGuard(['a', 'b', 'c'].map(user), { schema: z.array(User) }),
      taken: ['Zed'],
    },
    options,
  )

describe('editing', () => {
  test('[G1] the transaction opens at the first edit, and only this component sees the edits until they commit', async () => {
    const store = make()
    let otherCalls = 0
    const Other = () => (otherCalls++, (<p>{useGuarded(store, 'profile')[0].name}</p>))
    function Editor() {
      const { value, edit, dirty, commit } = useTransaction(store.at('profile'), { label: 'rename' })
      return (
        <>
          <input value={value.name} onChange={(event) => edit((draft) => (draft.name = event.target.value))} />
          <button disabled={!dirty} onClick={commit} />
        </>
      )
    }
    const { container } = render([<Editor key={1} />, <Other key={2} />])
    expect(store.openTransactions()).toEqual([])
    otherCalls = 0

    fireEvent.change(screen.getByRole('textbox'), { target: { value: 'Bo' } })
    expect(store.openTransactions()).toMatchObject([{ label: 'rename', optimistic: true, paths: [['profile']] }])
    expect([screen.getByRole('textbox').value, container.textContent, otherCalls]).toEqual(['Bo', 'Ann', 0])

    await act(async () => fireEvent.click(screen.getByRole('button')))
    expect([container.textContent, otherCalls, screen.getByRole('button').disabled]).toEqual([
      'Bo',
      CALLS_PER_RENDER,
      true,
    ])
    expect(store.openTransactions()).toEqual([])
  })

  test('a clean form follows the store, also once an edit is typed back', async () => {
    const store = make()
    const form = mount(() => store.at('profile', 'name'))
    form.set('Bo')
    form.set('Ann')
    expect([form.dirty, store.openTransactions()]).toEqual([false, []])
    act(() => store.at('profile', 'name').set('Cy'))
    expect(form.value).toBe('Cy')
    expect(await form.commit()).toBe(true)
  })

  test('its functions are stable', () => {
    const store = make()
    const form = mount(() => store.at('profile'), { label: 'a' })
    const before = form.result.current
    form.edit((draft) => (draft.name = 'Bo'))
    for (const name of ['edit', 'set', 'commit', 'rollback', 'resolve'])
      expect(form.result.current[name]).toBe(before[name])
  })

  test('an edit that throws, or that makes a cycle, is undone alone', () => {
    const store = make()
    const form = mount(() => store.at('profile'))
    form.edit((draft) => (draft.name = 'Bo'))
    const { edit } = form.result.current
    act(() => {
      expect(() => edit((draft) => ((draft.city = 'Oslo'), JSON.parse('{')))).toThrow(SyntaxError)
      expect(() => edit((draft) => void draft.tags.push(draft))).toThrow(/contains itself/)
      expect(() => edit({ name: 'Cy' })).toThrow(/use set\(\)/)
      expect(() => edit((draft) => ({ ...draft, name: 'Cy' }))).toThrow(/Use set\(\)/)
    })
    expect(form.value).toEqual(user('Bo'))
  })

  test('an action that is called inside an edit commits with the form', async () => {
    const store = make()
    const form = mount(() => store.at('profile'))
    form.edit((draft) => {
      store.mutate('taken', (taken) => void taken.push(draft.name))
      draft.name = 'Bo'
    })
    expect(store.value.taken).toEqual(['Zed'])
    await form.commit()
    expect(store.value).toMatchObject({ profile: { name: 'Bo' }, taken: ['Zed', 'Ann'] })
  })

  test.each(['rollback', 'unmount'])('%s drops the edits', (end) => {
    const store = make()
    const before = store.value
    const form = mount(() => store.at('profile'))
    form.edit((draft) => (draft.name = 'Bo'))
    form[end]()
    expect(store.openTransactions()).toEqual([])
    expect(store.value).toBe(before)
  })

  test('an edit after unmounting leaves nothing open', async () => {
    const store = make()
    const form = mount(() => store.at('profile'))
    form.unmount()
    form.edit((draft) => (draft.name = 'Bo'))
    await sleep()
    expect(store.openTransactions()).toEqual([])
  })

  test("an edit from a child's mount effect survives StrictMode's second mount", async () => {
    const name = new MutGuard('')
    const Default = ({ set }) => (useEffect(() => set('filled'), [set]), null)
    function Editor() {
      const { value, set } = useTransaction(name)
      return [value, <Default key={0} set={set} />]
    }
    const { container } = render(<Editor />)
    await act(sleep)
    expect(container.textContent).toBe('filled')
  })

  test('another source starts a clean form', () => {
    const store = make()
    const form = mount((index) => store.at('users', index), undefined, 0)
    form.edit((draft) => (draft.name = 'typed'))
    form.rerender(1)
    expect([form.value.name, form.dirty, store.openTransactions()]).toEqual(['b', false, []])
  })

  test('a signal ends the form, and error says so', () => {
    const store = make()
    const controller = new AbortController()
    const form = mount(() => store.at('profile'), { signal: controller.signal })
    form.edit((draft) => (draft.name = 'Bo'))
    act(() => controller.abort())
    expect(form.error).toBeInstanceOf(ClosedError)
    expect([form.error.reason, form.value.name]).toEqual(['aborted', 'Ann'])
  })

  test('a name in the place of the options is an error', () => {
    expect(thrownByRender(() => renderHook(() => useTransaction(make(), 'profile'))).message).toMatch(
      /store\.at\(name\)/,
    )
  })
})

describe('issues', () => {
  test("they follow each edit, with the field's path in the slice and in the form", () => {
    const store = make()
    const form = mount(() => store.at('users', 1))
    form.edit((draft) => (draft.name = ''))
    expect(form.issues).toEqual([
      { message: 'needed', rule: 'schema', slice: 'users', path: [1, 'name'], field: ['name'] },
    ])
    form.edit((draft) => (draft.name = 'x'))
    expect(form.issues).toEqual([])
  })

  test("they follow others' commits, and one that leaves the verdict alone renders nothing", () => {
    const store = make({ finish: ({ profile, taken }) => !taken.includes(profile.name) || 'taken' })
    const form = mount(() => store.at('profile'))
    form.edit((draft) => (draft.name = 'Zed'))
    expect(form.issues).toMatchObject([{ message: 'taken', field: undefined }])
    const shown = form.result.current
    act(() => store.at('users', 0, 'city').set('Oslo'))
    expect(form.result.current).toBe(shown)
    act(() => store.at('taken').set([]))
    expect(form.issues).toEqual([])
  })

  test('a rule that is at fault shows in error, and the typing stays', () => {
    const name = MutGuard.wrap('', async () => true)
    const form = mount(() => name)
    form.set('Bo')
    expect([form.value, form.error.code]).toEqual(['Bo', 'ASYNC_RULE'])
  })
})

describe('a failed commit', () => {
  test('[G9] keeps the typing, and the corrected form commits, with one line in the log for each attempt', async () => {
    const store = make()
    const log = []
    store.use({ record: ({ outcome, label, patches }) => log.push([outcome, label, patches.length]) })
    const form = mount(() => store.at('profile'), { label: 'save' })
    form.edit((draft) => Object.assign(draft, { name: '', city: 'Oslo' }))
    expect(await form.commit()).toBe(false)
    expect(form.error).toBeInstanceOf(ValidationError)
    expect([form.value.city, form.dirty, store.value.profile.city]).toEqual(['Oslo', true, 'Rome'])
    form.edit((draft) => (draft.name = 'Bo'))
    expect(await form.commit()).toBe(true)
    expect([form.error, store.value.profile]).toEqual([undefined, { name: 'Bo', city: 'Oslo', tags: [] }])
    expect(log).toEqual([
      ['refused', 'save', 2],
      ['committed', 'save', 2],
    ])
  })
})

describe('other commits', () => {
  test('one to another field is merged', async () => {
    const store = make()
    const form = mount(() => store.at('profile'))
    form.edit((draft) => (draft.name = 'Bo'))
    act(() => store.at('profile', 'city').set('Oslo'))
    await form.commit()
    expect(form.value).toEqual({ name: 'Bo', city: 'Oslo', tags: [] })
  })

  test.each([
    ['mine', 'Bo'],
    ['theirs', 'Cy'],
  ])('[G9] one to the same field conflicts until resolve(%j), which keeps the other edits', async (side, name) => {
    const store = make()
    const form = mount(() => store.at('profile'))
    form.edit((draft) => Object.assign(draft, { name: 'Bo', city: 'Oslo' }))
    act(() => store.at('profile', 'name').set('Cy'))
    expect(form.issues).toMatchObject([{ rule: 'merge', field: ['name'] }])
    expect([await form.commit(), await form.commit()]).toEqual([false, false])
    expect(form.error).toBeInstanceOf(ConflictError)
    expect([form.value.name, store.value.profile.name]).toEqual(['Bo', 'Cy'])

    expect(form.resolve(side)).toBe(true)
    expect([form.error, form.issues, store.value.profile.city]).toEqual([undefined, [], 'Rome'])
    await form.commit()
    expect(store.value.profile).toEqual({ name, city: 'Oslo', tags: [] })
  })

  test.each([
    ['stays', 1],
    ['follows the row', 0],
  ])('edits follow their element when it moves, if the index %s', async (_, index) => {
    const store = make()
    const form = mount((at) => store.at('users', at), undefined, 1)
    form.edit((draft) => (draft.name = ''))
    await form.commit()
    act(() => void store.mutate('users', (users) => users.shift()))
    form.rerender(index)
    expect(form.issues).toMatchObject([{ path: [0, 'name'], field: ['name'] }])
    form.edit((draft) => (draft.name = 'B'))
    await form.commit()
    expect(store.value.users.map(({ name }) => name)).toEqual(['B', 'c'])
  })

  test.each([
    ['removed', (users) => void users.splice(1, 1)],
    ['replaced', (users) => void (users[1] = user('new'))],
  ])('edits to an element that was %s stay in view, and land nowhere', async (_, recipe) => {
    const store = make()
    const form = mount(() => store.at('users', 1))
    form.edit((draft) => (draft.city = 'Oslo'))
    act(() => store.mutate('users', recipe))
    const before = store.value
    expect([await form.commit(), form.resolve('mine'), await form.commit()]).toEqual([false, false, false])
    expect(form.value).toMatchObject({ name: 'b', city: 'Oslo' })
    expect([form.resolve('theirs'), form.dirty]).toEqual([true, false])
    expect(store.value).toBe(before)
  })

  test("resolve('mine') brings back a key that was deleted, and deletes one that was changed", async () => {
    const prices = new MutGuard(new Map([1, 2, 3].map((key) => [key, key])))
    const form = mount(() => prices)
    form.edit((draft) => void (draft.set(1, 10), draft.delete(2), draft.delete(3)))
    act(() => prices.mutate((draft) => void (draft.delete(1), draft.set(2, 20), draft.delete(3))))
    form.resolve('mine')
    await form.commit()
    expect([...prices.value]).toEqual([[1, 10]])
    expect(() => form.result.current.resolve()).toThrow(/'mine' or 'theirs'/)
  })
})

describe('async storage', () => {
  test('the store changes only once the save is through, and a second click commits nothing twice', async () => {
    const store = make()
    const storage = slowStorage(store)
    const form = mount(() => store.at('profile'))
    form.edit((draft) => draft.tags.push('x'))
    const clicks = [form.startCommit(), form.startCommit()]
    expect([form.committing, form.value.tags, store.value.profile.tags]).toEqual([true, ['x'], []])
    await storage.succeed()
    expect(await Promise.all(clicks)).toEqual([true, true])
    expect([form.committing, form.dirty, store.value.profile.tags]).toEqual([false, false, ['x']])
  })

  test('[G9] a failed save keeps what was typed before it and during it', async () => {
    const store = make()
    const storage = slowStorage(store)
    const form = mount(() => store.at('profile'))
    form.edit((draft) => (draft.name = 'Bo'))
    form.startCommit()
    form.edit((draft) => (draft.city = 'Oslo'))
    await storage.fail()
    expect(form.error).toBeInstanceOf(StorageError)
    expect([form.value, form.committing]).toEqual([{ name: 'Bo', city: 'Oslo', tags: [] }, false])
  })

  test('what is typed during a save stays as the next edit, and what was saved is not repeated', async () => {
    const store = make(undefined, { repair: (draft) => void (draft.name = draft.name.trim()) })
    const storage = slowStorage(store)
    const form = mount(() => store.at('profile'))
    form.edit((draft) => void (draft.tags.push('x'), (draft.name = 'Bo ')))
    form.startCommit()
    form.edit((draft) => (draft.name += 'Li'))
    await storage.succeed()
    expect([store.value.profile.name, form.value.name, form.dirty, form.issues]).toEqual(['Bo', 'Bo Li', true, []])
    form.startCommit()
    await storage.succeed()
    expect(store.value.profile).toEqual({ name: 'Bo Li', city: 'Rome', tags: ['x'] })
    expect(store.openTransactions()).toEqual([])
  })

  test('typing back to the old value during a save is an edit, also for an element that is a string', async () => {
    const store = make()
    const storage = slowStorage(store)
    const form = mount(() => store.at('taken', 0))
    form.set('Yan')
    form.startCommit()
    form.set('Zed')
    await storage.succeed()
    expect([store.value.taken, form.value, form.dirty]).toEqual([['Yan'], 'Zed', true])
    form.startCommit()
    await storage.succeed()
    expect(store.value.taken).toEqual(['Zed'])
  })

  test.each([
    ['name', { name: 'later', city: 'Oslo' }],
    ['city', { name: 'b', city: 'later' }],
  ])("typing in %s during a save goes on from another's commit to the moved row", async (field, end) => {
    const store = make()
    const form = mount(() => store.at('users', 1))
    form.edit((draft) => draft.tags.push('x'))
    act(() => store.mutate('users', (users) => void (users.shift(), (users[0].city = 'Oslo'))))
    expect(form.value).toEqual({ name: 'b', city: 'Oslo', tags: ['x'] })
    const storage = slowStorage(store)
    form.startCommit()
    form.edit((draft) => (draft[field] = 'later'))
    await storage.succeed()
    expect([form.value[field], form.issues]).toEqual(['later', []])
    form.startCommit()
    await storage.succeed()
    expect(store.value.users).toEqual([{ ...end, tags: ['x'] }, user('c')])
  })

  test('unmounting lets a save finish, and hands its failure to onError', async () => {
    const onError = vi.fn()
    const store = make({ onError })
    const storage = slowStorage(store)
    for (const [name, end] of [
      ['Bo', storage.succeed],
      ['Cy', storage.fail],
    ]) {
      const form = mount(() => store.at('profile', 'name'))
      form.set(name)
      form.startCommit()
      form.unmount()
      await end()
    }
    expect([store.value.profile.name, store.openTransactions()]).toEqual(['Bo', []])
    expect(onError.mock.calls).toEqual([[expect.any(StorageError)]])
  })
})
