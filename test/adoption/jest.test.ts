import { describe, expect, test } from 'vitest'
import { passedUnderJest, sampleOf, useApp } from './apps.js'

const REACT = ['react@19.3.1', 'react-dom@19.3.1']
const ENVIRONMENTS = [
  ['node', 7],
  ['jsdom', 7],
]

describe('Jest 30', () => {
  const app = useApp('jest', [
    'jest@30.5.2',
    'jest-environment-jsdom@30.5.2',
    'ts-jest@29.4.15',
    'typescript@5.9.3',
    'zustand@5.1.0',
    ...REACT,
  ])

  test.each(ENVIRONMENTS)('runs with its default configuration, in the %s environment', async (name, count) => {
    expect(await passedUnderJest(app, `--env=${name}`, 'spec.js')).toBe(count)
  })

  test.each(['commonjs', 'node16'])('runs and checks TypeScript with ts-jest, for the module %s', async (module) => {
    const compilerOptions = { module, target: 'es2022', strict: true, esModuleInterop: true, skipLibCheck: true }
    app.write('tsconfig.json', JSON.stringify({ compilerOptions }))
    expect(await passedUnderJest(app, '--preset=ts-jest', 'spec.ts')).toBe(2)
  })

  test("`using`, as this app's tsc compiles it, needs the docs' polyfill before mutguard", async () => {
    app.write('dispose.js', sampleOf('dispose.js, imported first'))
    const options = '--target es2022 --module node16 --lib es2022,dom,esnext.disposable --skipLibCheck'
    await app.node('node_modules/typescript/bin/tsc', 'using.ts', '--outDir', 'out', ...options.split(' '))
    const runAfter = (...modules) =>
      app.node(...['./no-dispose.cjs', ...modules].map((name) => `--require=${name}`), 'out/using.js')
    expect((await runAfter('./dispose.js', 'mutguard')).stdout).toBe('rolledBack\n')
    await expect(runAfter('mutguard', './dispose.js')).rejects.toThrow('TypeError: Object not disposable')
    await expect(runAfter('mutguard')).rejects.toThrow('TypeError: Symbol.dispose is not defined')
  })
})

describe('Jest 27, which ignores `exports`', () => {
  const app = useApp('jest', ['jest@27.5.1', 'zustand@4.5.0', 'react@18.3.1', 'react-dom@18.3.1'])

  test.each(ENVIRONMENTS)('runs with the configuration in the docs, in the %s environment', async (name, count) => {
    app.write('jest.config.js', sampleOf('jest.config.js, for Jest 27'))
    expect(await passedUnderJest(app, `--env=${name}`, 'spec.js')).toBe(count)
  })
})
