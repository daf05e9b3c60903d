import { inspect } from 'node:util'
import fc from 'fast-check'
import { ConflictError, MutGuard, UsageError, ValidationError, applyPatches, createStore, draftable } from 'mutguard'
import { connectReduxDevtools, mutationLog } from 'mutguard/devtools'
import { guarded } from 'mutguard/zustand'
import { expect, test } from 'vitest'
import { create } from 'zustand'
import { thrownBy } from '../support/errors.js'
import { runsOf } from '../support/runs.js'
import { installExtension } from './monitor.js'

const SECRET = 'hunter2"/Zq'
/** Any part or spelling of it. */
const TRACE = /hunter|Zq/i

const dump = (value) => inspect(value, { depth: null, showHidden: true, maxArrayLength: null })

/** Attaches every devtool. `exposed` gives all that they hand out. */
function watch(store, redact) {
  const monitors = installExtension()
  const log = mutationLog(store, { redact })
  connectReduxDevtools(store)
  return { log, exposed: () => [dump(log.entries), log.export(), ...monitors[0].wire].join('\n') }
}

class Opaque {
  token = SECRET
}
class Drafted {
  static [draftable] = true
  token = SECRET
  get header() {
    return `Bearer ${this.token}`
  }
}

const refusing = (finish) => MutGuard.wrap({ token: '', name: '' }, finish)
const setToken = (store) => thrownBy(() => store.at('data', 'token').set(SECRET))

// The patterns, the slice, and what is done to it.
const CASES = {
  'a patch of the secret': [['data.token'], { token: SECRET }, (store) => store.at('data', 'token').set(`${SECRET}!`)],
  'a whole value': [['data.token'], null, (store) => store.at('data').set({ token: SECRET })],
  'a removed row': [['data.*.token'], [{ token: SECRET }], (store) => store.auto.data.pop()],
  'a row that moved from its index': [['data.0'], [SECRET], (store) => store.auto.data.unshift('x')],
  'any depth': [['**.token'], {}, (store) => store.at('data', 'a').set([new Map([['b', { token: SECRET }]])])],
  'a RegExp': [[/token/gi], {}, (store) => store.at('data').set({ apiToken: SECRET, oldToken: SECRET })],
  'a key with a dot': [[['data', 'a.b']], {}, (store) => store.at('data', 'a.b').set(SECRET)],
  'a key inside the secret': [['data'], {}, (store) => store.at('data', SECRET).set(1)],
  'a member of a Set': [['data.*'], new Set(), (store) => store.auto.data.add(SECRET)],
  'an object in a Set': [['data.*.token'], new Set(), (store) => store.auto.data.add({ token: SECRET })],
  'an object that is a key': [['**.token'], new Map(), (store) => store.auto.data.set({ token: SECRET }, 1)],
  'an opaque instance': [['data.a.token'], {}, (store) => store.at('data', 'a').set(new Opaque())],
  'a drafted instance': [['data.a.token'], {}, (store) => store.at('data', 'a').set(new Drafted())],
  'a label': [['data.token'], { token: SECRET }, (store) => store.at('data', 'n').set(1, { label: `as ${SECRET}` })],
  "a rule's message": [['data.token'], refusing(({ token }) => `${token.slice(0, 6)}… is weak`), setToken],
  "a rule's issue": [['data.token'], refusing(({ token }) => [{ message: token.slice(1), path: ['token'] }]), setToken],
  "another field's issue": [
    ['data.token'],
    refusing(({ token }) => [
      { path: ['name'], message: JSON.stringify(token) + encodeURIComponent(token.toUpperCase()) },
    ]),
    setToken,
  ],
  "an error's cause, stack and fields": [
    ['data.token'],
    refusing(({ token }) => {
      throw Object.assign(new Error(token, { cause: token }), { token })
    }),
    setToken,
  ],
  'what a recipe threw': [
    ['data.token'],
    { token: SECRET },
    (store) =>
      thrownBy(() =>
        store.mutate(({ data }) => {
          throw `expired: ${data.token}`
        }),
      ),
  ],
  "the storage's error": [
    ['data.token'],
    { token: '' },
    (store) => {
      store.use({ save: ({ next }) => JSON.parse(next.data.token) })
      setToken(store)
    },
  ],
  'the path in a BorrowError': [
    ['data'],
    new Map([[SECRET, 1]]),
    (store) => {
      using _ = store.at('data', SECRET).guard()
      thrownBy(() => store.at('data').set(new Map()))
    },
  ],
}

