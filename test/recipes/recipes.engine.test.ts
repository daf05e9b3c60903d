// Runs the code of docs/recipes.md. The recipes share this file so that they share one build and one browser.
import { describe } from 'vitest'
import { useEngine } from '../support/engines/index.js'
import { dragTests } from './drag.js'
import { extractRecipes } from './extract.js'
import { formTests, hookFormTests } from './forms.js'
import { loadTests, suspenseTests } from './load.js'
import { logOutTests } from './log-out.js'
import { oneTabTests } from './one-tab.js'
import { reactFlowTests } from './react-flow.js'
import { serverTests } from './server.js'
import { takeOverTests } from './take-over.js'
import { textInputTests } from './text-input.js'

extractRecipes()
const newOrigin = useEngine(new URL('page', import.meta.url))

describe('a text input on IndexedDB', () => {
  textInputTests(newOrigin, 'input')
})
describe('a text input on hybrid storage', () => {
  textInputTests(newOrigin, 'input-hybrid')
})
describe('forms', () => {
  formTests(newOrigin)
})
describe('react-hook-form', () => {
  hookFormTests(newOrigin)
})
describe('a drag', () => {
  dragTests(newOrigin)
})
describe('React Flow', () => {
  reactFlowTests(newOrigin)
})
describe('log-out', () => {
  logOutTests(newOrigin)
})
describe('waiting for a load', () => {
  loadTests(newOrigin)
})
describe('Suspense', () => {
  suspenseTests(newOrigin)
})
describe('state for one tab', () => {
  oneTabTests(newOrigin)
})
describe('taking over an old storage', () => {
  takeOverTests(newOrigin)
})
describe('a change that goes to a server', () => {
  serverTests(newOrigin)
})
