// The built package in an app's node_modules, in development, with each engine's own form of a stack.
import { cpSync, mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { build, createServer } from 'vite'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { startChromium } from '../support/engines/chromium.js'
import { startFirefox } from '../support/engines/firefox.js'
import { ENGINE } from '../support/engines/index.js'
import { startWebKit } from '../support/engines/webkit.js'
import { fromRoot } from '../support/paths.js'
import { serveSite } from '../support/site.js'

const root = realpathSync(mkdtempSync(join(tmpdir(), 'mutguard-stacks-')))
const config = { root, configFile: false, logLevel: 'error' }
let browser

beforeAll(async () => {
  cpSync(fromRoot('test/inspector/stack/page'), root, { recursive: true })
  const filter = (path) => !/dist.(cjs|native)$/.test(path)
  for (const part of ['package.json', 'dist'])
    cpSync(fromRoot(part), join(root, 'node_modules/mutguard', part), { recursive: true, filter })
  cpSync(fromRoot('node_modules/zustand'), join(root, 'node_modules/zustand'), { recursive: true, dereference: true })
  browser = await { chromium: startChromium, firefox: startFirefox, webkit: startWebKit }[ENGINE]()
})
afterAll(async () => {
  await browser?.close()
  rmSync(root, { recursive: true })
})

async function devServer() {
  const cacheDir = join(root, 'node_modules/.vite')
  const server = await createServer({ ...config, cacheDir, server: { host: '127.0.0.1', port: 0 } })
  await server.listen()
  return { url: server.resolvedUrls.local[0], close: () => server.close() }
}

async function oneBundle() {
  const outDir = join(root, 'out')
  await build({ ...config, define: { 'process.env.NODE_ENV': '"development"' }, build: { outDir, minify: false } })
  return serveSite({ outDir })
}

test.each([
  ["Vite's development server", devServer],
  ['one bundle with the app', oneBundle],
])("a stack and the watchdog's warning begin at the user's frame, under %s", async (_, serve) => {
  const server = await serve()
  const page = await browser.newPage()
  onTestFinished(() => page.close().then(server.close))
  await page.goto(server.url)
  await expect.poll(() => page.evaluate('typeof leakEach'), { timeout: 30_000 }).toBe('function')
  const results = JSON.parse(await page.evaluate('leakEach().then(JSON.stringify)'))
  expect(results).toHaveLength(8)
  expect(results.filter(({ name, stack }) => !stack.split('\n')[0].includes(name))).toEqual([])
  expect(results.filter(({ stack, warning }) => !warning.endsWith(`It was opened:\n${stack}`))).toEqual([])
})