test.each(Object.keys(CASES))('redact hides a secret in %s', (name) => {
  const [redact, slice, act] = CASES[name]
  const store = createStore({ data: slice })
  const real = []
  store.use({ record: (record) => real.push(record) })
  const { log, exposed } = watch(store, redact)
  act(store)
  expect(dump(real)).toMatch(TRACE)
  expect(log.entries).toHaveLength(real.length)
  expect(exposed()).not.toMatch(TRACE)
})

test('all else stays readable, and the caller gets the real error', () => {
  const finish = ({ name }) => name !== '' || [{ message: 'is required', path: ['name'] }]
  const store = createStore({ user: MutGuard.wrap({ name: 'Ada', card: { number: 1, code: 2 } }, finish) })
  const { log } = watch(store, ['user.card'])
  const error = thrownBy(() => store.at('user').set({ name: '', card: { number: 4111, code: 123 } }))
  const patches = [
    { op: 'replace', path: ['user', 'name'], value: '' },
    { op: 'replace', path: ['user', 'card'], value: '[redacted]' },
  ]
  expect(log.entries[0].patches).toEqual(patches)
  expect(log.entries[0].error).toBeInstanceOf(ValidationError)
  expect(log.entries[0].error).toMatchObject({ code: 'INVALID', message: error.message, issues: error.issues, patches })
  expect(error.patches.map(({ value }) => value)).toEqual(['', 4111, 123])
})

test("a conflict's paths stop at the secret", () => {
  const store = createStore({ keys: { [SECRET]: 1 } })
  const { log, exposed } = watch(store, ['keys'])
  const tx = store.guard('keys', { optimistic: true })
  tx.draft[SECRET] = 2
  store.at('keys', SECRET).set(3)
  expect(() => tx.commit()).toThrow(ConflictError)
  expect(log.entries[1].error.paths).toEqual([['keys']])
  expect(exposed()).not.toMatch(TRACE)
})

test('a jump brings back the real secret', async () => {
  const store = createStore({ token: '' })
  const { log } = watch(store, ['token'])
  store.at('token').set(SECRET)
  store.at('token').set('')
  await log.jumpTo(log.entries[0])
  expect(store.value.token).toBe(SECRET)
})

test("a secret that is named later leaves the store's earlier log and monitor too", () => {
  const monitors = installExtension()
  let api
  const useStore = create(guarded((_, __, own) => ((api = own), { token: '' })))
  const log = mutationLog(useStore)
  connectReduxDevtools(useStore)
  useStore.setState({ token: SECRET })
  mutationLog(api, { redact: ['token'] })
  expect(log.entries[0].patches).toEqual([{ op: 'replace', path: ['token'], value: '[redacted]' }])
  expect(monitors[0].states()).toEqual([{ token: '[redacted]' }])
})

test('masked patches lead from each masked state to the next, whatever the state', () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      fc.nat(3),
      fc.array(tie('tree'), { maxLength: 3 }),
      fc.record(
        { a: tie('tree'), b: tie('tree'), token: fc.constantFrom(SECRET, [SECRET], [1, SECRET], { [SECRET]: 1 }) },
        { requiredKeys: [], noNullPrototype: true },
      ),
    ),
  }))
  const masked = (value) => JSON.parse(JSON.stringify(value, (key, item) => (key === 'token' ? '[redacted]' : item)))
  fc.assert(
    fc.property(fc.array(tree, { minLength: 2, maxLength: 6 }), ([first, ...rest]) => {
      const value = new MutGuard(first)
      const { log, exposed } = watch(value, ['**.token'])
      for (const next of rest) value.set(next)
      const patches = log.entries.flatMap((entry) => entry.patches)
      expect(applyPatches(masked(first), patches)).toEqual(masked(value.value))
      expect(exposed()).not.toMatch(TRACE)
    }),
    runsOf(200, 7),
  )
})

test.each([
  ['token', 'takes a list of paths'],
  [[{}], 'takes a list of paths'],
  [['users[0].token'], 'Join keys with dots'],
  [['token'], "no slice token. Start at one of users, or write '**.token'"],
])('redact: %j is an error, since it would hide nothing', (redact, message) => {
  const error = thrownBy(() => mutationLog(createStore({ users: [] }), { redact }))
  expect(error).toBeInstanceOf(UsageError)
  expect(error.message).toContain(message)
})
