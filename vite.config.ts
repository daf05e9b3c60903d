import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const fromRoot = (path: string) => fileURLToPath(new URL(path, import.meta.url))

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
    include: ['test/**/*.test.{ts,tsx}'],
    restoreMocks: true,
    unstubEnvs: true,
    unstubGlobals: true,
    silent: 'passed-only',
    globalSetup: 'test/support/setup.js',
    execArgv: ['--expose-gc'],
    testTimeout: 60_000,
    hookTimeout: 180_000,
    coverage: { include: ['src/**/*.{ts,tsx}'], reporter: ['text'] },
  },
})
