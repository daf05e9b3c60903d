// `npm run test:release -- <commit> [Vitest's arguments]` runs a release's tests on today's build, exceptions included.
import { RELEASES, buildReleases } from '../../support/releases.js'
import { showOwnTests } from './suite.js'

const [commit, ...args] = process.argv.slice(2)
const release = RELEASES.find((each) => each.commit === commit)
if (!release) throw new Error(`Name a release: ${RELEASES.map((each) => each.commit).join(' or ')}.`)
buildReleases()
process.exitCode = showOwnTests(release, args) ?? 1
