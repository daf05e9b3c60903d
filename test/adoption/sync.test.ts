// The samples of docs/sync.md as a user's app: the packed package, a server on PGlite, and two browser profiles.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chromium, expect as expectOnPage } from '@playwright/test'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { launchOptions } from '../support/engines/chromium.js'
import { freePort, whenUp } from '../support/engines/programs.js'
import { INSTALL_TIMEOUT, USER_ENV, sampleOf, useApp } from './apps.js'

const app = useApp('sync', [
  '@electric-sql/pglite@0.6.4',
  '@hono/node-server@1.19.20',
  'hono@4.13.28',
  'vite@8.4.4',
  'zod@4.6.7',
  'zustand@5.1.0',
])
let url, server

async function startServer() {
  server = spawn(process.execPath, ['start.js', new URL(url).port], {
    cwd: app.path(),
    env: USER_ENV,
    stdio: 'inherit',
  })
  await whenUp(() => fetch(url))
}

const stopServer = () => Promise.all([once(server, 'exit'), server.kill()])

beforeAll(async () => {
  for (const file of ['app.js', 'client.js', 'server.js', 'session.js']) app.write(file, sampleOf(file, 'docs/sync.md'))
  await app.run('npm', 'pkg', 'set', 'type=module')
  await app.node('node_modules/vite/bin/vite.js', 'build')
  url = `http://127.0.0.1:${await freePort()}/`
  await startServer()
}, INSTALL_TIMEOUT)
afterAll(stopServer)

async function openProfile(name, { isCutOff = false } = {}) {
  const profile = await chromium.launchPersistentContext(app.path(name), launchOptions())
  onTestFinished(() => profile.close())
  if (isCutOff) await profile.route('**/api/sync', (route) => route.abort())
  const page = await profile.newPage()
  await page.goto(url)
  return {
    profile,
    page,
    shows: (text) => expectOnPage(page.locator('output')).toHaveText(text, { timeout: 45_000 }),
    withdraw: () => page.getByRole('button').click(),
    add: (title) =>
      page
        .getByRole('textbox')
        .fill(title)
        .then(() => page.keyboard.press('Enter')),
  }
}

test('[G19] two profiles edit one space, one of them offline across a restart, and the server restarts too', async () => {
  const [laptop, phone] = [await openProfile('laptop'), await openProfile('phone')]
  await laptop.shows('online | 0 pending | 100 | |')
  await laptop.add('shared')
  await phone.shows('online | 0 pending | 100 | shared |')

  await phone.profile.setOffline(true)
  await phone.add('offline')
  await phone.withdraw()
  await phone.withdraw()
  await phone.shows('offline | 3 pending | 20 | offline,shared |')
  await laptop.withdraw()
  await laptop.shows('online | 0 pending | 60 | shared |')
  await phone.profile.close()
  await stopServer()
  await startServer()

  const later = await openProfile('phone', { isCutOff: true })
  await later.shows('offline | 3 pending | 20 | offline,shared |')
  await later.profile.unrouteAll()
  await later.shows('online | 0 pending | 20 | offline,shared | overdrawn')
  await laptop.shows('online | 0 pending | 20 | offline,shared |')
  expect(await laptop.page.evaluate(() => Object.keys(localStorage))).toEqual([])
})

test("[G25] the recipe for log-in keeps each user's commits apart, and its log-out asks before it loses one", async () => {
  const { page, profile, shows } = await openProfile('shared', { isCutOff: true })
  await shows(/offline/)
  const visit = (userId) =>
    page.evaluate(async (id) => {
      window.user = await logIn(id, 'team-8', () => id)
      return user.store.value.bank.balance
    }, userId)
  await visit('ada')
  await page.evaluate(() => user.synced.actions.withdraw(1))
  expect([await visit('bob'), await visit('ada')]).toEqual([100, 99])
  expect(await page.evaluate(() => logOut())).toBe(false)
  await profile.unrouteAll()
  expect(await page.evaluate(async () => [await user.synced.confirmed(), await logOut()])).toEqual([true, true])
  await profile.route('**/api/sync', (route) => route.abort())
  expect(await visit('ada')).toBe(100)
})
