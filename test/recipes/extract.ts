import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { fromRoot } from '../support/paths.js'

const sections = ['docs/recipes.md', 'docs/forms.md'].flatMap((page) =>
  readFileSync(fromRoot(page), 'utf8').split(/^## /m).slice(1),
)

/** The code under a heading of the page, with each `[text, replacement]` made. */
function recipe(heading, ...edits) {
  const [, code] = sections.find((section) => section.startsWith(`${heading}\n`)).match(/^```tsx\n(.*?)^```/ms)
  return edits.reduce((edited, [text, replacement]) => {
    if (!edited.includes(text)) throw new Error(`The recipe "${heading}" no longer has: ${text}`)
    return edited.replaceAll(text, replacement)
  }, code)
}

const NO_OMIT_IN_HISTORY = ['undoHistory(store, { omit })', 'undoHistory(store)']
const MEASURING_IS_NOT_UNDOABLE = [
  "store.at('nodes').set((old) => changes.applyTo(castDraft(old)), { group })",
  `store.at('nodes').set((old) => changes.applyTo(castDraft(old)), {
    group,
    undoable: changes.toArray().some(({ type }) => type !== 'dimensions'),
  })`,
]
const SHORT_PAUSES = ['retry: true', 'retry: true, retryDelay: 50']

/** Writes each recipe, and the variants that tests compare it with, to where `page/main.tsx` imports them from. */
export function extractRecipes() {
  const modules = {
    input: recipe('A text input'),
    'input-hybrid': recipe('A text input', ['indexedDbStorage', 'hybridStorage']),
    inputs: recipe('Inputs'),
    'new-row': recipe('A new row'),
    'hook-form': recipe('react-hook-form'),
    drag: recipe('A drag'),
    flow: recipe('React Flow'),
    'flow-untreated': recipe('React Flow', NO_OMIT_IN_HISTORY),
    'flow-undoable': recipe('React Flow', NO_OMIT_IN_HISTORY, MEASURING_IS_NOT_UNDOABLE),
    'log-out': recipe('Log-out'),
    'log-out-keeping': recipe('Log-out', ['saved.clear().finally(() => savedSession.clear())', 'savedSession.clear()']),
    load: recipe('Waiting for a load'),
    'load-looser': recipe('Waiting for a load', ['<= 20', '<= 100']),
    'load-newer': recipe('Waiting for a load', [
      "name: 'notes',",
      "name: 'notes', version: 2, migrations: { 2: (s) => s },",
    ]),
    suspense: recipe('Suspense'),
    'one-tab': recipe('State for one tab'),
    'take-over': recipe('Taking over an old storage'),
    'take-over-indexed-db': recipe('Taking over an old storage', ['hybridStorage', 'indexedDbStorage']),
    server: recipe('A change that goes to a server', SHORT_PAUSES),
    'server-impatient': recipe('A change that goes to a server', SHORT_PAUSES, ['30_000', '300']),
  }
  const folder = fromRoot('.cache/recipes')
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  for (const [name, code] of Object.entries(modules)) writeFileSync(`${folder}/${name}.tsx`, code)
}
