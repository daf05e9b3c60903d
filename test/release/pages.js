import { readFileSync, readdirSync } from 'node:fs'
import { join } from 'node:path'

/** The README and the docs of the checkout in a folder. */
export function pagesIn(folder) {
  const docs = readdirSync(join(folder, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'))
  return ['README.md', ...docs.map((name) => `docs/${name}`)].map((page) => ({
    page,
    text: readFileSync(join(folder, page), 'utf8'),
  }))
}
