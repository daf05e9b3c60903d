import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { fromRoot } from '../support/paths.js'
import { pagesIn } from './pages.js'

const readme = readFileSync(fromRoot('README.md'), 'utf8')
const sectionOf = (title) =>
  readme
    .split(/^## /m)
    .find((section) => section.startsWith(title))
    .slice(title.length)
    .trim()
/** The README's tables are padded for people. */
const unpadded = (text) => text.replaceAll(/ {2,}\|/g, ' |').replaceAll(/-{4,}/g, '---')

/** In the form of llmstxt.org: a title, a summary, what to know first, and then lists of links. */
function llmsText() {
  const [title, summary] = readme.split('\n\n')
  const [example] = /^```tsx\n.*?^```/ms.exec(readme)
  const lists = sectionOf('Manual')
    .split('\n\n')
    .filter((block) => block.startsWith('|'))
    .map((table) => {
      const [[heading], , ...rows] = table.split('\n').map((row) =>
        row
          .split('|')
          .slice(1, -1)
          .map((cell) => cell.trim()),
      )
      return [
        `## ${heading[0].toUpperCase()}${heading.slice(1)}\n`,
        ...rows.map(([link, topic]) => `- ${link}: ${topic}`),
      ].join('\n')
    })
  const parts = [
    title,
    `> ${summary.replaceAll('\n', ' ')}`,
    example,
    unpadded(sectionOf('What to pick')),
    sectionOf('Limits'),
  ]
  return `${[...parts, ...lists].join('\n\n')}\n`
}

test('llms.txt is what the docs give, and `npm test -- llms --update` rewrites it', async () => {
  await expect(llmsText()).toMatchFileSnapshot(fromRoot('llms.txt'))
})

test('it lists each page for users', () => {
  const pages = pagesIn(fromRoot('.')).filter(({ page }) => /^docs\/[^/]+$/.test(page))
  expect(pages.map(({ page }) => page).filter((page) => !llmsText().includes(`](${page}):`))).toEqual([])
})
