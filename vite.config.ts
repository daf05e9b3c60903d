import { fileURLToPath } from 'node:url'
import { type Plugin, type TestUserConfig, defineConfig } from 'vitest/config'
import { demoServer } from './demo/server/vite-plugin.js'

const fromRoot = (path: string) => fileURLToPath(new URL(path, import.meta.url))

/** Tests that run in the browser which TEST_ENGINE names. */
const IN_ANY_ENGINE = ['test/**/*.engine.test.ts']
/** Tests that start Chromium, a compiler or npm, or wait for other processes and the collector. */
const SLOW = [
  'test/inspector/browser.test.ts',
  'test/{demo,node,release,types}/*.test.ts',
  'test/layout.test.ts',
  'test/devtools/imports.test.ts',
  'test/store/watchdog.test.ts',
]

/** Those of them that only wait for a compiler or npm. */
const TOOLS = ['test/types/*.test.ts', 'test/release/{api,package,samples,size}.test.ts', 'test/layout.test.ts']

/** Tests that install the package, with other tools, into apps of their own. */
const ADOPTION = ['test/adoption/*.test.ts']

/** Tests that start a PostgreSQL of their own. They run where one is known to be installed. */
const PRODUCTION = ['test/production/*.test.ts', 'test/adoption/deploying.test.ts']

/** The tests of sync that ask the most of `pg` or PGlite. */
const ON_THE_DATABASE = ['test/sync/{server,samples,load,releases}.test.ts']

/** Checks that a project has the versions that it is meant to have. */
const PEERS = 'test/peers.test.ts'

/** For tests that start no other program, and so need leave no core free. They run after the others. */
const ON_EVERY_CORE = { maxWorkers: '100%', sequence: { groupOrder: 1 } }

/** For tests that start programs, and don't depend on how fast those are. They run last. */
const SIDE_BY_SIDE = { maxWorkers: '100%', sequence: { groupOrder: 2 }, globalSetup: 'test/support/setup.js' }

const project = (name: string, test: TestUserConfig, plugins: Plugin[] = []) => ({
  extends: true as const,
  root: fromRoot('.'),
  plugins,
  test: { name, env: { REACT_MAJOR: '19' }, ...test },
})

/** Takes the peers, and React's testing library, from the folder of the oldest versions that are supported. */
const olderVersions: Plugin = {
  name: 'older-versions',
  enforce: 'pre',
  resolveId(id) {
    if (!/^(react|react-dom|zustand|pg|@electric-sql\/pglite|@testing-library\/react)(\/|$)/.test(id)) return undefined
    return this.resolve(id, fromRoot('test/support/older-versions/package.json'))
  },
}

export default defineConfig({
  root: fromRoot('demo'),
  plugins: [demoServer({ url: process.env.DATABASE_URL, folder: fromRoot('.data') })],
  resolve: {
    alias: [
      { find: /^mutguard$/, replacement: fromRoot('src/index.ts') },
      { find: /^mutguard\/(\w+)$/, replacement: fromRoot('src/$1/index.ts') },
    ],
  },
  // Node 20 and some browsers can't parse `using`.
  oxc: { target: 'es2022' },
  build: { outDir: fromRoot('.cache/demo'), emptyOutDir: true },
  test: {
    root: fromRoot('.'),
    projects: [
      project('quick', {
        ...ON_EVERY_CORE,
        include: ['test/**/*.test.{ts,tsx}'],
        exclude: [...IN_ANY_ENGINE, ...SLOW, ...ADOPTION, ...PRODUCTION, '**/node_modules/**'],
      }),
      project(
        'react-18',
        {
          ...ON_EVERY_CORE,
          include: ['test/{react,zustand}/*.test.{ts,tsx}'],
          // zustand 4 has no `ssrSafe`.
          exclude: [...IN_ANY_ENGINE, 'test/zustand/ssr-safe.test.ts'],
          env: { REACT_MAJOR: '18' },
        },
        [olderVersions],
      ),
      project('oldest-database', { ...ON_EVERY_CORE, include: [...ON_THE_DATABASE, PEERS], env: { PEERS: 'oldest' } }, [
        olderVersions,
      ]),
      project('engine', { include: IN_ANY_ENGINE, globalSetup: 'test/support/setup.js' }),
      project('slow', { include: SLOW, exclude: [...IN_ANY_ENGINE, ...TOOLS], globalSetup: 'test/support/setup.js' }),
      project('tools', { ...SIDE_BY_SIDE, include: TOOLS, testTimeout: 180_000 }),
      project('adoption', { ...SIDE_BY_SIDE, include: ADOPTION, exclude: PRODUCTION, testTimeout: 600_000 }),
      project('production', { ...SIDE_BY_SIDE, include: process.env.TEST_DATABASE_URL ? PRODUCTION : [] }),
    ],
    restoreMocks: true,
    unstubEnvs: true,
    unstubGlobals: true,
    silent: 'passed-only',
    execArgv: ['--expose-gc'],
    testTimeout: 60_000,
    hookTimeout: 180_000,
    coverage: { include: ['src/**/*.{ts,tsx}'], reporter: ['text-summary'], thresholds: { branches: 95 } },
  },
})
