// The releases that users have, built from the repository's history.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync, unlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fromRoot } from './paths.js'

/**
 * `format` is the storage format that a release writes, and `build` has the arguments with which Node builds it. Its
 * folder holds its files, and its build in `dist`.
 */
export const RELEASES = [
  { commit: '965f486', format: 1, build: ['node_modules/typescript/bin/tsc', '-p', 'src'] },
  { commit: '6db58f6', format: 2, build: ['scripts/build.js'] },
].map((release) => ({ ...release, folder: fromRoot(`.cache/releases/${release.commit}`) }))

/** The storage format that today's code writes. */
const FORMAT = 2

/** The releases that can't read what today's code saves. */
export const OF_OLDER_FORMAT = RELEASES.filter(({ format }) => format < FORMAT)

/** The releases that share a save with today's code, in both directions. */
export const OF_SAME_FORMAT = RELEASES.filter(({ format }) => format === FORMAT)

/** The exports of a release's own build that make and save a store. */
export async function codeOf({ folder }) {
  const load = (entry) => import(/* @vite-ignore */ join(folder, 'dist', entry, 'index.js'))
  return { ...(await load('')), ...(await load('persist')), ...(await load('node')) }
}

function archiveOf(commit) {
  const { status, stdout, stderr } = spawnSync('git', ['archive', commit], { cwd: fromRoot('.'), maxBuffer: Infinity })
  if (status === 0) return stdout
  throw new Error(
    `The tests need release ${commit} from git's history. In a shallow clone, run \`git fetch --unshallow\`.\n${stderr}`,
  )
}

export function buildReleases() {
  for (const { commit, build, folder } of RELEASES.filter((release) => !existsSync(release.folder))) {
    const unfinished = `${folder}.unfinished`
    rmSync(unfinished, { recursive: true, force: true })
    mkdirSync(unfinished, { recursive: true })
    execFileSync('tar', ['-x'], { cwd: unfinished, input: archiveOf(commit) })
    const modules = join(unfinished, 'node_modules')
    symlinkSync(fromRoot('node_modules'), modules, 'junction')
    execFileSync(process.execPath, build, { cwd: unfinished, stdio: 'inherit' })
    unlinkSync(modules)
    renameSync(unfinished, folder)
  }
}
