// Finds a Chromium for the browser tests and benchmarks, or gets one. It never lets them be skipped.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { chromium } from '@playwright/test'
import { findOnPath } from './programs.js'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']

function findInstalled() {
  return findOnPath(...NAMES) ?? [chromium.executablePath()].find((path) => existsSync(path))
}

const run = (command) => spawnSync(command, { shell: true, stdio: 'inherit', timeout: 900_000 })

export function findChromium() {
  const chosen = process.env.CHROMIUM_PATH
  if (chosen && !existsSync(chosen)) throw new Error(`CHROMIUM_PATH is ${chosen}, where there is no file.`)
  if (chosen) return chosen
  if (!findInstalled() && process.getuid?.() === 0 && existsSync('/etc/debian_version') && !isUbuntu()) {
    run('apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y chromium')
  }
  if (!findInstalled()) run('npx playwright install --no-shell chromium')
  const found = findInstalled()
  if (found) return found
  throw new Error(
    'The browser tests need Chromium, and none could be found or installed. Install it (`npx playwright install chromium`, or `apt-get install chromium`), or set CHROMIUM_PATH.',
  )
}

/** Its `chromium` package only points to a snap. */
function isUbuntu() {
  return spawnSync('grep', ['-q', '^ID=ubuntu', '/etc/os-release']).status === 0
}

export function launchChromium() {
  return chromium.launch({
    executablePath: findChromium(),
    args: [
      '--js-flags=--expose-gc',
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  })
}

export async function startChromium() {
  const browser = await launchChromium()
  const context = await browser.newContext()
  return { newPage: () => context.newPage(), close: () => browser.close() }
}
