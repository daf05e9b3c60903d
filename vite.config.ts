import { fileURLToPath } from 'node:url'
import { type Plugin, defineConfig } from 'vitest/config'

const fromRoot = (path: string) => fileURLToPath(new URL(path, import.meta.url))

/** Tests that start a browser, a compiler or npm. `npm run test:quick` leaves them out. */
const SLOW = ['test/**/*browser.test.ts', 'test/**/browser/*.test.ts', 'test/{demo,release,types}/*.test.ts']

/** Takes React, its testing library and zustand from the folder of the oldest versions that are supported. */
const olderVersions: Plugin = {
  name: 'older-versions',
  enforce: 'pre',
  resolveId(id) {
    if (!/^(react|react-dom|zustand|@testing-library\/react)(\/|$)/.test(id)) return undefined
    return this.resolve(id, fromRoot('test/support/older-versions/package.json'))
  },
}

export default defineConfig({
  root: fromRoot('demo'),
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
      {
        extends: true,
        root: fromRoot('.'),
        test: {
          name: 'quick',
          include: ['test/**/*.test.{ts,tsx}'],
          exclude: [...SLOW, '**/node_modules/**'],
          env: { REACT_MAJOR: '19' },
        },
      },
      {
        extends: true,
        root: fromRoot('.'),
        test: { name: 'slow', include: SLOW, globalSetup: 'test/support/setup.js', env: { REACT_MAJOR: '19' } },
      },
      {
        extends: true,
        root: fromRoot('.'),
        plugins: [olderVersions],
        test: {
          name: 'react-18',
          include: ['test/{react,zustand}/*.test.{ts,tsx}'],
          env: { REACT_MAJOR: '18' },
        },
      },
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
