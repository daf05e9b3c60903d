import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build, preview } from 'vite'
import { launchChromium } from './chromium.js'

const configFile = fileURLToPath(new URL('../../vite.config.ts', import.meta.url))

/**
 * Builds the page in a folder for production, serves it on this machine, and starts Chromium.
 * @param {URL} folder Holds an index.html.
 */
export async function startSite(folder, headers = {}) {
  const outDir = mkdtempSync(join(tmpdir(), 'mutguard-site-'))
  const config = { configFile, root: fileURLToPath(folder), logLevel: 'error', build: { outDir } }
  // Vite builds for development under a test runner's NODE_ENV.
  const { NODE_ENV } = process.env
  process.env.NODE_ENV = 'production'
  await build(config).finally(() => (process.env.NODE_ENV = NODE_ENV ?? 'production'))
  const server = await preview({ ...config, preview: { host: '127.0.0.1', port: 0, headers } })
  const browser = await launchChromium()
  const [url] = server.resolvedUrls.local
  return {
    url,
    browser,
    /** Opens the page in a new profile, or as another tab of `context`. */
    async open(context, query = '') {
      const page = await (context ?? (await browser.newContext())).newPage()
      await page.goto(url + query)
      return page
    },
    async close() {
      await browser.close()
      await server.close()
      rmSync(outDir, { recursive: true })
    },
  }
}
