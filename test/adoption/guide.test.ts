// Follows docs/guide.md step by step on the packed package, and does what each "Try it" says.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { chromium, expect as expectOnPage } from '@playwright/test'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { launchOptions } from '../support/engines/chromium.js'
import { freePort, whenUp } from '../support/engines/programs.js'
import { fromRoot } from '../support/paths.js'
import { INSTALL_TIMEOUT, USER_ENV, useApp } from './apps.js'

const VERSIONS = {
  '@electric-sql/pglite': '0.6.4',
  '@hono/node-server': '1.19.20',
  '@types/react': '19.3.4',
  '@types/react-dom': '19.3.0',
  react: '19.3.1',
  'react-dom': '19.3.1',
  tsx: '4.23.18',
  typescript: '7.1.2',
  vite: '8.4.4',
  zod: '4.6.7',
  zustand: '5.1.1',
}

const guide = readFileSync(fromRoot('docs/guide.md'), 'utf8')
const sections = guide.split(/^## /m).slice(1)
const packages = [...guide.matchAll(/^npm install (.*)/gm)]
  .flatMap(([, names]) => names.split(' '))
  .filter((name) => !/^[-/]/.test(name))
const app = useApp(
  undefined,
  packages.map((name) => `${name}@${VERSIONS[name]}`),
)
let browser, serverPort

beforeAll(async () => {
  await app.run('npm', 'pkg', 'set', 'type=module')
  ;[browser, serverPort] = [await chromium.launch(launchOptions()), await freePort()]
}, INSTALL_TIMEOUT)
afterAll(() => browser.close())

/** Gives what stops it. */
async function serve(port, ...args) {
  const child = spawn(process.execPath, args, { cwd: app.path(), env: USER_ENV, stdio: 'ignore' })
  const exit = once(child, 'exit')
  const stop = () => (child.kill(), exit)
  onTestFinished(stop)
  await whenUp(() => fetch(`http://127.0.0.1:${port}/`))
  return stop
}

/** Writes the files of all steps up to this one, checks their types, and starts Vite. Gives what opens a tab. */
async function followTo(step) {
  for (const section of sections.slice(0, step + 1)) {
    for (const [, code, file] of section.matchAll(/^```\w+\n((?:\/\/|<!--) (\S+).*?)^```/gms))
      app.write(file, code.replaceAll('3001', serverPort))
  }
  await app.node('node_modules/typescript/bin/tsc')
  const port = await freePort()
  await serve(port, 'node_modules/vite/bin/vite.js', '--host=127.0.0.1', `--port=${port}`, '--strictPort')
  return async (sameDeviceAs?) => {
    const context = sameDeviceAs?.page.context() ?? (await browser.newContext())
    onTestFinished(() => context.close())
    const page = await context.newPage()
    const alerts = []
    page.on('dialog', (dialog) => (alerts.push(dialog.message()), dialog.dismiss()))
    await page.goto(`http://127.0.0.1:${port}/`)
    const press = (name) => page.getByRole('button', { name, exact: true }).click()
    const shows = (text) => expectOnPage(page.locator('#root')).toContainText(text, { timeout: 45_000 })
    async function add(name, price) {
      await page.getByLabel('Name').fill(name)
      await page.getByLabel('Price').fill(`${price}`)
      await press('Add')
      await expectOnPage(page.getByLabel('Name')).toHaveValue('')
    }
    return { page, alerts, press, shows, add }
  }
}

test('a rule, a guard and a component buy the tea', async () => {
  const tab = await (await followTo(3))()
  await tab.press('Buy Tea')
  await tab.shows('$16 leftTea, $4 ✓')
  expect(tab.alerts).toEqual([])
})

test('the form shows its issue and adds a cake, which is too dear', async () => {
  const tab = await (await followTo(4))()
  await tab.press('Add')
  await tab.shows('Enter a name')
  await tab.add('Cake', 30)
  await tab.press('Buy Cake')
  await tab.shows('$20 leftTea, $4 Buy TeaCake, $30 Buy Cake')
  expect(tab.alerts).toEqual(['Not enough money'])
})

test('the save outlasts a reload, and reaches a second tab', async () => {
  const open = await followTo(5)
  const tab = await open()
  await tab.add('Jam', 3)
  await tab.page.reload()
  await (await open(tab)).press('Buy Jam')
  await tab.shows('$17 leftTea, $4 Buy TeaJam, $3 ✓')
  expect(tab.alerts).toEqual([])
})

test('an undo brings back the money and the button', async () => {
  const tab = await (await followTo(6))()
  await tab.add('Jam', 3)
  await tab.press('Buy Jam')
  await tab.shows('$17 left')
  await tab.press('Undo buy')
  await tab.shows('$20 leftTea, $4 Buy TeaJam, $3 Buy Jam')
  expect(tab.alerts).toEqual([])
})

test('two devices share the list, and of two purchases offline one is taken back', async () => {
  const open = await followTo(7)
  const startServer = () => serve(serverPort, '--import=tsx', 'server.ts')
  const stopServer = await startServer()
  const devices = [await open(), await open()]
  await devices[0].add('Jam', 3)
  await devices[1].shows('Buy Jam')
  await devices[0].shows('online, 0 waiting')
  await stopServer()
  await Promise.all([devices[0].press('Buy Jam'), devices[1].press('Buy Tea')])
  for (const device of devices) await device.shows('offline, 1 waiting')
  await startServer()
  for (const device of devices) await device.shows('online, 0 waiting')
  const texts = (selector) => Promise.all(devices.map(({ page }) => page.locator(selector).allTextContents()))
  expect((await texts('footer p')).flat()).toEqual(['Your “buy” was taken back. OK'])
  await expect.poll(async () => new Set((await texts('h1, li')).map(String)).size).toBe(1)
})
