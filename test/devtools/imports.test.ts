import { fileURLToPath } from 'node:url'
import { build } from 'vite'
import { expect, test } from 'vitest'

/** Which of the devtools' folders and React an entry point loads. */
async function loadedBy(entry) {
  const loaded = new Set()
  const note = (id) =>
    void loaded.add(/\/(?:src\/(devtools|inspector|history)|node_modules\/(react))\//.exec(id)?.slice(1).join(''))
  await build({
    configFile: false,
    logLevel: 'silent',
    plugins: [{ name: 'note', moduleParsed: ({ id }) => note(id) }],
    build: {
      write: false,
      lib: { entry: fileURLToPath(new URL(`../../src/${entry}`, import.meta.url)), formats: ['es'] },
    },
  })
  return [...loaded].filter(Boolean).sort()
}

test.each([
  ['index.ts', []],
  ['persist/index.ts', []],
  ['react/index.ts', ['react']],
  ['history/index.ts', ['history']],
  ['devtools/index.ts', ['devtools']],
  ['inspector/index.ts', ['devtools', 'inspector', 'react']],
])('%s loads %j', async (entry, expected) => {
  expect(await loadedBy(entry)).toEqual(expected)
})
