import { writeFileSync } from 'node:fs'

const textOf = (error) => error.stack ?? error.message

/** Writes report.json. Vitest's own JSON report lacks the errors that are thrown outside of any test. */
export const reporter = {
  onTestRunEnd(modules, unhandledErrors) {
    const tests = modules.flatMap((module) =>
      [...module.children.allTests()].map((test) => ({
        file: module.relativeModuleId,
        name: test.fullName,
        state: test.result().state,
        errors: (test.result().errors ?? []).map(textOf),
      })),
    )
    const suites = modules.flatMap((module) => [module, ...module.children.allSuites()])
    const strayErrors = [...unhandledErrors, ...suites.flatMap((suite) => suite.errors())].map(textOf)
    writeFileSync('report.json', JSON.stringify({ tests, strayErrors }, null, 2))
  },
}
