import { createStore } from 'mutguard'
import { memoryStorage } from 'mutguard/persist'
import { expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { start } from '../support/storage.js'

const refusalOf = (value, classes?) => {
  const { store } = start(memoryStorage(), { classes }, createStore({ value: null }))
  return thrownBy(() => store.at('value').set(value))?.message
}
const file = new File(['x'], 'a.png')

test.each([
  ['a File', file, 'Store its bytes'],
  ['a Blob', new Blob([]), 'Store its bytes'],
  ['a promise', Promise.resolve(), 'Await it'],
  ['a WeakMap', new WeakMap(), 'Name it in omit'],
  ['a stream', new ReadableStream(), 'Name it in omit'],
  ['a signal', AbortSignal.abort(), 'Name it in omit'],
])('the refusal of %s does not advise to register its class, which could not work', (_, value, remedy) => {
  for (const classes of [undefined, { Class: value.constructor }])
    expect(refusalOf(value, classes)).toContain(`can't be saved. ${remedy}`)
})

test('a save() that gives a promise is named, and the advice for its File works', async () => {
  const classes = { Upload: { type: File, save: (value) => value.arrayBuffer(), load: () => file } }
  expect(refusalOf(file, classes)).toMatch(/save\(\) of Upload .* synchronous\. Store its bytes/)
  const { store, saved } = start(memoryStorage(), {}, createStore({ value: null }))
  store.at('value').set(new Uint8Array(await file.arrayBuffer()))
  expect(saved.export()).toContain(btoa('x'))
})
