import { spawnSync } from 'node:child_process'

/** Runs a module in a process of its own, where `mutguard` is the built package. */
export function runModule(source) {
  return spawnSync(process.execPath, ['--expose-gc', '--input-type=module', '-e', source], {
    encoding: 'utf8',
    timeout: 20_000,
  })
}
