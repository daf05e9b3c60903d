import { findChromium } from './chromium.js'

/** Runs once before all tests, so that Chromium is installed once and not by each worker. */
export function setup() {
  process.env.CHROMIUM_PATH = findChromium()
}
