// Runs among a release's tests, and shows which code they get.
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'

const { CHECKOUT } = process.env
const { exports } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'))
const paths = Object.keys(exports).filter((path) => path !== './package.json')

test.each(paths)("the entry point %s is today's build", async (path) => {
  const byName = await import(/* @vite-ignore */ `mutguard${path.slice(1)}`)
  expect(byName).toBe(await import(/* @vite-ignore */ join(CHECKOUT, exports[path].module)))
})

test("a process that a test starts gets today's build", () => {
  const args = ['--input-type=module', '-e', "console.log(import.meta.resolve('mutguard'))"]
  const url = execFileSync(process.execPath, args, { encoding: 'utf8' }).trim()
  expect(fileURLToPath(url)).toBe(join(CHECKOUT, exports['.'].import))
})
