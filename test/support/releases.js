// The releases that users have, built from the repository's history.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs'
import { fromRoot } from './paths.js'

const COMMITS = ['965f486']

/** Each folder holds the release's files, and its build in `dist`. */
export const RELEASES = COMMITS.map((commit) => ({ commit, folder: fromRoot(`.cache/releases/${commit}`) }))

function archiveOf(commit) {
  const { status, stdout, stderr } = spawnSync('git', ['archive', commit], { cwd: fromRoot('.'), maxBuffer: Infinity })
  if (status === 0) return stdout
  throw new Error(
    `The tests need release ${commit} from git's history. In a shallow clone, run \`git fetch --unshallow\`.\n${stderr}`,
  )
}

export function buildReleases() {
  for (const { commit, folder } of RELEASES.filter((release) => !existsSync(release.folder))) {
    const unfinished = `${folder}.unfinished`
    rmSync(unfinished, { recursive: true, force: true })
    mkdirSync(unfinished, { recursive: true })
    execFileSync('tar', ['-x'], { cwd: unfinished, input: archiveOf(commit) })
    execFileSync(process.execPath, [fromRoot('node_modules/typescript/bin/tsc'), '-p', 'src'], {
      cwd: unfinished,
      stdio: 'inherit',
    })
    renameSync(unfinished, folder)
  }
}
