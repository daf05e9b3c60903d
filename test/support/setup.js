import { findChromium } from './engines/chromium.js'
import { buildReleases } from './releases.js'

/** Runs once before the slow tests, so that their workers don't each install Chromium and build the releases. */
export function setup() {
  process.env.CHROMIUM_PATH = findChromium()
  buildReleases()
}
